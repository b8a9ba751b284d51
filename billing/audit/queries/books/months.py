"""The months of the books, for their list."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from django.db.models import Count

from billing.audit.queries.books.journal import Journal
from billing.periods.models import ClosedEntry, ClosedMonth
from customers.models import Provider
from customers.values.months import Month


class BookMonth(NamedTuple):
    month: Month
    is_over: bool
    is_closed: bool
    closed: ClosedMonth | None  # None before the month of the first entry
    reopened: ClosedMonth | None  # its last closing, if that no longer stands
    entry_count: int


def list_months(provider: Provider, journal: Journal) -> list[Month]:
    """Newest first, back to the first that has service to bill or an entry."""
    this_month = provider.local_month()
    starts = [this_month.plus(-1), journal.first_open_month(provider), *journal.closed_ids]
    return min(filter(None, starts)).through(this_month)[::-1]


def read_months(provider: Provider, journal: Journal, months: Sequence[Month]) -> list[BookMonth]:
    closings = ClosedMonth.objects.filter(month__in=months).select_related("closed_by", "reopening__reopened_by")
    newest = {own.month: own for own in closings}
    entries = ClosedEntry.objects.filter(closed__in=newest.values()).exclude(postings=[]).order_by()
    counts: dict[Month, int] = defaultdict(int, entries.values_list("closed__month").annotate(Count("pk")))
    rows = []
    for month in months:
        last = newest.get(month)
        closed, reopened = (None, last) if hasattr(last, "reopening") else (last, None)
        is_over = month < provider.local_month()
        rows.append(BookMonth(month, is_over, journal.is_closed(month), closed, reopened, counts[month]))
    return rows
