"""A customer's energy accounts, as far as it has been billed. A held month's movement waits for its invoice."""

from typing import Any

from django.db.models import OuterRef, QuerySet, Subquery, Sum

from billing.invoices.models import Charge
from billing.invoices.queries.accounts.ledger import LedgerRow, read_ledger
from billing.settlement.models import AccountEntry, EnergyAccount
from customers.models import Customer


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
