"""The general-ledger journal: a row for each debit and credit."""

from collections.abc import Iterator

from billing.audit.queries.books.journal import Journal
from billing.audit.queries.exports.scope import Scope
from customers.errors import refuse_for
from customers.platform.sheets.blocks import Row
from customers.values.units import to_dollars

JOURNAL_COLUMNS = (
    *("date", "entry", "account", "account_name", "debit", "credit", "customer", "description"),
    *("service_month", "reference"),
)


def journal_rows(scope: Scope) -> Iterator[Row]:
    journal = Journal(scope.customer_id)
    for month in scope.months():
        for entry in journal.entries(month):
            refuse_for(entry.imbalance)
            for account, service_month, cents in entry.postings:
                if cents:
                    sides = to_dollars(max(cents, 0)), to_dollars(max(-cents, 0))
                    about = entry.customer_code, entry.description, service_month, entry.reference
                    yield (entry.posted_date, entry.name, *account, *sides, *about)
