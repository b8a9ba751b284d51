"""The parts of write-offs that a correction or a payment has undone, and the entries that say so."""

from collections import Counter
from collections.abc import Iterable
from datetime import date, timedelta

from billing.receivables.models import Key
from billing.receivables.queries.matching.facts import Change, Facts, pair_corrections
from billing.receivables.queries.matching.rules import match_account


def list_lapses(facts: Facts) -> set[Change]:
    """Each write-off's lapses, by the day from which its customer's balance shows them."""
    if not any(own.is_write_off for own in facts.items):
        return set()
    # A reversal or a correction rewrites the past, so the account is worked through again from each.
    reversals = {own.reversed_date for own in facts.items if own.reversed_date}
    starts = sorted(
        {
            date.min,
            *reversals,
            *(own.day for own, _ in pair_corrections(sorted(facts.items, key=lambda own: own.place))),
        }
    )
    changes: Counter[tuple[Key, date]] = Counter()
    earlier: list[Change] = []
    for start, end in zip(starts, [*(day - timedelta(1) for day in starts[1:]), date.max], strict=True):
        changes.subtract(_sum(own._replace(day=start) for own in earlier))
        earlier = match_account(facts, end).lapses
        changes.update(_sum(own._replace(day=max(own.day, start)) for own in earlier))
    return {Change(key, day, cents) for (key, day), cents in changes.items() if cents}


def plan_write_backs(facts: Facts, *, before: Facts | None = None) -> list[Change]:
    """The entries still to be stored: of every write-off, or of those that have been touched since `before`.

    Release 0.1.0 stored none, and one that it left too large waits for an approver.
    """
    lapses = list_lapses(facts)
    missing = _sum(lapses)
    missing.subtract(_sum(facts.written_back))
    touched = None if before is None else {own.key for own in lapses ^ list_lapses(before)}
    planned = [Change(key, day, cents) for (key, day), cents in missing.items() if cents]
    return sorted((own for own in planned if touched is None or own.key in touched), key=lambda own: (own.day, own.key))


def _sum(changes: Iterable[Change]) -> Counter[tuple[Key, date]]:
    sums: Counter[tuple[Key, date]] = Counter()
    for key, day, cents in changes:
        sums[key, day] += cents
    return sums
