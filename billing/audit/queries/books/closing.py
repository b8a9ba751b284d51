"""The effects of closing and of reopening the books, as plain values. Pages show them, and the actions do just that."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import cached_property
from typing import Any, NamedTuple

from django.db.models import F

from billing.audit.queries.books.accruals import accrue
from billing.audit.queries.books.entries import JournalEntry, read_stored
from billing.audit.queries.books.journal import Journal
from billing.audit.queries.books.restating import Restatement, restate
from billing.audit.queries.books.unbilled import ChosenRuns, UnbilledMonth, list_unbilled
from billing.invoices.queries.effects.effect import digest_of
from billing.periods.models import ClosedEntry, ClosedMonth
from customers.models import Provider
from customers.platform.activity import canonical_json
from customers.values.dates import show_day
from customers.values.months import DAY, Month


def digest_month(month: str, entries: Iterable[JournalEntry], accrued: list[dict[str, Any]]) -> str:
    digest = hashlib.sha256(canonical_json([month, accrued]).encode())
    for entry in entries:
        digest.update(canonical_json(list(entry.columns().values())).encode())
    return digest.hexdigest()


def name_months(months: Iterable[Month]) -> str:
    each = sorted(months)
    return " to ".join(month.label for month in sorted({each[0], each[-1]}))


@dataclass
class ClosingPlan:
    through: Month
    entries: dict[Month, list[JournalEntry]] = field(default_factory=dict)  # of each month that it closes
    unbilled: list[UnbilledMonth] = field(default_factory=list)
    blocker: str | None = None

    @property
    def all_entries(self) -> list[JournalEntry]:
        """Those that post something. The others are stored only so that a later setting cannot make them post."""
        return [entry for own in self.entries.values() for entry in own if entry.postings]

    def accrued(self, month: Month) -> list[dict[str, Any]]:
        """For the ClosedMonth. Only the last month accrues, since earlier ones may be in the general ledger already."""
        return [
            {
                "month": own.month,
                "run_id": own.chosen and own.chosen.run.pk,
                "run_number": own.chosen and own.chosen.run.number,
                "accrued_cents": own.accrued_cents,
                "left_out": [left._asdict() for left in own.left_out],
            }
            for own in self.unbilled
            if month == self.through
        ]

    @cached_property
    def digests(self) -> dict[Month, str]:
        return {month: digest_month(month, own, self.accrued(month)) for month, own in self.entries.items()}

    @property
    def digest(self) -> str:
        return digest_of(self.digests)


def plan_closing(provider: Provider, through: Month, runs: ChosenRuns, *, now: datetime | None = None) -> ClosingPlan:
    plan, journal = ClosingPlan(through), Journal()
    if journal.closed_through and journal.is_closed(through):
        plan.blocker = f"The books are already closed through {journal.closed_through.label}."
    elif through >= provider.local_month(now):
        plan.blocker = f"{through.label} is not over yet. It can be closed from {show_day(through.last_date + DAY)}."
    else:
        months = min(journal.first_open_month(provider) or through, through).through(through)
        plan.entries = {month: journal.entries(month) for month in months}
        plan.unbilled = list_unbilled(provider, through, runs)
        plan.entries[through] += accrue(journal.chart, through, plan.unbilled)
        faults = [*(own.fault for own in plan.unbilled), *(entry.imbalance for entry in plan.all_entries)]
        accounts = journal.chart.accounts
        if accounts["unbilled"].code == accounts["receivable"].code:
            faults.append("Accruals would post to accounts receivable. Give them a code of their own first.")
        plan.blocker = next(filter(None, faults), None)
    return plan


class Moved(NamedTuple):
    entry: JournalEntry
    to_date: date


@dataclass
class ReopeningPlan:
    months: list[ClosedMonth] = field(default_factory=list)  # oldest first
    accruals: list[tuple[Month, int]] = field(default_factory=list)  # those that it withdraws, by month's end
    moved: list[Moved] = field(default_factory=list)  # late entries, which go back towards their own dates
    restated: Restatement = field(default_factory=Restatement)
    blocker: str | None = None

    @property
    def digest(self) -> str:
        moved = [own.entry.name for own in self.moved]
        return digest_of([own.pk for own in self.months], moved, self.restated.accounts, self.restated.fed_cents)


def plan_reopening(month: Month) -> ReopeningPlan:
    """Every later month reopens with it."""
    journal = Journal()
    if not journal.is_closed(month):
        return ReopeningPlan(blocker=f"The books of {month.label} are not closed.")
    months = list(ClosedMonth.objects.filter(pk__in=journal.closed_ids.values(), month__gte=month))
    stored = ClosedEntry.objects.filter(closed__in=months)
    late = [*read_stored(stored.exclude(real_date=F("posted_date"))), *journal.late_entries()]
    first_open_date = month.first_date if month > min(journal.closed_ids) else date.min
    moves = (Moved(entry, max(entry.real_date, first_open_date)) for entry in late if entry.postings)
    return ReopeningPlan(
        months,
        [(own.month, own.accrued_cents) for own in months if any(one["run_id"] for one in own.accrued)],
        [move for move in moves if move.to_date != move.entry.posted_date],
        restate(journal.chart, stored),
    )
