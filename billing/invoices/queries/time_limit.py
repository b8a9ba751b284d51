"""How long a billed month stays open to disputes and resettlement."""

from datetime import date, timedelta
from typing import NamedTuple

from billing.invoices.models import BilledElsewhere, Invoice
from billing.settlement.models import IssuedRun
from customers.models import Provider
from customers.values.months import Month


class FirstBilling(NamedTuple):
    issue_date: date
    due_date: date


def first_billing(provider: Provider, month: str) -> FirstBilling | None:
    """The dates of the month's first invoice, here or elsewhere. None if the month is not issued."""
    for documents in (BilledElsewhere.objects.all(), Invoice.objects.filter(kind=Invoice.Kind.MONTHLY)):
        if dates := documents.filter(month=month).order_by("pk").values_list("issue_date", "due_date").first():
            return FirstBilling(*dates)
    if issue := IssuedRun.objects.filter(month=month).first():  # every invoice is held
        issue_date = provider.local_date(issue.issued_at)
        return FirstBilling(issue_date, issue_date + timedelta(days=provider.payment_days))
    return None


def limit_date(provider: Provider, month: str) -> date | None:
    """The last day on which the month can be disputed or resettled without an approver's reason."""
    first = first_billing(provider, month)
    return limit_after(provider, first.issue_date) if first else None


def limit_after(provider: Provider, issue_date: date) -> date:
    last_date = Month.of(issue_date).plus(provider.time_limit_months).last_date
    return last_date.replace(day=min(issue_date.day, last_date.day))


def is_past_limit(provider: Provider, month: str, today: date | None = None) -> bool:
    last_date = limit_date(provider, month)
    return last_date is not None and (today or provider.local_date()) > last_date
