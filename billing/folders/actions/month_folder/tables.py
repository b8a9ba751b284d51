"""The tables of records as a month folder has them."""

from typing import Any

from billing.folders.actions.tables import AgreementTable, BalanceTable, CustomerTable, EventTable, ResourceTable
from billing.folders.actions.tables.base import RecordTable
from billing.folders.actions.tables.columns import Choice, Code, Column, MonthCell, Scaled, Text
from billing.settlement.actions.adjustments import save_adjustment
from billing.settlement.models import AccountEntry, Adjustment, EnergyAccount
from customers.fields import CentsField
from customers.models import Customer
from customers.models.dates import check_order
from tariffs.models import Agreement, Tariff


class InBulk:
    """Nobody reads a throw-away provider's log, so its records need no entries of their own."""

    def saves_in_bulk(self, row_count: int) -> bool:
        return True


class FolderCustomers(InBulk, CustomerTable):
    pass


class FolderResources(InBulk, ResourceTable):
    pass


class FolderAgreements(InBulk, AgreementTable):
    """Leaves overlaps and unfit tariffs to the checks before a run, which name their hours and go on to find gaps."""

    def key(self, record: Agreement) -> object:
        return object()

    def check(self, record: Agreement) -> None:
        check_order(record.start_date, record.end_date)


class FolderEvents(InBulk, EventTable):
    """A folder is a settled fact, so the guards against a slip at the keyboard do not apply: equal rows add up."""


class FolderBalances(InBulk, BalanceTable):
    def add_waiting(self) -> None:
        """The ledger is empty and no month is issued, so each balance is its account's first entry."""
        accounts = EnergyAccount.objects.bulk_create(
            EnergyAccount(customer=one.customer, resource=one.resource, peak_class=one.peak_class)
            for one in self.waiting
        )
        AccountEntry.objects.bulk_create(
            AccountEntry(account=account, kind=AccountEntry.Kind.OPENING, kwh=one.kwh, counts_from_month=one.month)
            for account, one in zip(accounts, self.waiting, strict=True)
        )


class AdjustmentTable(RecordTable):
    model, key_columns, subject_column = Adjustment, (), "customer"

    kind = Column("kind", Choice(Adjustment.Kind), "", required=True)
    month = Column("month", MonthCell(), "", required=True)
    customer = Column("customer", Code(Customer), "")
    tariff = Column("tariff", Code(Tariff), "")
    amount = Column("amount_cents", Scaled(CentsField), "", required=True)
    note = Column("note", Text(), "")

    def key(self, record: Adjustment) -> object:
        return object()

    def save(self, record: Adjustment) -> None:
        save_adjustment(self.actor, record)


def _columns(table: Any, *, optional: tuple[str, ...] = (), without: str = "") -> dict[str, bool]:
    found = {column.column_name: column.required for column in table.fields.values()}
    return {name: required and name not in optional for name, required in found.items() if name != without}


# Each file's columns, and whether they are required.
COLUMNS = {
    "resources.csv": _columns(ResourceTable) | _columns(AgreementTable, optional=("service_start",)),
    "customers.csv": _columns(CustomerTable),
    "events.csv": _columns(EventTable),
    "balances.csv": _columns(BalanceTable, without="month"),
    "adjustments.csv": _columns(AdjustmentTable, without="month"),
    "estimates.csv": dict.fromkeys(("series", "name", "start", "end"), True),
}
