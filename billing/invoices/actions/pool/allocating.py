"""Allocating undistributed pool money."""

from collections import Counter
from collections.abc import Collection
from datetime import datetime
from enum import StrEnum

from django.utils import timezone

from billing.invoices.actions.pool.shares import bill_shares
from billing.invoices.models import PoolAllocation, PoolShare
from billing.invoices.queries.documents.seals import describe_issued
from billing.invoices.queries.pool import left_by_hour, pool_run
from billing.settlement.models import Run
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.access.tenancy import provider_lock
from customers.actions.reasons import clean_reason
from customers.errors import Refused
from customers.models import Customer
from customers.platform.activity import log
from customers.values.months import Month
from customers.values.units import show_money, show_mwh
from tariffs.engine.pool import share_amount


class Recipient(StrEnum):
    POOL = "The month's pool customers, by their energy in the hours when they had no penalty"
    NOBODY = "No customer: it is kept, or paid out some other way"


def allocate_pool(
    actor: Actor,
    month: Month,
    to: Customer | Recipient,
    *,
    reason: str,
    positions: Collection[int] | None = None,
    amount_cents: int | None = None,
    seen_left_cents: int | None = None,
    now: datetime | None = None,
) -> PoolAllocation:
    """Allocate what is left of these hours (by default all), or `amount_cents` of it from the earliest on.

    `seen_left_cents` is what the month had left when the person looked, so a double click allocates once.
    """
    actor.require(Right.ISSUE)
    now, reason = now or timezone.now(), clean_reason(reason, if_blank="Say why it is allocated this way.")
    with provider_lock(actor.provider):
        run = pool_run(month)
        if run is None or not (left := left_by_hour(run)):
            raise Refused(f"{month.label} has no undistributed pool money left.")
        if seen_left_cents not in (None, left.total()):
            raise Refused(f"{month.label} now has {show_money(left.total())} left. Check the hours and try again.")
        taken = _take(left, positions, amount_cents)
        shares = _share(run, to, taken.total())
        allocation = PoolAllocation.objects.create(
            month=month,
            run=run,
            hour_cents=sorted(taken.items()),
            amount_cents=taken.total(),
            reason=reason,
            allocated_by=actor.user,
            allocated_at=now,
        )
        for share in shares:
            share.allocation = allocation
        PoolShare.objects.bulk_create(shares)
        after = {"hour_cents": allocation.hour_cents, **describe_issued(bill_shares(actor, month, now=now))}
        summary = f"Allocated {show_money(taken.total())} of the undistributed pool of {month.label}"
        log(actor, "pool.allocate", summary, subject=allocation, reason=reason, after=after)
    return allocation


def _take(left: Counter[int], positions: Collection[int] | None, amount_cents: int | None) -> Counter[int]:
    chosen = sorted(left if positions is None else left.keys() & set(positions))
    if not (most_cents := sum(left[position] for position in chosen)):
        raise Refused("Choose at least one hour that has money left.", field="positions")
    wanted_cents = most_cents if amount_cents is None else amount_cents
    if not 0 < wanted_cents <= most_cents:
        raise Refused(f"Enter from $0.01 to the {show_money(most_cents)} left in these hours.", field="amount_cents")
    taken: Counter[int] = Counter()
    for position in chosen:
        taken[position] = min(left[position], wanted_cents)
        wanted_cents -= taken[position]
    return +taken


def _share(run: Run, to: Customer | Recipient, cents: int) -> list[PoolShare]:
    if isinstance(to, Customer):
        return [PoolShare(customer=to, amount_cents=cents)]
    if to == Recipient.NOBODY:
        return []
    ids, weights_kwh = {}, {}
    for pk, code, hours in run.credits.values_list("customer", "customer__code", "hours").iterator(200):
        ids[code], weights_kwh[code] = pk, int(hours["weight_kwh"].sum())
    if not (total_kwh := sum(weights_kwh.values())):
        raise Refused("No customer had energy in an hour without a penalty. Name a customer instead.", field="to")
    return [
        PoolShare(
            customer_id=ids[code],
            amount_cents=own_cents,
            working=f"share of {show_money(cents)}, by {show_mwh(weights_kwh[code])} of {show_mwh(total_kwh)} MWh",
        )
        for code, own_cents in share_amount(cents, weights_kwh).items()
        if own_cents
    ]
