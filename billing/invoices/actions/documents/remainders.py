"""Fixing what new documents print as paid and remaining."""

from billing.invoices.models import Invoice, PrintedRemainder
from billing.invoices.queries.documents.remainders import read_remainders
from customers.access.actors import Actor


def keep_remainders(actor: Actor, invoices: list[Invoice]) -> None:
    """The last step after an issue, once the others have moved whatever the documents settle."""
    rows = [
        PrintedRemainder(
            invoice_id=pk, parts=own.parts, disputed_cents=own.disputed_cents, escrow_cents=own.escrow_cents
        )
        for pk, own in read_remainders(invoices, invoices[0].issue_date).items()
        if own.deductions
    ]
    PrintedRemainder.objects.bulk_create(rows)
