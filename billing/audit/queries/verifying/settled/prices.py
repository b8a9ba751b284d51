"""The prices and percents that explanations show, which no digest covers.

They must be what the frozen tariff and prices give, and the stored energy at them must make the stored amounts.
No deviation is split into bands again.
"""

from collections.abc import Callable, Iterator

import numpy as np

from billing.audit.queries.batches import one_by_one
from billing.audit.queries.verifying.survey import Survey
from billing.settlement.models import AccountResult, Card, Chunk, Run, ServiceResult
from billing.settlement.queries.explaining.stored import StoredCard
from billing.settlement.queries.inputs import Inputs, terms_of
from billing.settlement.queries.lines import name_portion
from customers.values.units import Bools, Ints, divide_rounding, show_money, show_percent, show_price
from tariffs.engine.accounts import cash_out_rate
from tariffs.engine.arithmetic import PAR_BP, RATE_DIVISOR, largest, round_divide, value_cents
from tariffs.engine.intervals import settle_intervals
from tariffs.engine.market import Market
from tariffs.engine.rates import build_card
from tariffs.engine.results import BANDS, PORTIONS, Flag
from tariffs.engine.service import Terms
from tariffs.models import TariffVersion

RULE_WORDS = {
    "settle": "way of settling",
    "clause": "clause",
    "price_source": "source of its price",
    "negative_price_clause": "clause for a negative price",
}


def check_prices(survey: Survey) -> None:
    for run in survey.walk(Run.objects.filter(state=Run.State.FINISHED), 1):
        with survey.reading(f"The tariffs of {run}"):
            _check_versions(survey, run)
        with survey.reading(f"The prices of {run}"):
            for chunk in one_by_one(run.chunks.all(), 1, by="number"):
                _check_chunk(survey, run, chunk)


def _check_versions(survey: Survey, run: Run) -> None:
    """A what-if run changes its tariffs on purpose."""
    if run.kind == Run.Kind.WHAT_IF:
        return
    tariffs = run.manifest.tariffs
    versions = TariffVersion.objects.select_related("tariff").in_bulk({own.version_id for own in tariffs.values()})
    for code, frozen in tariffs.items():
        version = versions.get(frozen.version_id)
        if version is None or version.tariff_id != frozen.id:
            survey.fault(f"{run}: the version of the tariff {code} that it settled under is gone.")
        elif version.definition != frozen.definition:
            survey.fault(f"{run}: {version} no longer has the rules that it settled under.")


def _check_chunk(survey: Survey, run: Run, chunk: Chunk) -> None:
    tariffs, customers = run.manifest.tariffs, chunk.manifest.customers
    held = [(customer, resource) for customer in customers for resource in customer.resources]
    services = [(customer, resource, service) for customer, resource in held for service in resource.hourly_services]
    # The others' rates need none of their own series.
    reading = [one for _, one, service in services if service.indexes or tariffs[service.tariff].definition.by_interval]
    inputs, own = Inputs(run.manifest, reading), {"customer__in": [customer.id for customer in customers]}
    frozen = {(resource.id, service.start): (resource, service) for _, resource, service in services}
    cards: dict[tuple[int, Market, Terms], StoredCard] = {}
    for result in one_by_one(run.services.filter(**own), 250):
        owner = survey.name(result.customer_id, result.resource_id)
        with survey.reading(f"{run}: the rates of {owner}"):
            resource, service = frozen[result.resource_id, result.start]
            market, terms = inputs.market(service), terms_of(service)
            if (key := (result.card_id, market, terms)) not in cards:
                cards[key] = StoredCard(Card.objects.get(pk=result.card_id))
                for fault in _card_faults(run, cards[key], market, terms):
                    survey.fault(f"{run}: on the rate card of {owner}, {fault}.")
            if market.definition.by_interval:
                faults = _interval_faults(
                    run, result, settle_intervals(market, inputs.service("", resource, service)[0])
                )
            else:
                faults = _portion_faults(run, result, cards[key])
            for fault in faults:
                survey.fault(f"{run}: for {owner}, {fault}.")
        survey.pulse()
    latest = {
        (customer.id, resource.id, tariffs[service.tariff].id): service for customer, resource, service in services
    }
    for account in run.accounts.filter(**own).order_by("pk"):
        market = inputs.market(latest[account.customer_id, account.resource_id, account.tariff_id])
        for fault in _account_faults(run, account, market):
            survey.fault(f"{run}: the account of {survey.name(account.customer_id, account.resource_id)} {fault}.")


