"""The tables that are both imported and exported."""

from billing.folders.actions.tables.adjustments import AdjustmentTable
from billing.folders.actions.tables.balances import BalanceTable
from billing.folders.actions.tables.events import EventTable
from billing.folders.actions.tables.master_data import AgreementTable, CustomerTable, ResourceTable
from billing.intake.actions.tables.base import RecordTable

# In the order that they are first imported: each names records of those before it.
TABLES: dict[str, type[RecordTable]] = {
    table.slug: table
    for table in (CustomerTable, ResourceTable, AgreementTable, EventTable, BalanceTable, AdjustmentTable)
}
