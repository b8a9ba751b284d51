"""A customer's statement, as plain data for the pages, the files and the API."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date, timedelta
from operator import attrgetter

from billing.invoices.models import Invoice
from billing.receivables.models import Entry, Key, Payment
from billing.receivables.queries.balances import (
    DOCUMENT_FIELDS,
    ENTRY_MODELS,
    AccountItem,
    account_items,
    customer_balance,
)
from billing.receivables.queries.matching.documents import receivable_documents
from billing.receivables.queries.matching.reading import read_entries
from billing.receivables.queries.set_aside import SetAside, read_set_aside
from customers.models import Customer


@dataclass
class StatementLine:
    """Nothing in it is for staff alone."""

    line_date: date
    title: str
    reference: str
    detail: str
    amount_cents: int  # what it adds to the balance
    invoice_id: int | None = None
    entry: Key | None = None
    balance_cents: int = 0


@dataclass(frozen=True)
class Statement:
    customer: Customer
    start_date: date | None
    end_date: date
    opening_cents: int
    lines: list[StatementLine]
    open_items: list[AccountItem]
    set_aside: dict[Key, SetAside]

    @property
    def closing_cents(self) -> int:
        return self.lines[-1].balance_cents if self.lines else self.opening_cents

    @property
    def disputed_cents(self) -> int:
        return sum(own.disputed_cents for own in self.set_aside.values())

    @property
    def escrow_cents(self) -> int:
        return sum(own.escrow_cents for own in self.set_aside.values())

    @property
    def overdue_cents(self) -> int:
        """Past its due date, and not disputed."""
        late = [item for item in self.open_items if item.open_cents > 0 and item.due_date < self.end_date]
        return sum(item.open_cents - self.set_aside.get(item.key, SetAside()).disputed_cents for item in late)


def build_statement(customer: Customer, *, start_date: date | None = None, end_date: date | None = None) -> Statement:
    """Both dates are included. By default, everything up to today. The caller checks who may see it."""
    end_date = end_date or customer.provider.local_date()
    span = (start_date or date.min, end_date)
    documents = receivable_documents().filter(customer=customer, issue_date__range=span).order_by("sequence")
    documents = documents.only(*DOCUMENT_FIELDS, "month", "cancels")
    numbers = dict(Invoice.objects.filter(customer=customer, cancellation__isnull=False).values_list("pk", "number"))
    lines = [
        StatementLine(row.issue_date, row.title, row.number, _describe(row, numbers), row.total_cents, row.pk)
        for row in documents
    ]
    for model in ENTRY_MODELS.values():
        lines += _entry_lines(
            read_entries(model.objects.filter(customer=customer, entry_date__range=span).order_by("pk"))
        )
    lines.sort(key=lambda line: line.line_date)
    balance = opening = customer_balance(customer, as_of=start_date - timedelta(days=1)) if start_date else 0
    for line in lines:
        line.balance_cents = balance = balance + line.amount_cents
    items, aside = account_items([customer.pk], as_of=end_date), read_set_aside(end_date)
    own = {item.key: aside[item.key].within(item) for item in items if item.key in aside}
    return Statement(customer, start_date, end_date, opening, lines, items, own)


def _entry_lines(entries: Iterable[Entry]) -> list[StatementLine]:
    """They read the same in whatever order they were typed: a day's changes to one write-off are one line."""
    lines: dict[object, StatementLine] = {}
    for row in entries:
        line = StatementLine(
            row.entry_date, row.title, row.reference, _direction(row), row.balance_cents, entry=row.key
        )
        adjusts_id = getattr(row, "adjusts_id", None)
        if earlier := lines.get(place := (adjusts_id, row.entry_date) if adjusts_id else row.key):
            cents = earlier.amount_cents + line.amount_cents
            line = replace(earlier if cents * earlier.amount_cents > 0 else line, amount_cents=cents)
        lines[place] = line
    return sorted(
        (own for own in lines.values() if own.amount_cents), key=attrgetter("title", "reference", "amount_cents")
    )


def _direction(entry: Entry) -> str:
    """A customer would read a bare "Payment made" as its own."""
    return "to the customer" if isinstance(entry, Payment) and entry.amount_cents < 0 and not entry.reverses_id else ""


def _describe(invoice: Invoice, numbers: dict[int, str]) -> str:
    details = [
        invoice.month and invoice.month.label,
        invoice.cancels_id and f"cancels {numbers[invoice.cancels_id]}",
        invoice.replaces_id and f"replaces {numbers[invoice.replaces_id]}",
    ]
    return ", ".join(str(detail) for detail in details if detail)
