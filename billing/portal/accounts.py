"""A customer's energy accounts, as far as it has been billed."""

from dataclasses import dataclass

from django.db.models import OuterRef, QuerySet, Subquery, Sum

from billing.invoices.models import Charge
from billing.settlement.models import AccountEntry, EnergyAccount
from customers.models import Customer
from customers.months import Month


@dataclass(frozen=True)
class LedgerRow:
    """It has no reason: staff write those, and a transfer's names the other customer."""

    entry: str
    month: Month | None  # the service month that it comes from
    counts_from_month: Month
    kwh: int
    balance_kwh: int


def list_accounts(customer: Customer) -> QuerySet[EnergyAccount]:
    """Each with its `balance_kwh`. One whose entries are all held back is left out."""
    own = _billed_entries(customer.pk).filter(account=OuterRef("pk")).order_by().values("account")
    balance = Subquery(own.annotate(total=Sum("kwh")).values("total"))
    accounts = EnergyAccount.objects.filter(customer=customer).select_related("resource")
    return accounts.annotate(balance_kwh=balance).filter(balance_kwh__isnull=False)


def read_ledger(account: EnergyAccount) -> list[LedgerRow]:
    """Newest first."""
    rows, balance_kwh = [], 0
    entries = _billed_entries(account.customer_id).filter(account=account)
    for kind, month, counts_from, kwh in entries.values_list("kind", "run__month", "counts_from_month", "kwh"):
        balance_kwh += kwh
        rows.append(LedgerRow(AccountEntry.Kind(kind).label, month, counts_from, kwh, balance_kwh))
    return rows[::-1]


def _billed_entries(customer_id: int) -> QuerySet[AccountEntry]:
    return AccountEntry.objects.exclude(run__in=Charge.objects.filter(customer=customer_id, billed=None).values("run"))
