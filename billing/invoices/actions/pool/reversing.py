"""Taking an allocation back when a resettlement leaves its hours with less undistributed than was allocated."""

from datetime import datetime

from billing.invoices.actions.pool.shares import bill_shares, store_allocation
from billing.invoices.models import Invoice
from billing.invoices.queries.effects.allocations import plan_reversals
from billing.settlement.models import Run
from customers.access.actors import Actor


def reverse_excess(actor: Actor, run: Run, *, now: datetime) -> list[Invoice]:
    """A step of issuing a run."""
    plans = plan_reversals(run)
    for plan in plans:
        store_allocation(actor, plan, now=now)
    return bill_shares(actor, run.month, now=now) if plans else []
