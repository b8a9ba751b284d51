"""What issuing a run posts to the energy accounts."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from billing.settlement.models import AccountEntry, Run
from billing.settlement.queries.ledger import AccountKey, first_unissued_month
from customers.values.months import Month


class Move(NamedTuple):
    """An entry of the ledger before it is posted."""

    account: AccountKey
    kind: str
    kwh: int
    counts_from_month: Month


def plan_moves(run: Run) -> list[Move]:
    """The run's movement, or its difference from the run that it supersedes. A move of nothing opens its account."""
    moved: Counter[tuple[AccountKey, str]] = Counter()
    month = max(filter(None, [run.month.plus(1), first_unissued_month(run.provider)]))
    kind = AccountEntry.Kind.PRIOR_PERIOD if run.supersedes else AccountEntry.Kind.MOVEMENT
    sides = [(1, run), (-1, run.supersedes)] if run.supersedes else [(1, run)]
    for sign, side in sides:
        for key, movement_kwh, cashed_out_kwh in _movements(side):
            moved[key, kind] += sign * movement_kwh
            moved[key, AccountEntry.Kind.CASH_OUT] -= sign * cashed_out_kwh
    return [Move(key, own_kind, kwh, month) for (key, own_kind), kwh in moved.items()]


def _movements(run: Run) -> Iterator[tuple[AccountKey, int, int]]:
    for account in run.accounts.order_by("pk"):
        key = account.customer_id, account.resource_id, account.peak_class
        yield key, account.movement_kwh, account.cashed_out_kwh
