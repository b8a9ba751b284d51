"""Which records an export takes, and how far through them it is."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime
from typing import Any, TypeVar

from django.db.models import Model, QuerySet

from billing.audit.models import Export
from billing.audit.queries.batches import in_batches
from billing.settlement.models import IssuedRun, Run
from customers.values.months import Month

T = TypeVar("T")
M = TypeVar("M", bound=Model)


class Scope:
    def __init__(self, export: Export, on_progress: Callable[[], None] = lambda: None) -> None:
        self.provider, self.customer_id, self.by_issue_date = export.provider, export.customer_id, export.by_issue_date
        self.search: dict[str, str] = export.search
        self.first_month, self.last_month = export.first_month, export.last_month
        self.dates = self.first_month.first_date, self.last_month.last_date
        self.starts_at = self.provider.hours(self.first_month).starts_at
        self.ends_at = self.provider.hours(self.last_month).ends_at
        self._on_progress = on_progress
        self._begun = False
        self._loops: list[list[int]] = []  # done and in all, outermost first

    @property
    def percent_done(self) -> int:
        share = 99 if self._begun and not self._loops else 0
        for done, total in reversed(self._loops):
            share = (100 * done + share) // max(total, done + 1)
        return min(share, 99)

    def own(self, rows: QuerySet[Any], customer: str = "customer") -> QuerySet[Any]:
        return rows.filter(**{customer: self.customer_id}) if self.customer_id else rows

    def each(self, things: Sequence[T]) -> Iterator[T]:
        """Loop over them, counting towards the progress."""
        return self._count(things, len(things))

    def batches(self, rows: QuerySet[M], size: int = 1000, *, by: str = "pk") -> Iterator[list[M]]:
        return self._count(in_batches(rows, size, by=by), -(-rows.count() // size))

    def walk(self, rows: QuerySet[M], size: int = 1000, *, by: str = "pk") -> Iterator[M]:
        return (row for batch in self.batches(rows, size, by=by) for row in batch)

    def months(self) -> Iterator[Month]:
        return self.each(self.first_month.through(self.last_month))

    def runs(self) -> Iterator[tuple[Run, str]]:
        """Each month's latest issued run, or else its newest draft, and which of those it is."""
        chosen = []
        for month in self.first_month.through(self.last_month):
            if issue := IssuedRun.latest_of(month):
                chosen.append((issue.run_id, "billed elsewhere" if issue.billed_elsewhere else "issued"))
            elif draft := Run.settled().filter(month=month).first():
                chosen.append((draft.pk, "draft"))
        return ((Run.objects.get(pk=pk), status) for pk, status in self.each(chosen))

    def local(self, instant: datetime | None) -> datetime | None:
        return instant.astimezone(self.provider.zone).replace(microsecond=0) if instant else None

    def _count(self, things: Iterable[T], total: int) -> Iterator[T]:
        loop, self._begun = [0, total], True
        self._loops.append(loop)
        for thing in things:
            self._on_progress()
            yield thing
            loop[0] += 1
        self._loops.pop()
