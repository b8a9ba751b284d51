"""How a higher app says that part of an invoice is disputed, or held in escrow."""

from collections.abc import Callable, Mapping
from datetime import date
from typing import NamedTuple

from billing.receivables.models import Key
from billing.receivables.queries.balances import AccountItem, first_invoice_ids


class SetAside(NamedTuple):
    """Both are still part of the balance, but neither is overdue. Escrow is the part of the dispute paid into it."""

    disputed_cents: int = 0
    escrow_cents: int = 0

    def within(self, item: AccountItem) -> "SetAside":
        """No more than is open."""
        disputed = min(max(self.disputed_cents, self.escrow_cents), max(item.open_cents, 0))
        return SetAside(disputed, min(self.escrow_cents, disputed))


Source = Callable[[date], Mapping[int, SetAside]]
_sources: list[Source] = []


def set_aside_source(source: Source) -> Source:
    """Register, when an app is ready, a function from a date to what was set aside then, by invoice id."""
    _sources.append(source)
    return source


def read_set_aside(as_of: date) -> dict[Key, SetAside]:
    found = [pair for source in _sources for pair in source(as_of).items()]
    firsts = first_invoice_ids() if found else {}
    amounts: dict[Key, SetAside] = {}
    for invoice_id, own in found:
        key = Key("invoice", firsts.get(invoice_id, invoice_id))
        earlier = amounts.get(key, SetAside())
        amounts[key] = SetAside(earlier.disputed_cents + own.disputed_cents, earlier.escrow_cents + own.escrow_cents)
    return amounts
