"""Allocating undistributed pool money."""

from collections.abc import Collection
from datetime import datetime

from django.utils import timezone

from billing.invoices.actions.effects import carrying_out
from billing.invoices.actions.pool.shares import bill_shares, store_allocation
from billing.invoices.models import PoolAllocation
from billing.invoices.queries.documents.seals import describe_issued
from billing.invoices.queries.effects.allocations import Recipient, allocation_effect, plan_allocation
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.access.tenancy import provider_lock
from customers.actions.reasons import clean_reason
from customers.models import Customer
from customers.platform.activity import log
from customers.values.months import Month
from customers.values.units import show_money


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
    shown: str | None = None,
) -> PoolAllocation:
    """Allocate what is left of these hours (by default all), or `amount_cents` of it from the earliest on.

    `seen_left_cents` is what the month had left when the person looked, so a double click allocates once.
    """
    actor.require(Right.ISSUE)
    now, reason = now or timezone.now(), clean_reason(reason, if_blank="Say why it is allocated this way.")
    with provider_lock(actor.provider):
        plan = plan_allocation(
            month, to, positions=positions, amount_cents=amount_cents, seen_left_cents=seen_left_cents
        )
        allocation = plan.allocation
        allocation.reason = reason
        with carrying_out(allocation_effect(plan), shown):
            store_allocation(actor, plan, now=now)
            invoices = bill_shares(actor, month, now=now)
        after = {"hour_cents": allocation.hour_cents, **describe_issued(invoices)}
        summary = f"Allocated {show_money(allocation.amount_cents)} of the undistributed pool of {month.label}"
        log(actor, "pool.allocate", summary, subject=allocation, reason=reason, after=after)
    return allocation
