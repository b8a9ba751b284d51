"""The rule of the books: for each customer and month, billed + pending = the month's latest issued run."""

from collections import Counter
from typing import Any, NamedTuple

from django.db.models import QuerySet, Sum

from billing.invoices.models import BilledElsewhere, Charge, ElsewhereCorrection, InvoiceLine
from billing.settlement.models import IssuedRun, Run
from customers.values.months import Month


class Reckoning(NamedTuple):
    customer_id: int
    month: Month
    billed_cents: int
    pending_cents: int
    settled_cents: int

    @property
    def agrees(self) -> bool:
        return self.billed_cents + self.pending_cents == self.settled_cents


def billed_cents(month: str) -> Counter[int]:
    """By customer: the month's lines on any document, and what was billed elsewhere. Interest is not in it."""
    lines = InvoiceLine.objects.filter(month=month, kind__in=InvoiceLine.OF_THE_MONTH)
    billed = _by_customer(lines, "invoice__customer")
    billed.update(elsewhere_cents(month))
    return billed


def elsewhere_cents(month: str) -> Counter[int]:
    """By customer: what was billed elsewhere, as last corrected."""
    recorded = BilledElsewhere.objects.filter(month=month).values_list("customer", "amount_cents")
    corrected = ElsewhereCorrection.objects.filter(month=month).values_list("customer", "amount_cents")
    return Counter(dict(recorded) | dict(corrected))


def pending_cents(month: str) -> Counter[int]:
    """By customer: held, riding on the next invoice, or awaiting a resettlement."""
    return _by_customer(Charge.objects.filter(month=month, billed=None))


def settled_cents(month: str) -> Counter[int]:
    """By customer: the totals of the month's latest issued run."""
    issue = IssuedRun.latest_of(month)
    return run_totals(issue.run) if issue else Counter()


def run_totals(run: Run) -> Counter[int]:
    return Counter(dict(run.drafts.values_list("customer", "total_cents")))


def list_reckonings(month: str) -> list[Reckoning]:
    billed, pending, settled = billed_cents(month), pending_cents(month), settled_cents(month)
    return [
        Reckoning(pk, Month(month), billed[pk], pending[pk], settled[pk])
        for pk in sorted({*billed, *pending, *settled})
    ]


def _by_customer(rows: QuerySet[Any], customer: str = "customer") -> Counter[int]:
    return Counter(dict(rows.order_by().values_list(customer).annotate(cents=Sum("amount_cents"))))
