"""What a revert would do, so that it can be shown first."""

import hashlib
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from billing.intake.models import Reversal
from billing.intake.queries.history.deliveries import History, each_history, list_given, standing_sources
from billing.intake.queries.history.old_imports import list_unknown_repeats
from billing.intake.queries.history.replaying import Replay
from billing.intake.queries.tags.replacing import TagChanges
from billing.intake.queries.tags.withdrawing import is_tag_import, preview_tag_revert
from billing.intake.queries.uploads.undoing import plan_undoing
from customers.models import Feed, Provider, Series, Source
from customers.models.dates import overlaps
from customers.models.resources import UNIT_MULTIPLIER
from customers.queries.hourly import Hourly
from customers.values.fine import PARTS_PER_KWH
from customers.values.months import Month
from customers.values.units import Ints, divide_rounding
from customers.values.wording import count_of
from tariffs.models import BilledMonth


class Fates(NamedTuple):
    """Counts of hours. Each that the source gave is in exactly one."""

    missing_hours: int = 0
    earlier_hours: int = 0
    staying_hours: int = 0  # since another source gives them too
    replaced_hours: int = 0  # by something later, which stays

    @property
    def changed_hours(self) -> int:
        return self.missing_hours + self.earlier_hours

    def __str__(self) -> str:
        words = ("now missing", "back at earlier values", "kept, as another source gives the same", "replaced since")
        return (
            ", ".join(f"{count_of(n, 'hour')} {word}" for n, word in zip(self, words, strict=True) if n) or "no hours"
        )


class SeriesRevert(NamedTuple):
    """One month of one series. The figures are its kWh, times any multiplier, or its mean price."""

    series_id: int
    name: str
    kind: str
    month: Month
    fates: Fates
    before: int | None
    after: int | None
    is_multiplied: bool


@dataclass(frozen=True)
class RevertPreview:
    series: list[SeriesRevert] = field(default_factory=list)
    tags: TagChanges | None = None
    setup: list[str] = field(default_factory=list)  # what becomes of the profile and feeds that the import set up
    issued_months: list[Month] = field(default_factory=list)
    unknowns: list[str] = field(default_factory=list)

    @property
    def fates(self) -> Fates:
        return Fates(*map(sum, zip(*(one.fates for one in self.series), strict=True)))

    @property
    def energy_kwh(self) -> list[tuple[str, int, int]]:
        """Each kind of energy, before and after."""
        return [
            (str(kind.label).lower(), sum(one.before or 0 for one in own), sum(one.after or 0 for one in own))
            for kind in (Series.Kind.SCHEDULE, Series.Kind.METER, Series.Kind.MARKET)
            if (own := [one for one in self.series if one.kind == kind])
        ]

    @property
    def fingerprint(self) -> str:
        return hashlib.sha256(repr(self).encode()).hexdigest()


def why_not_revertible(source: Source) -> str:
    if source.kind == Source.Kind.REVERT:
        return "A revert cannot be reverted. Import the file, or make the edit, again."
    if Reversal.objects.filter(source=source).exists() or not standing_sources().filter(pk=source.pk).exists():
        return f"{source} has already been reverted."
    if source.versions.filter(series__derived__isnull=False).exists() and not is_tag_import(source):
        return "This followed from a change of points. To undo it, map the points as they were."
    return ""


def list_months(source: Source) -> list[Month]:
    return list(list_given([source.pk]))


def preview_revert(provider: Provider, source: Source) -> RevertPreview:
    """Stores nothing."""
    if is_tag_import(source):
        tags = preview_tag_revert(provider, source)
        return RevertPreview(tags=tags, setup=plan_undoing(source), issued_months=list_issued(tags.months))
    return sum_up(source, [row for row, _ in each_restored(provider, source)])


def sum_up(source: Source, rows: list[SeriesRevert]) -> RevertPreview:
    months = sorted({row.month for row in rows if row.fates.changed_hours})
    unknowns = list_unknown_repeats(months, source) if months and not source.keeps_fine_values else []
    in_order = sorted(rows, key=lambda row: (not row.fates.changed_hours, row.month, row.name, row.kind))
    return RevertPreview(in_order, setup=plan_undoing(source), issued_months=list_issued(months), unknowns=unknowns)


def list_issued(months: Iterable[Month]) -> list[Month]:
    return sorted(set(BilledMonth.objects.filter(month__in=list(months)).values_list("month", flat=True)))


def each_restored(provider: Provider, source: Source) -> Iterator[tuple[SeriesRevert, Hourly]]:
    """Month by month, each series that the source gave, as it would stand had the source never come."""
    own_ids = [source.pk, *standing_sources().filter(refinement__original=source).values_list("pk", flat=True)]
    names = {pk: (name, kind) for pk, name, kind in Series.objects.values_list("pk", "name", "kind")}
    for month, series_ids in list_given(own_ids).items():
        multipliers = read_multipliers(provider, month)
        for series_id, history in each_history(month, series_ids):
            restored, fates = _restore(history, own_ids)
            (name, kind), ppm = names[series_id], multipliers.get(series_id)
            before, after = (measure(hourly, kind, ppm) for hourly in (history.stored, restored))
            yield SeriesRevert(series_id, name, kind, month, fates, before, after, ppm is not None), restored


def _restore(history: History, own_ids: list[int]) -> tuple[Hourly, Fates]:
    stored, with_it, without = history.stored, Replay(history).standing, Replay(history, own_ids).standing
    # Only where this source makes a difference, since 0.1.0's own reverts did not always end as a replay does.
    affected = with_it.differs(without) | (with_it.source != without.source) | np.isin(stored.source, own_ids)
    restored = without.where(affected, stored)
    changed = restored.differs(stored)
    given, agrees = np.zeros((2, len(changed)), np.bool_)
    for delivery in history.deliveries:
        if delivery.giver.pk in own_ids:
            given |= delivery.hours
            agrees = np.where(delivery.hours, ~delivery.given.differs(stored), agrees)
    masks = changed & ~restored.known, changed & restored.known, ~changed & agrees, ~changed & given & ~agrees
    return restored, Fates(*(int(mask.sum()) for mask in masks))


def read_multipliers(provider: Provider, month: Month) -> dict[int, Ints]:
    """Each hour's size of multiplier, for the series that have one. A shared series takes its largest."""
    hours = provider.hours(month)
    feeds = Feed.objects.filter(overlaps(month.first_date, month.last_date))
    scaled = feeds.exclude(multiplier_ppm__in=(UNIT_MULTIPLIER, -UNIT_MULTIPLIER)).values("series")
    sizes: dict[int, Ints] = defaultdict(lambda: np.zeros(hours.count, np.int64))
    columns = ("series", "multiplier_ppm", "start_date", "end_date")
    for series_id, ppm, *dates in feeds.filter(series__in=scaled).values_list(*columns):
        sizes[series_id] = np.maximum(sizes[series_id], hours.mask(hours.of_dates(*dates)) * abs(ppm))
    return dict(sizes)


def measure(hourly: Hourly, kind: str, multipliers_ppm: Ints | None) -> int | None:
    if not (known_hours := int(hourly.known.sum())):
        return None
    if kind == Series.Kind.PRICE:
        return divide_rounding(int(hourly.value.sum()), known_hours)
    if multipliers_ppm is None:
        return int(hourly.value.sum())
    products = (parts * ppm for parts, ppm in zip(hourly.parts.tolist(), multipliers_ppm.tolist(), strict=True))
    return sum(divide_rounding(product, PARTS_PER_KWH * UNIT_MULTIPLIER) for product in products)
