"""A customer's energy accounts, as far as it has been billed. A held month's movement waits for its invoice."""

from typing import Any, NamedTuple

from django.db.models import OuterRef, QuerySet, Subquery, Sum

from billing.invoices.models import Charge
from billing.invoices.queries.accounts.ledger import LedgerRow, read_ledger
from billing.settlement.models import AccountEntry, Draft, EnergyAccount, Event, IssuedRun
from billing.settlement.queries.events.periods import count_hours, describe_period, first_and_last_dates
from customers.models import Customer, Provider
from customers.values.months import Month

MOST_RETURNS = 6


def list_accounts(customer: Customer) -> QuerySet[EnergyAccount]:
    """Each with its `balance_kwh`. One whose entries are all held back is left out."""
    entries = AccountEntry.objects.filter(account=OuterRef("pk")).exclude(run__in=_unbilled_runs(customer.pk))
    balance = Subquery(entries.order_by().values("account").annotate(total=Sum("kwh")).values("total"))
    accounts = EnergyAccount.objects.filter(customer=customer).select_related("resource")
    return accounts.annotate(balance_kwh=balance).filter(balance_kwh__isnull=False)


def read_billed_ledger(account: EnergyAccount) -> list[LedgerRow]:
    """Newest first."""
    unbilled = set(_unbilled_runs(account.customer_id))
    rows, balance_kwh = [], 0
    for row in reversed(read_ledger(account)):
        if row.entry.run_id not in unbilled:
            balance_kwh += row.entry.kwh
            rows.append(LedgerRow(row.entry, balance_kwh))
    return rows[::-1]


def _unbilled_runs(customer_id: int) -> QuerySet[Charge, Any]:
    unbilled = Charge.objects.filter(customer=customer_id, billed=None)
    return unbilled.exclude(kind=Charge.Kind.VARIANCE).values_list("run", flat=True)


class Return(NamedTuple):
    period: str
    month: Month  # that of its last hour
    total_kwh: int
    is_posted: bool


def list_returns(provider: Provider, account: EnergyAccount) -> list[Return]:
    """The latest that were approved for the account's resource, in either class."""
    events = Event.objects.filter(kind=Event.Kind.RETURN_ENERGY, status=Event.Status.APPROVED)
    latest = events.filter(customer=account.customer_id, resource=account.resource_id).order_by("-starts_at")
    returns = []
    for event in latest[:MOST_RETURNS]:
        month = Month.of(first_and_last_dates(provider, event)[1])
        total_kwh = (event.hourly_kwh or 0) * count_hours(provider, event)
        is_posted = event.pk in _billed_event_ids(account, month)
        returns.append(Return(describe_period(provider, event), month, total_kwh, is_posted))
    return returns


def _billed_event_ids(account: EnergyAccount, month: Month) -> set[int]:
    issues = IssuedRun.objects.filter(month=month).exclude(run__in=_unbilled_runs(account.customer_id))
    drafts = Draft.objects.filter(run__in=issues.values("run"), customer=account.customer_id).order_by("run__number")
    customers = draft.chunk.manifest.customers if (draft := drafts.select_related("chunk").last()) else []
    resources = (resource for customer in customers for resource in customer.resources)
    return {event.id for resource in resources if resource.id == account.resource_id for event in resource.events}
