"""Reading and writing a month of hourly values."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from customers.models import Quality, SeriesVersion
from customers.models.resources import UNIT_MULTIPLIER
from customers.values.months import Month
from customers.values.packing import Packed
from customers.values.units import Bools, Ints

BATCH = 500


@dataclass(frozen=True)
class Hourly:
    """A month of one series. Where `quality` is missing, `value` means nothing."""

    value: Ints
    quality: Ints
    source: Ints

    @classmethod
    def missing(cls, count: int) -> "Hourly":
        return cls(*np.zeros((3, count), dtype=np.int64))

    @classmethod
    def of(cls, hours: Packed) -> "Hourly":
        return cls(hours["value"], hours["quality"], hours["source"])

    @property
    def known(self) -> Bools:
        return self.quality != Quality.MISSING

    @property
    def digest(self) -> str:
        return hashlib.sha256(self.value.astype("<i8").tobytes() + self.quality.astype("u1").tobytes()).hexdigest()


@dataclass(frozen=True)
class Patch:
    """New values for the hours in `mentioned`. Both arrays span the whole month.

    `quality` is one Quality for all those hours, or an array with one for each hour of the month.
    """

    series_id: int
    value: Ints
    mentioned: Bools
    quality: Ints | Quality = Quality.ACTUAL

    def apply(self, old: Hourly, source_id: int) -> Hourly:
        quality = np.where(self.mentioned, self.quality, old.quality)
        value = np.where(quality == Quality.MISSING, 0, np.where(self.mentioned, self.value, old.value))
        changed = (value != old.value) | (quality != old.quality)
        source = np.where(quality == Quality.MISSING, 0, np.where(changed, source_id, old.source))
        return Hourly(value, quality, source)


def read_current(month: Month, series_ids: Iterable[int]) -> dict[int, Hourly]:
    """By series id. A series with nothing stored for the month is left out."""
    versions = SeriesVersion.current(month, series__in=list(series_ids))
    return {series_id: Hourly.of(hours) for series_id, hours in versions.values_list("series", "hours")}


@dataclass(frozen=True)
class Term:
    """One meter or tag in a sum: its values (None if the month has none), multiplier and hours."""

    hourly: Hourly | None
    multiplier_ppm: int
    hours: range


@dataclass(frozen=True)
class Summed:
    kwh: Ints
    missing: Bools
    estimated: Bools


def sum_terms(terms: list[Term], count: int, *, are_tags: bool) -> Summed:
    """A resource's schedule or metered value: the signed sum of its feeds, rounded once.

    A tag is zero outside its dates. A meter never is: an hour that no meter covers is missing.
    """
    plain = all(abs(term.multiplier_ppm) == UNIT_MULTIPLIER for term in terms)
    total = np.zeros(count, dtype=np.int64 if plain else object)
    covered = np.full(count, are_tags and bool(terms))
    missing, estimated = np.zeros((2, count), dtype=np.bool_)
    for term in terms:
        span = slice(term.hours.start, term.hours.stop)
        hourly = term.hourly or Hourly.missing(count)
        covered[span] = True
        missing[span] |= hourly.quality[span] == Quality.MISSING.value
        estimated[span] |= hourly.quality[span] == Quality.ESTIMATED.value
        factor = term.multiplier_ppm // UNIT_MULTIPLIER if plain else term.multiplier_ppm
        total[span] += hourly.value[span].astype(total.dtype, copy=False) * factor
    if not plain:
        size = (abs(total) + UNIT_MULTIPLIER // 2) // UNIT_MULTIPLIER
        total = np.where(total < 0, -size, size).astype(np.int64)
    return Summed(total, missing | ~covered, estimated)


def read_versions(version_ids: Iterable[int]) -> Mapping[int, Hourly]:
    """By version id."""
    versions = SeriesVersion.objects.filter(pk__in=list(version_ids))
    return {pk: Hourly.of(hours) for pk, hours in versions.values_list("pk", "hours")}
