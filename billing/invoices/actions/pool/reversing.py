"""Taking an allocation back when a resettlement leaves its hours with less undistributed than was allocated."""

from collections import Counter
from datetime import datetime

from django.db.models import Q, Sum

from billing.invoices.actions.pool.shares import bill_shares
from billing.invoices.models import Invoice, PoolAllocation, PoolShare
from billing.invoices.queries.pool import allocated_by_hour, undistributed_by_hour
from billing.settlement.models import Run
from customers.access.actors import Actor
from customers.values.units import show_money
from tariffs.engine.pool import share_amount


def excess_by_hour(run: Run) -> Counter[int]:
    """What issuing the run would take back."""
    allocated = allocated_by_hour(PoolAllocation.objects.filter(month=run.month))
    return allocated - undistributed_by_hour(run) if allocated else allocated


def reverse_excess(actor: Actor, run: Run, *, now: datetime) -> list[Invoice]:
    """A step of issuing a run. The newest allocation of an hour gives way first."""
    if not (excess := excess_by_hour(run)):
        return []
    allocations = PoolAllocation.objects.filter(month=run.month, reverses=None).prefetch_related("reversals")
    for allocation in allocations.order_by("-pk"):
        if taken := allocated_by_hour([allocation, *allocation.reversals.all()]) & excess:
            excess -= taken
            reversal = PoolAllocation.objects.create(
                month=run.month,
                run=run,
                hour_cents=sorted((position, -cents) for position, cents in taken.items()),
                amount_cents=-taken.total(),
                reason=f"{run.month.label} has been settled again, and this money is no longer undistributed.",
                reverses=allocation,
                allocated_by=actor.user,
                allocated_at=now,
            )
            PoolShare.objects.bulk_create(_take_back(allocation, reversal))
    return bill_shares(actor, run.month, now=now)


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
        for code, cents in share_amount(reversal.amount_cents, kept).items()
        if cents
    ]
