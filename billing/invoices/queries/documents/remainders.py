"""What is really due of a document: at its issue, which its PDF prints, or today, which pages and mail show."""

import hashlib
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from billing.invoices.models import Invoice, PrintedRemainder
from customers.platform.activity import canonical_json


class Part(NamedTuple):
    """Something that has settled part of a document. Its sign is the opposite of the document's."""

    words: str
    cents: int


@dataclass(frozen=True)
class Remainder:
    """A document on one day. Each open cent is due, disputed or in escrow."""

    day: date
    due_date: date
    open_cents: int = 0  # negative when the provider owes it
    parts: Sequence[Part] = ()
    disputed_cents: int = 0
    escrow_cents: int = 0

    @property
    def due_cents(self) -> int:
        return self.open_cents - self.disputed_cents - self.escrow_cents

    @property
    def overdue_cents(self) -> int:
        return max(self.due_cents, 0) if self.due_date < self.day else 0

    @property
    def settled_cents(self) -> int:
        return sum(part.cents for part in self.parts)

    @property
    def deductions(self) -> list[Part]:
        """What leads from the document's total to `due_cents`."""
        aside = [Part("Held in escrow", -self.escrow_cents), Part("In dispute", -self.disputed_cents)]
        return [*self.parts, *(part for part in aside if part.cents)]


Source = Callable[[Collection[Invoice], date], Mapping[int, Remainder]]
_sources: list[Source] = []


def remainder_source(source: Source) -> Source:
    """How the app that keeps the accounts says, by invoice id, where documents stand on a day."""
    _sources.append(source)
    return source


def read_remainders(invoices: Collection[Invoice], day: date) -> dict[int, Remainder]:
    """By id, in a fixed number of queries. Nothing is open of a statement, a cancellation or what it cancels."""
    remainders = {invoice.pk: Remainder(day, invoice.due_date) for invoice in invoices}
    if owed := [invoice for invoice in invoices if invoice.is_invoiced and not invoice.cancels_id]:
        for source in _sources:
            remainders.update(source(owed, day))
    return remainders


def remainder_today(invoice: Invoice) -> Remainder:
    return read_remainders([invoice], invoice.provider.local_date())[invoice.pk]


def remainder_at_issue(invoice: Invoice) -> Remainder:
    row = PrintedRemainder.objects.filter(invoice=invoice).first() or PrintedRemainder(parts=[])
    parts = [Part(*part) for part in row.parts]
    open_cents = invoice.total_cents + sum(part.cents for part in parts)
    return Remainder(invoice.issue_date, invoice.due_date, open_cents, parts, row.disputed_cents, row.escrow_cents)


def digest_remainders(invoices: Collection[Invoice]) -> str | None:
    """For the log. None if each was issued open in full, as all were that 0.1.0 logged."""
    rows = PrintedRemainder.objects.filter(invoice__in=invoices).order_by("invoice_id")
    printed = list(rows.values_list("invoice__number", "parts", "disputed_cents", "escrow_cents"))
    return hashlib.sha256(canonical_json(printed).encode()).hexdigest() if printed else None
