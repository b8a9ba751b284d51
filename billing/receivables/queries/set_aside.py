"""How a higher app says that part of an invoice is disputed, or held in escrow."""

from collections.abc import Callable, Iterable
from datetime import date
from typing import NamedTuple, Protocol

from billing.receivables.models import Key
from billing.receivables.queries.matching.documents import first_invoice_ids


class Open(Protocol):
    open_cents: int


class SetAside(NamedTuple):
    """Both are still part of the balance, but neither is overdue. Escrow is the part of the dispute paid into it."""

    disputed_cents: int = 0
    escrow_cents: int = 0

    def within(self, item: Open) -> "SetAside":
        """No more than is open."""
        disputed = min(max(self.disputed_cents, self.escrow_cents), max(item.open_cents, 0))
        return SetAside(disputed, min(self.escrow_cents, disputed))


# An invoice's id, a day, and by how much what is set aside rose then.
Rise = tuple[int, date, SetAside]
Source = Callable[[], Iterable[Rise]]
_sources: list[Source] = []


def set_aside_source(source: Source) -> Source:
    """Register it when an app is ready."""
    _sources.append(source)
    return source


def list_set_aside() -> list[Rise]:
    return [rise for source in _sources for rise in source()]


def read_set_aside(as_of: date) -> dict[Key, SetAside]:
    found = [(invoice_id, own) for invoice_id, day, own in list_set_aside() if day <= as_of]
    firsts = first_invoice_ids() if found else {}
    amounts: dict[Key, SetAside] = {}
    for invoice_id, own in found:
        key = Key("invoice", firsts.get(invoice_id, invoice_id))
        earlier = amounts.get(key, SetAside())
        amounts[key] = SetAside(earlier.disputed_cents + own.disputed_cents, earlier.escrow_cents + own.escrow_cents)
    return {key: own for key, own in amounts.items() if any(own)}
