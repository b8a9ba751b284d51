"""The effect of allocating undistributed pool money, and of a resettlement that takes some of it back."""

from collections import Counter
from collections.abc import Collection, Sequence
from enum import StrEnum
from typing import NamedTuple

from django.db.models import Q, Sum

from billing.invoices.models import Invoice, PoolAllocation, PoolShare
from billing.invoices.queries.effects.beneath import find_out_of_date
from billing.invoices.queries.effects.effect import Bill, Effect
from billing.invoices.queries.pending import Disposition, held_customer_ids
from billing.invoices.queries.pool import (
    allocated_by_hour,
    describe_allocation,
    left_by_hour,
    name_hours,
    pool_run,
    undistributed_by_hour,
)
from billing.invoices.queries.treatments import Treatments
from billing.settlement.models import Run
from customers.errors import Refused
from customers.models import Customer
from customers.values.months import Month
from customers.values.units import show_money, show_mwh
from tariffs.engine.pool import share_amount


class Recipient(StrEnum):
    POOL = "The month's pool customers, by their energy in the hours when they had no penalty"
    NOBODY = "No customer: it is kept, or paid out some other way"


class AllocationPlan(NamedTuple):
    """Both unsaved."""

    allocation: PoolAllocation
    shares: list[PoolShare]

    def effect(self, held_ids: Collection[int]) -> Effect:
        cents, month = self.allocation.amount_cents, self.allocation.month
        hours = name_hours(dict(self.allocation.hour_cents), self.allocation.run.provider.hours(month))
        if cents > 0:
            words = f"It allocates {show_money(cents)} of the undistributed pool of {month.label}, from {hours}."
        else:
            words = (
                f"It takes back {show_money(-cents)} of allocated pool money of {month.label} "
                f"that is no longer undistributed, from {hours}."
            )
        nobody = "" if self.shares else " No customer gets a document for it."
        return Effect(bills_of_shares(self.shares, held_ids), also=[words + nobody])


def beneath_pool(month: Month) -> Effect:
    return Effect(out_of_date=find_out_of_date([month], so="its undistributed money may have changed", stops=True))


def allocation_effect(plan: AllocationPlan) -> Effect:
    month = plan.allocation.month
    return Effect.joined([beneath_pool(month), plan.effect(held_customer_ids(month))])


def plan_allocation(
    month: Month,
    to: Customer | Recipient,
    *,
    positions: Collection[int] | None = None,
    amount_cents: int | None = None,
    seen_left_cents: int | None = None,
) -> AllocationPlan:
    run = pool_run(month)
    if run is None or not (left := left_by_hour(run)):
        raise Refused(f"{month.label} has no undistributed pool money left.")
    if seen_left_cents not in (None, left.total()):
        raise Refused(f"{month.label} now has {show_money(left.total())} left. Check the hours and try again.")
    taken = _take(left, positions, amount_cents)
    allocation = PoolAllocation(month=month, run=run, hour_cents=sorted(taken.items()), amount_cents=taken.total())
    return AllocationPlan(allocation, _share(allocation, to))


def plan_reversals(run: Run) -> list[AllocationPlan]:
    """What issuing the run takes back from hours left with less than was allocated. The newest gives way first."""
    allocated = allocated_by_hour(PoolAllocation.objects.filter(month=run.month))
    if not allocated or not (excess := allocated - undistributed_by_hour(run)):
        return []
    plans = []
    allocations = PoolAllocation.objects.filter(month=run.month, reverses=None).prefetch_related("reversals")
    for allocation in allocations.order_by("-pk"):
        if taken := allocated_by_hour([allocation, *allocation.reversals.all()]) & excess:
            excess -= taken
            reversal = PoolAllocation(
                month=run.month,
                run=run,
                hour_cents=sorted((position, -cents) for position, cents in taken.items()),
                amount_cents=-taken.total(),
                reason=f"{run.month.label} has been settled again, and this money is no longer undistributed.",
                reverses=allocation,
            )
            plans.append(AllocationPlan(reversal, _take_back(allocation, reversal)))
    return plans


def bills_of_shares(shares: Sequence[PoolShare], held_ids: Collection[int]) -> list[Bill]:
    if not shares:
        return []
    treatments = Treatments({share.allocation.month for share in shares})
    bills, abouts = [], dict[int, str]()
    for share in shares:
        allocation = share.allocation
        if id(allocation) not in abouts:  # an unsaved one has no key
            abouts[id(allocation)] = describe_allocation(allocation)
        outcome = Disposition.HELD if share.customer_id in held_ids else Disposition.DOCUMENT
        bill = Bill(share.customer_id, Invoice.Kind.ALLOCATION, allocation.month, -share.amount_cents, outcome)
        about = ". ".join(
            filter(None, [abouts[id(allocation)], treatments.explain(bill.customer_id, allocation.month)])
        )
        bills.append(bill._replace(about=about, billing=treatments.of(bill.customer_id, allocation.month)))
    return bills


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


def _share(allocation: PoolAllocation, to: Customer | Recipient) -> list[PoolShare]:
    cents = allocation.amount_cents
    if isinstance(to, Customer):
        return [PoolShare(allocation=allocation, customer=to, amount_cents=cents)]
    if to == Recipient.NOBODY:
        return []
    ids, weights_kwh = {}, {}
    for pk, code, hours in allocation.run.credits.values_list("customer", "customer__code", "hours").iterator(200):
        ids[code], weights_kwh[code] = pk, int(hours["weight_kwh"].sum())
    if not (total_kwh := sum(weights_kwh.values())):
        raise Refused("No customer had energy in an hour without a penalty. Name a customer instead.", field="to")
    return [
        PoolShare(
            allocation=allocation,
            customer_id=ids[code],
            amount_cents=own_cents,
            working=f"share of {show_money(cents)}, by {show_mwh(weights_kwh[code])} of {show_mwh(total_kwh)} MWh",
        )
        for code, own_cents in sorted(share_amount(cents, weights_kwh).items())
        if own_cents
    ]


def _take_back(allocation: PoolAllocation, reversal: PoolAllocation) -> list[PoolShare]:
    """In proportion to what each customer still has, so that none gives back more than it got."""
    shares = PoolShare.objects.filter(Q(allocation=allocation) | Q(allocation__reverses=allocation)).order_by()
    rows = list(shares.values_list("customer", "customer__code").annotate(Sum("amount_cents")))
    ids, kept = {code: pk for pk, code, _ in rows}, {code: int(cents) for _, code, cents in rows}
    if not kept:
        return []
    whole, taken = show_money(sum(kept.values())), show_money(-reversal.amount_cents)
    return [
        PoolShare(
            allocation=reversal,
            customer_id=ids[code],
            amount_cents=cents,
            working=f"share of {taken}, by {show_money(kept[code])} of the {whole} allocated" if len(kept) > 1 else "",
        )
        for code, cents in sorted(share_amount(reversal.amount_cents, kept).items())
        if cents
    ]
