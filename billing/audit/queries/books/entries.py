"""Journal entries: one for each document, payment, opening receivable, write-off and movement of escrow."""

from collections.abc import Iterable, Iterator
from datetime import date
from typing import Any, NamedTuple

from django.db.models import Model, QuerySet

from billing.audit.queries.accounts import Account, Chart
from billing.audit.queries.batches import in_batches
from billing.audit.queries.postings import Posting, document_postings
from billing.disputes.models import EscrowEntry
from billing.invoices.models import Invoice
from billing.periods.models import ClosedEntry
from billing.receivables.queries.balances import ENTRY_MODELS
from customers.platform.cells import name
from customers.values.units import show_money

DOCUMENT, ESCROW, ACCRUAL, REVERSAL = "document", "escrow", "accrual", "accrual_reversal"
# The purposes in billing.audit.queries.accounts that take the other side of the receivable.
ENTRY_PURPOSES = {"opening": "opening", "payment": "cash", "write_off": "write_off"}


class JournalEntry(NamedTuple):
    """The columns of a ClosedEntry. Stored digests cover them in this order."""

    source: str
    source_id: int
    customer_id: int
    amount_cents: int
    real_date: date
    posted_date: date
    name: str
    customer_code: str
    description: str
    reference: str
    postings: list[Posting]

    @property
    def is_late(self) -> bool:
        return self.posted_date != self.real_date

    @property
    def title(self) -> str:
        return self.description.removesuffix(self._dated)

    @property
    def shown_reference(self) -> str:
        return self.name if self.source == DOCUMENT else self.reference

    @property
    def _dated(self) -> str:
        return f" (dated {self.real_date})"

    def posted_on(self, day: date) -> "JournalEntry":
        """The journal has one column of dates, so the real one goes in the description."""
        return self._replace(posted_date=day, description=self.description + self._dated)

    @property
    def imbalance(self) -> str | None:
        cents = sum(posting.debit_cents for posting in self.postings)
        return f"{self.name} is {show_money(abs(cents))} out of balance. Verify the records." if cents else None

    def columns(self) -> dict[str, Any]:
        postings = [[*own.account, own.service_month, own.debit_cents] for own in self.postings]
        return self._asdict() | {"postings": postings}


class Source(NamedTuple):
    """A table whose rows post."""

    model: type[Model]
    date: str
    customer: str
    amount: str
    sign: int = 1

    def rows(self) -> QuerySet[Any]:
        return self.model._default_manager.all()

    def among(self, ids: Iterable[int]) -> Iterator[QuerySet[Any]]:
        """In order, a few hundred to a query."""
        ordered = sorted(ids)
        return (self.rows().filter(pk__in=ordered[start : start + 500]) for start in range(0, len(ordered), 500))


# In the order in which one day's entries are listed.
SOURCES = {
    DOCUMENT: Source(Invoice, "issue_date", "customer", "total_cents"),
    **{
        kind: Source(model, "entry_date", "customer", "amount_cents", model.sign)
        for kind, model in ENTRY_MODELS.items()
    },
    ESCROW: Source(EscrowEntry, "entry_date", "dispute__customer", "amount_cents"),
}


def read_stored(rows: QuerySet[ClosedEntry]) -> list[JournalEntry]:
    entries = (JournalEntry(*row) for row in rows.values_list(*JournalEntry._fields))
    return [entry._replace(postings=[_read_posting(own) for own in entry.postings]) for entry in entries]


def _read_posting(stored: Any) -> Posting:
    code, account_name, service_month, debit_cents = stored
    return Posting(Account(code, account_name), service_month, debit_cents)


def post_records(chart: Chart, source: str, rows: QuerySet[Any]) -> Iterator[JournalEntry]:
    """Each on its own date, to today's accounts."""
    if source == DOCUMENT:
        return _documents(chart, rows)
    return _escrow(chart, rows) if source == ESCROW else _account_entries(chart, source, rows)


def _documents(chart: Chart, invoices: QuerySet[Invoice]) -> Iterator[JournalEntry]:
    invoices = invoices.defer("energy_accounts").prefetch_related("corrects", "cancels", "replaces")
    for batch in in_batches(invoices, 500, by="sequence"):
        postings = document_postings(chart, batch)
        for row in batch:
            facts = row.pk, row.customer_id, row.total_cents, row.issue_date, row.issue_date
            earlier = name(row.cancels or row.replaces or row.corrects)
            yield JournalEntry(DOCUMENT, *facts, row.number, row.customer_code, row.title, earlier, postings[row.pk])


def _account_entries(chart: Chart, kind: str, entries: QuerySet[Any]) -> Iterator[JournalEntry]:
    for row in entries.select_related("customer").order_by("pk"):
        facts = row.pk, row.customer_id, row.balance_cents, row.entry_date, row.entry_date
        postings = _pair(chart, "receivable", ENTRY_PURPOSES[kind], row.balance_cents)
        yield JournalEntry(kind, *facts, str(row.key), row.customer.code, row.title, row.reference, postings)


def _escrow(chart: Chart, entries: QuerySet[EscrowEntry]) -> Iterator[JournalEntry]:
    """Escrow moves no receivable. What is released to the provider comes in as a payment of its own."""
    for row in entries.select_related("dispute__customer"):
        customer, title = row.dispute.customer, f"{row.dispute}: {row.get_kind_display().lower()}"
        facts = row.pk, customer.pk, row.amount_cents, row.entry_date, row.entry_date
        postings = _pair(chart, "escrow_cash", "escrow_owed", row.amount_cents)
        yield JournalEntry(ESCROW, *facts, f"escrow-{row.pk}", customer.code, title, row.reference, postings)


def _pair(chart: Chart, debited: str, credited: str, cents: int) -> list[Posting]:
    return [Posting(chart.accounts[debited], None, cents), Posting(chart.accounts[credited], None, -cents)]
