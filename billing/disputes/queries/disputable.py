"""Whether a document can still be disputed."""

from datetime import date

from billing.disputes.queries.billed import latest_reissue
from billing.disputes.queries.visibility import is_customer
from billing.invoices.models import Invoice
from billing.invoices.queries.time_limit import limit_after, limit_date
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.models import Provider


def may_admit_late(actor: Actor) -> bool:
    return not is_customer(actor) and actor.can(Right.APPROVE)


def why_not_disputable(invoice: Invoice) -> str | None:
    """Apart from the time limit."""
    if invoice.cancels_id:
        return f"{invoice} is a cancellation, which bills nothing."
    if (later := latest_reissue(invoice)) != invoice:
        return f"{invoice} has been cancelled. Dispute {later}, which replaces it."
    return None


def last_date_to_dispute(provider: Provider, invoice: Invoice, month: str | None = None) -> date:
    """It runs from the service month's first invoice, or from the document's own date if it has no month."""
    month = month or invoice.month
    if month and (of_month := limit_date(provider, month)):
        return of_month
    return limit_after(provider, invoice.issue_date)
