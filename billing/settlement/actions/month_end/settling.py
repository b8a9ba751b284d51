"""Month-end's first step: settle one chunk, and store its results and lines."""

from collections import defaultdict
from typing import Any

import numpy as np
from django.db import transaction

from billing.settlement.manifest import FrozenService
from billing.settlement.models import AccountResult, Card, Chunk, ChunkResult, HostRule, ServiceResult
from billing.settlement.queries.inputs import Inputs
from billing.settlement.queries.lines import Rated, account_line, hourly_lines
from customers.platform.bulk import insert_records
from customers.values.packing import Packed
from tariffs.engine.accounts import close_accounts
from tariffs.engine.host import weigh_customers
from tariffs.engine.results import BANDS, Flag
from tariffs.engine.settle import Settled, pool_stakes, settle_services

ACCOUNT_FIELDS = (
    "peak_class",
    "opening_kwh",
    "banked_kwh",
    "return_kwh",
    "cashed_out_kwh",
    "price",
    "percent_bp",
    "amount_cents",
)


def settle_chunk(chunk: Chunk) -> None:
    """Raises IntegrityError, and stores nothing, if another worker has stored this chunk."""
    manifest, customers = chunk.run.manifest, chunk.manifest.customers
    held = [(customer, resource) for customer in customers for resource in customer.resources]
    customer_ids = {customer.code: customer.id for customer in customers}
    resource_ids = {resource.code: resource.id for _, resource in held}

    def owner(customer: str, resource: str, tariff: str) -> dict[str, Any]:
        return {
            "provider_id": chunk.provider_id,
            "run_id": chunk.run_id,
            "customer_id": customer_ids[customer],
            "resource_id": resource_ids[resource],
            "tariff_id": manifest.tariffs[tariff].id,
        }

    inputs = Inputs(manifest, [resource for _, resource in held])
    frozen = [(customer.code, resource, service) for customer, resource in held for service in resource.hourly_services]
    prepared = [inputs.service(*each) for each in frozen]
    results = settle_services([service for service, _ in prepared], {}, manifest.offset_waives)
    openings_kwh = {
        (customer.code, resource.code, peak_class): kwh
        for customer, resource in held
        for peak_class, kwh in resource.openings_kwh.items()
    }
    accounts = close_accounts(results, openings_kwh, cash_out=not manifest.provisional)

    cards = {id(result.card): result for result in results}
    card_rows = {key: _card_row(chunk, result) for key, result in cards.items()}
    rows = []
    by_owner: dict[tuple[str, str, str], list[Rated]] = defaultdict(list)
    for result, (_, estimate_flags), (_, _, service) in zip(results, prepared, frozen, strict=True):
        result.arrays["flags"] |= estimate_flags
        key = (result.service.customer, result.service.resource, result.service.tariff)
        by_owner[key].append(Rated(result.hours, result.card))
        rows.append(_result_row(result, service, card=card_rows[id(result.card)], **owner(*key)))
    cash_outs = defaultdict(list)
    account_rows = []
    for account in accounts:
        key = (account.customer, account.resource, account.tariff)
        account_rows.append(AccountResult(**owner(*key), **{name: getattr(account, name) for name in ACCOUNT_FIELDS}))
        if account.cashed_out_kwh:
            cash_outs[key].append(account_line(account, **owner(*key)))
    lines = [
        line
        for key, own in by_owner.items()
        for line in (*hourly_lines(own, manifest, key[2], **owner(*key)), *cash_outs[key])
    ]
    stakes = {
        f"{name}:{customer_ids[code]}": values
        for code, stake in pool_stakes(results).items()
        for name, values in vars(stake).items()
    }
    weights = {
        f"{rule}:{customer_ids[code]}": kwh
        for rule in sorted({code.rule for code in manifest.host_codes}.intersection(HostRule.WEIGHED))
        for code, kwh in weigh_customers(results, rule).items()
    }
    packed = {name: Packed.of(arrays) for name, arrays in (("stakes", stakes), ("host_weights", weights)) if arrays}
    done = ChunkResult(chunk=chunk, itemises_energy=True, **packed)

    with transaction.atomic():
        done.save()
        Card.objects.bulk_create(card_rows.values())
        for row in rows:
            row.card_id = row.card.pk
        insert_records(rows)
        insert_records(account_rows)
        insert_records(lines)


def _card_row(chunk: Chunk, result: Settled) -> Card:
    arrays: dict[str, Any] = {"price": result.market.price, "on_peak": result.market.on_peak}
    if result.market.long_index_price is not None:
        arrays["long_price"] = result.market.side("long").price
    rules: dict[str, dict[str, Any]] = defaultdict(dict)
    for portion, rates in result.card.items():
        for direction, rate in rates.items():
            arrays[f"{portion}_{direction}_price"] = rate.price
            arrays[f"{portion}_{direction}_percent_bp"] = rate.percent_bp
            described = ("settle", "clause", "price_source", "negative_price_clause")
            rules[portion][direction] = {name: getattr(rate, name) for name in described}
    return Card(chunk=chunk, rules=rules, hours=Packed.of(arrays))


def _result_row(result: Settled, service: FrozenService, **fields: Any) -> ServiceResult:
    hours = result.hours
    # Which all-zero arrays exist depends on a block's other resources; without them the digest does not.
    packed = Packed.of({name: values for name, values in sorted(result.arrays.items()) if np.count_nonzero(values)})
    penalty_cents = hours.penalty_cents
    beyond = [result.arrays[name] for band in BANDS[1:] if (name := f"{band}_kwh") in result.arrays]
    return ServiceResult(
        start=service.start,
        stop=service.stop,
        hours=packed,
        digest=packed.digest,
        amount_cents=int(hours.amount_cents.sum()),
        penalty_cents=int(penalty_cents.sum()),
        worst_hour_penalty_cents=int(penalty_cents.max()),
        beyond_band1_kwh=sum(int(np.abs(kwh).sum()) for kwh in beyond),
        estimated_hours=int(np.count_nonzero(hours.flagged(Flag.ESTIMATED))),
        rewarded_hours=int(np.count_nonzero(hours.flagged(Flag.REWARDED))),
        **fields,
    )
