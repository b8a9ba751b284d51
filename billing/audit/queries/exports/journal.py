"""The general-ledger journal: one balanced entry for each document, payment, write-off and movement of escrow."""

from collections.abc import Iterator
from datetime import date
from itertools import chain
from operator import attrgetter
from typing import NamedTuple

from billing.audit.queries.accounts import Chart, read_chart
from billing.audit.queries.batches import in_batches
from billing.audit.queries.exports.scope import Scope
from billing.audit.queries.postings import Posting, document_postings
from billing.disputes.models import EscrowEntry
from billing.invoices.models import Invoice
from billing.receivables.queries.balances import ENTRY_MODELS
from customers.errors import Refused
from customers.platform.cells import name
from customers.platform.sheets import Row
from customers.values.months import Month
from customers.values.units import show_money, to_dollars

JOURNAL_COLUMNS = (
    *("date", "entry", "account", "account_name", "debit", "credit", "customer", "description"),
    *("service_month", "reference"),
)
# The purposes in billing.audit.queries.accounts that take the other side of the receivable.
ENTRY_PURPOSES = {"opening": "opening", "payment": "cash", "write_off": "write_off"}


class JournalEntry(NamedTuple):
    entry_date: date
    name: str
    customer: str
    description: str
    reference: str
    postings: list[Posting]


def journal_rows(scope: Scope) -> Iterator[Row]:
    chart = read_chart()
    for month in scope.months():
        entries = chain(
            _documents(scope, chart, month), _account_entries(scope, chart, month), _escrow(scope, chart, month)
        )
        for entry in sorted(entries, key=attrgetter("entry_date")):
            if out_cents := sum(posting.debit_cents for posting in entry.postings):
                raise Refused(f"{entry.name} is {show_money(abs(out_cents))} out of balance. Verify the records.")
            for account, service_month, cents in entry.postings:
                if cents:
                    sides = to_dollars(max(cents, 0)), to_dollars(max(-cents, 0))
                    about = entry.customer, entry.description, service_month, entry.reference
                    yield (entry.entry_date, entry.name, *account, *sides, *about)


def _documents(scope: Scope, chart: Chart, month: Month) -> Iterator[JournalEntry]:
    invoices = scope.own(Invoice.objects.filter(issue_date__range=(month.first_date, month.last_date)))
    invoices = invoices.defer("energy_accounts").prefetch_related("corrects", "cancels", "replaces")
    for batch in in_batches(invoices, 500, by="sequence"):
        postings = document_postings(chart, batch)
        for row in batch:
            earlier = row.cancels or row.replaces or row.corrects
            yield JournalEntry(
                row.issue_date, row.number, row.customer_code, row.title, name(earlier), postings[row.pk]
            )


def _account_entries(scope: Scope, chart: Chart, month: Month) -> Iterator[JournalEntry]:
    for kind, model in ENTRY_MODELS.items():
        entries = scope.own(model.objects.filter(entry_date__range=(month.first_date, month.last_date)))
        for row in entries.select_related("customer").order_by("pk"):
            postings = _pair(chart, "receivable", ENTRY_PURPOSES[kind], row.balance_cents)
            yield JournalEntry(row.entry_date, str(row.key), row.customer.code, row.title, row.reference, postings)


def _escrow(scope: Scope, chart: Chart, month: Month) -> Iterator[JournalEntry]:
    """Escrow moves no receivable. What is released to the provider comes in as a payment of its own."""
    entries = EscrowEntry.objects.filter(entry_date__range=(month.first_date, month.last_date))
    for row in scope.own(entries, "dispute__customer").select_related("dispute__customer"):
        postings = _pair(chart, "escrow_cash", "escrow_owed", row.amount_cents)
        title = f"{row.dispute}: {row.get_kind_display().lower()}"
        yield JournalEntry(
            row.entry_date, f"escrow-{row.pk}", row.dispute.customer.code, title, row.reference, postings
        )


def _pair(chart: Chart, debited: str, credited: str, cents: int) -> list[Posting]:
    return [Posting(chart.accounts[debited], None, cents), Posting(chart.accounts[credited], None, -cents)]
