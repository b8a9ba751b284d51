"""Storing pool allocations and their reversals, and issuing their documents."""

from datetime import datetime
from functools import cache

from billing.invoices.actions.documents.numbering import Document, issue_documents
from billing.invoices.models import Invoice, InvoiceLine, PoolShare
from billing.invoices.queries.documents.items import Item
from billing.invoices.queries.effects.allocations import AllocationPlan
from billing.invoices.queries.pending import held_customer_ids
from billing.invoices.queries.pool import describe_allocation, share_documents, unbilled_shares
from customers.access.actors import Actor
from customers.values.months import Month


def store_allocation(actor: Actor, plan: AllocationPlan, *, now: datetime) -> None:
    plan.allocation.allocated_by, plan.allocation.allocated_at = actor.user, now
    plan.allocation.save()
    PoolShare.objects.bulk_create(plan.shares)


def bill_shares(actor: Actor, month: Month, *, now: datetime) -> list[Invoice]:
    """Issue each share of the month that has no document, unless its customer is held. Needs the provider's lock."""
    held = held_customer_ids(month)
    if not (shares := [share for share in unbilled_shares(month) if share.customer_id not in held]):
        return []
    billed, describe = share_documents(month), cache(describe_allocation)
    credits = {
        (share.allocation_id, share.customer_id): billed[share.once_key].pk
        for share in PoolShare.objects.filter(allocation__in={share.allocation.reverses_id for share in shares})
        if share.once_key in billed
    }
    documents = []
    for share in shares:
        allocation = share.allocation
        description = describe(allocation) + (f": {share.working}" if share.working else "")
        documents.append(
            Document(
                share.customer_id,
                Invoice.Kind.ALLOCATION,
                [Item(InvoiceLine.Kind.ALLOCATION, description, -share.amount_cents, month, allocation.run_id)],
                month,
                note=allocation.reason,
                once_key=share.once_key,
                corrects_id=credits.get((allocation.reverses_id or 0, share.customer_id)),
            )
        )
    return issue_documents(actor, documents, now=now)
