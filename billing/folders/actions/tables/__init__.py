"""Master data as CSV and XLSX tables, through django-import-export."""

from billing.folders.actions.tables.balances import BalanceTable
from billing.folders.actions.tables.base import RecordTable
from billing.folders.actions.tables.events import EventTable
from billing.folders.actions.tables.master_data import AgreementTable, CustomerTable, ResourceTable

# In the order that they are first imported: each names records of those before it.
TABLES: dict[str, type[RecordTable]] = {
    table.slug: table for table in (CustomerTable, ResourceTable, AgreementTable, EventTable, BalanceTable)
}
