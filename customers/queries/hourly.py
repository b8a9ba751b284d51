"""Reading and writing a month of hourly values."""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from customers.models import Quality, SeriesVersion
from customers.models.resources import UNIT_MULTIPLIER
from customers.values.fine import INTERVALS_PER_HOUR, MILLIONTHS_PER_KW, PARTS_PER_KWH, Fine
from customers.values.months import Month
from customers.values.packing import Packed
from customers.values.units import MAX_KWH, Bools, Ints

BATCH = 500
MAX_TERMS_IN_64_BITS = 2**62 // (MAX_KWH * PARTS_PER_KWH)


@dataclass(frozen=True)
class Hourly:
    """A month of one series. Where `quality` is missing, `value` means nothing."""

    value: Ints
    quality: Ints
    source: Ints
    fine: Fine = field(default_factory=Fine)

    @classmethod
    def missing(cls, count: int) -> "Hourly":
        value, quality, source = np.zeros((3, count), dtype=np.int64)
        return cls(value, quality, source)

    @classmethod
    def of(cls, hours: Packed) -> "Hourly":
        return cls(hours["value"], hours["quality"], hours["source"], Fine.from_arrays(hours))

    def pack(self) -> Packed:
        return Packed.of({"value": self.value, "quality": self.quality, "source": self.source, **self.fine.to_arrays()})

    def __getitem__(self, hours: slice) -> "Hourly":
        return Hourly(self.value[hours], self.quality[hours], self.source[hours], self.fine[hours])

    def where(self, hours: Bools, otherwise: "Hourly") -> "Hourly":
        """This in some hours, and `otherwise` in the others."""
        value, quality, source = (
            np.where(hours, getattr(self, name), getattr(otherwise, name)) for name in ("value", "quality", "source")
        )
        return Hourly(value, quality, source, self.fine.where(hours, otherwise.fine))

    def differs(self, other: "Hourly") -> Bools:
        """In anything but the source."""
        differing: Bools = (self.value != other.value) | (self.quality != other.quality)
        return differing | self.fine.differs(other.fine, len(self.value)) if self.fine or other.fine else differing

    @property
    def parts(self) -> Ints:
        """Each hour's exact energy."""
        return self.value * PARTS_PER_KWH + self.fine.rests(len(self.value))

    @property
    def known(self) -> Bools:
        return self.quality != Quality.MISSING

    @property
    def digest(self) -> str:
        return hashlib.sha256(self.value.astype("<i8").tobytes() + self.quality.astype("u1").tobytes()).hexdigest()


@dataclass(frozen=True)
class Patch:
    """New values for the hours in `mentioned`. Both arrays span the whole month.

    `quality` is one Quality for all those hours, or an array with one for each hour of the month. Without `fine`
    the hours are whole and flat.
    """

    series_id: int
    value: Ints
    mentioned: Bools
    quality: Ints | Quality = Quality.ACTUAL
    fine: Fine = field(default_factory=Fine)

    @property
    def known(self) -> Bools:
        """The hours that it gives a value."""
        return self.mentioned & (self.quality != Quality.MISSING.value)

    def apply(self, old: Hourly, source_id: int) -> Hourly:
        quality = np.where(self.mentioned, self.quality, old.quality)
        known = quality != Quality.MISSING.value
        value = np.where(known, np.where(self.mentioned, self.value, old.value), 0)
        fine = self.fine.where(self.mentioned & known, old.fine.where(~self.mentioned))
        changed = Hourly(value, quality, old.source, fine).differs(old)
        return Hourly(value, quality, np.where(changed, source_id, old.source), fine)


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
    """A resource's schedule or metered value: the signed sum of its feeds' exact values, rounded once.

    A tag is zero outside its dates. A meter never is: an hour that no meter covers is missing.
    """
    plain = all(abs(term.multiplier_ppm) == UNIT_MULTIPLIER for term in terms)
    exact = fractions_count([term.multiplier_ppm for term in terms]) and any(
        term.hourly and term.hourly.fine.rest is not None for term in terms
    )
    total = np.zeros(count, dtype=np.int64 if plain and len(terms) <= MAX_TERMS_IN_64_BITS else object)
    covered = np.full(count, are_tags and bool(terms))
    missing, estimated = np.zeros((2, count), dtype=np.bool_)
    for term in terms:
        span = slice(term.hours.start, term.hours.stop)
        hourly = term.hourly or Hourly.missing(count)
        covered[span] = True
        missing[span] |= hourly.quality[span] == Quality.MISSING.value
        estimated[span] |= hourly.quality[span] == Quality.ESTIMATED.value
        factor = term.multiplier_ppm // UNIT_MULTIPLIER if plain else term.multiplier_ppm
        total[span] += (hourly.parts if exact else hourly.value)[span].astype(total.dtype, copy=False) * factor
    if (divisor := (1 if plain else UNIT_MULTIPLIER) * (PARTS_PER_KWH if exact else 1)) > 1:
        size = (abs(total) + divisor // 2) // divisor
        total = np.where(total < 0, -size, size)
    return Summed(total.astype(np.int64, copy=False), missing | ~covered, estimated)


def sum_intervals(terms: list[Term], count: int) -> Ints | None:
    """The same sum in each 5 minutes, rounded once to a kW. None if every hour is flat."""
    given = [(term, term.hourly) for term in terms if term.hourly]
    if all(hourly.fine.intervals is None for _, hourly in given):
        return None
    plain = all(abs(term.multiplier_ppm) == UNIT_MULTIPLIER for term in terms)
    fits = plain and INTERVALS_PER_HOUR * len(terms) <= MAX_TERMS_IN_64_BITS
    total = np.zeros((count, INTERVALS_PER_HOUR), dtype=np.int64 if fits else object)
    for term, hourly in given:
        span = slice(term.hours.start, term.hours.stop)
        parts = hourly.fine.levels(hourly.parts, PARTS_PER_KWH // MILLIONTHS_PER_KW)[span]
        factor = term.multiplier_ppm // UNIT_MULTIPLIER if plain else term.multiplier_ppm
        total[span] += parts.astype(total.dtype, copy=False) * factor
    divisor = PARTS_PER_KWH * (1 if plain else UNIT_MULTIPLIER)
    size = ((abs(total) + divisor // 2) // divisor).astype(np.int64, copy=False)
    return np.where(total < 0, -size, size)


def fractions_count(multipliers_ppm: Sequence[int]) -> bool:
    """Whether fractions of a kWh can change the sum of these feeds. One feed, taken as it is, rounds as it did."""
    return len(multipliers_ppm) > 1 or any(abs(ppm) != UNIT_MULTIPLIER for ppm in multipliers_ppm)


def read_versions(version_ids: Iterable[int]) -> Mapping[int, Hourly]:
    """By version id."""
    versions = SeriesVersion.objects.filter(pk__in=list(version_ids))
    return {pk: Hourly.of(hours) for pk, hours in versions.values_list("pk", "hours")}