def _interval_faults(run: Run, result: ServiceResult, wanted: dict[str, Ints]) -> Iterator[str]:
    for portion in ("instructed", "band1"):
        found, cents = result.settled[f"{portion}_cents"], wanted[f"{portion}_cents"]
        if (at := _first(found != cents)) is not None:
            name = name_portion(portion, by_interval=True).lower()
            shown = f"{show_money(int(found[at]))}, but {show_money(int(cents[at]))}"
            yield f"the {name} amount of {run.hours.name(at)} is {shown} by the intervals shown"


def _card_faults(run: Run, card: StoredCard, market: Market, terms: Terms) -> Iterator[str]:
    wanted = build_card(market, terms)
    if set(card.portions) != wanted.keys():
        yield "the bands are not those of its tariff"
        return
    figures: list[tuple[str, Ints, Ints, Callable[[int], str]]] = [
        ("hour's price", card.price, market.price, show_price)
    ]
    if market.long_index_price is not None or card.long_price is not card.price:
        figures.append(("hour's price when long", card.long_price, market.side("long").price, show_price))
    for portion, rates in wanted.items():
        for direction, rate in rates.items():
            name, stored = f"{name_portion(portion).lower()} {direction}", card.rate(portion, direction)
            figures.append((f"{name} price", stored.price, rate.price, show_price))
            figures.append((f"{name} percent", stored.percent_bp, rate.percent_bp, show_percent))
            for key, words in RULE_WORDS.items():
                if getattr(stored, key) != getattr(rate, key):
                    yield f"the {words} of {name} is not its tariff's"
    if (at := _first(card.on_peak != market.on_peak)) is not None:
        yield f"{run.hours.name(at)} is in the wrong peak class"
    for name, found, expected, show in figures:
        if (at := _first(found != expected)) is not None:
            shown = f"{show(int(found[at]))}, but {show(int(expected[at]))}"
            yield f"the {name} of {run.hours.name(at)} is {shown} by the frozen prices and tariff"


def _portion_faults(run: Run, result: ServiceResult, card: StoredCard) -> Iterator[str]:
    hours, beyond_kwh = result.settled, 0
    no_credit = hours.flagged(Flag.NO_CREDIT)
    for portion in PORTIONS:
        if f"{portion}_kwh" not in hours.arrays:
            continue
        kwh, short, long = hours[f"{portion}_kwh"], card.rate(portion, "short"), card.rate(portion, "long")
        beyond_kwh += int(np.abs(kwh).sum()) * (portion in BANDS[1:])
        is_long = kwh > 0
        rate = -np.where(is_long, long.cash_rate, short.cash_rate)
        cents, withheld = value_cents(kwh, rate, largest(rate)), no_credit & is_long
        cents *= ~(withheld & (cents <= 0))
        stored_cents = hours[f"{portion}_cents"]
        name = name_portion(portion).lower()
        if (at := _first(stored_cents != cents)) is not None:
            shown = f"{show_money(int(stored_cents[at]))}, but {show_money(int(cents[at]))}"
            yield f"the {name} amount of {run.hours.name(at)} is {shown} at the price and percent shown"
        banked_kwh = round_divide(kwh * np.where(is_long, long.banked_bp, short.banked_bp), PAR_BP) * ~withheld
        if (at := _first(hours[f"{portion}_banked_kwh"] != banked_kwh)) is not None:
            yield f"the {name} energy banked in {run.hours.name(at)} is not at the percent shown"
    if beyond_kwh != result.beyond_band1_kwh:
        yield "the energy beyond band 1, by which adjustments are shared, is not that of its hours"


def _account_faults(run: Run, account: AccountResult, market: Market) -> Iterator[str]:
    rule, kwh = market.definition.account, account.cashed_out_kwh
    if rule is None or rule.close == "carry" or run.manifest.provisional:
        if (account.price, account.percent_bp) != (None, None):
            yield "shows a price or percent, but is not cashed out"
        return
    price, percent_bp = cash_out_rate(market, rule, account.peak_class, kwh)  # type: ignore[arg-type]
    if (account.price, account.percent_bp) != (price, percent_bp):
        yield f"does not show the {show_percent(percent_bp)} of {show_price(price)} that the frozen inputs give"
    elif account.amount_cents != divide_rounding(-kwh * price * percent_bp, RATE_DIVISOR):
        yield f"is cashed out for {show_money(account.amount_cents)}, which is not at the price and percent shown"


def _first(differs: Bools) -> int | None:
    return int(differs.argmax()) if differs.any() else None
