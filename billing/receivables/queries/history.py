"""What has been set against one item."""

from typing import NamedTuple

from billing.receivables.models import Application, Key
from billing.receivables.queries.balances import AccountItem, find_items


class Match(NamedTuple):
    application: Application
    other: AccountItem


def list_matches(key: Key) -> list[Match]:
    """By date, without those that have been undone."""
    rows = Application.in_force().filter(Application.touching(key)).order_by("applied_date", "pk")
    pairs = [(row, row.credit if row.debit == key else row.debit) for row in rows]
    items = find_items([other for _, other in pairs])
    return [Match(row, items[other]) for row, other in pairs]
