"""The documents of pool allocations and their reversals."""

from datetime import datetime

from billing.invoices.actions.documents.numbering import Document, issue_documents
from billing.invoices.models import Hold, Invoice, InvoiceLine, PoolShare
from billing.invoices.queries.documents.items import Item
from billing.invoices.queries.pool import name_hours
from customers.access.actors import Actor
from customers.values.months import Month


def share_documents(month: str) -> dict[str, Invoice]:
    """By the `once_key` of each share that is billed."""
    documents = Invoice.objects.filter(month=month, kind=Invoice.Kind.ALLOCATION, replaces=None)
    return {invoice.once_key: invoice for invoice in documents}


def bill_shares(actor: Actor, month: Month, *, now: datetime) -> list[Invoice]:
    """Issue each share of the month that has no document, unless its customer is held. Needs the provider's lock."""
    held = Hold.active().filter(month=month).values("customer")
    shares = list(
        PoolShare.objects.filter(allocation__month=month).exclude(customer__in=held).select_related("allocation")
    )
    billed = share_documents(month) if shares else {}
    credits = {
        (share.allocation_id, share.customer_id): billed[share.once_key].pk
        for share in shares
        if share.once_key in billed
    }
    documents = []
    for share in shares:
        if share.once_key in billed:
            continue
        allocation = share.allocation
        hours = name_hours(dict(allocation.hour_cents), actor.provider.hours(month))
        what = "Allocation reversed for" if allocation.reverses_id else "Undistributed penalties of"
        description = f"{what} {hours}" + (f": {share.working}" if share.working else "")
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
