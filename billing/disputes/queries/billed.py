"""The runs whose figures a customer has been sent. No other is theirs to see or dispute."""

from typing import NamedTuple

from django.db.models import Max

from billing.invoices.models import Charge, Invoice
from customers.values.months import Month


class BilledRun(NamedTuple):
    month: Month
    invoice_id: int  # as first issued; see `latest_reissue`
    run_id: int


def billed_runs(customer_id: int) -> list[BilledRun]:
    """Oldest first. A document that waited through several runs of a month shows only the last one's figures."""
    charges = Charge.objects.filter(customer=customer_id, billed__isnull=False).values_list("month", "billed__invoice")
    return [BilledRun(*row) for row in charges.annotate(last=Max("run")).order_by("month", "last")]


def runs_on(invoice: Invoice) -> dict[Month, int]:
    """The id of the run that a document bills, for each service month on it."""
    first = invoice.first_issue
    return {own.month: own.run_id for own in billed_runs(first.customer_id) if own.invoice_id == first.pk}


def latest_reissue(invoice: Invoice) -> Invoice:
    """The document itself, or the one that it has been reissued as."""
    while later := Invoice.objects.filter(replaces=invoice).first():
        invoice = later
    return invoice


def all_issues(invoice: Invoice) -> list[Invoice]:
    """The document under each number that it has had, oldest first."""
    issues = [invoice.first_issue]
    while later := Invoice.objects.filter(replaces=issues[-1]).first():
        issues.append(later)
    return issues
