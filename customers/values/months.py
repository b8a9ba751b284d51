"""Months, and hours as positions in them. A local time is never a key: the autumn one repeats."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from functools import cached_property, lru_cache
from typing import Self
from zoneinfo import ZoneInfo

import numpy as np

from customers.values.dates import show_days_in
from customers.values.units import Bools, Ints
from customers.values.zones import Clock, read_offsets, zone_named

HOUR = timedelta(hours=1)
DAY = timedelta(days=1)
FIRST_YEAR, LAST_YEAR = 1970, 2199


class Month(str):
    """`YYYY-MM`. Being that text, it sorts, serialises and goes in a URL as it is."""

    __slots__ = ()

    def __new__(cls, text: str) -> Self:
        if not re.fullmatch(r"[0-9]{4}-(0[1-9]|1[0-2])", text) or not FIRST_YEAR <= int(text[:4]) <= LAST_YEAR:
            raise ValueError(f"'{text}' is not a month from {FIRST_YEAR} to {LAST_YEAR}, written YYYY-MM.")
        return super().__new__(cls, text)

    @classmethod
    def of(cls, day: date) -> Self:
        return cls(f"{day.year:04}-{day.month:02}")

    @property
    def first_date(self) -> date:
        return date(int(self[:4]), int(self[5:]), 1)

    @property
    def last_date(self) -> date:
        return (self.first_date + 31 * DAY).replace(day=1) - DAY

    @property
    def label(self) -> str:
        return f"{self.first_date:%B %Y}"

    def plus(self, months: int) -> "Month":
        year, index = divmod(self._ordinal + months, 12)
        return Month(f"{year:04}-{index + 1:02}")

    def since(self, other: "Month") -> int:
        return self._ordinal - other._ordinal

    def through(self, last: "Month") -> list["Month"]:
        return [self.plus(step) for step in range(last.since(self) + 1)]

    @property
    def _ordinal(self) -> int:
        return int(self[:4]) * 12 + int(self[5:]) - 1


@dataclass(frozen=True)
class MonthHours:
    """The hours of one month in one zone. Position 0 starts at local midnight on the 1st."""

    month: Month
    timezone: str
    zone: ZoneInfo = None  # type: ignore[assignment]  # by default, the one of that name

    def __post_init__(self) -> None:
        object.__setattr__(self, "zone", self.zone or zone_named(self.timezone))

    @cached_property
    def clock(self) -> Clock:
        return Clock(
            self.count, read_offsets(self.zone, int(self.starts_at.timestamp()), int(self.ends_at.timestamp()))
        )

    @cached_property
    def starts_at(self) -> datetime:
        return self._midnight(self.month.first_date)

    @cached_property
    def ends_at(self) -> datetime:
        return self._midnight(self.month.last_date + DAY)

    @cached_property
    def count(self) -> int:
        return (self.ends_at - self.starts_at) // HOUR

    def start_of(self, position: int) -> datetime:
        return self.starts_at + int(position) * HOUR

    def local(self, position: int) -> datetime:
        return self.start_of(position).astimezone(self.zone)

    def position_of(self, instant: datetime) -> int:
        """The hour that holds an instant; outside 0..count-1 if the month does not."""
        return (instant.astimezone(UTC) - self.starts_at) // HOUR

    def of_dates(self, first: date | None, last: date | None) -> range:
        """The hours of the inclusive dates that fall in this month. None is open-ended."""
        first = max(first or date.min, self.month.first_date)
        last = min(last or date.max, self.month.last_date)
        if first > last:
            return range(0)
        return range(self.position_of(self._midnight(first)), self.position_of(self._midnight(last + DAY)))

    def overlapping(self, starts_at: datetime, ends_at: datetime) -> range:
        """Every clock hour that the half-open period touches."""
        stop = -((self.starts_at - ends_at.astimezone(UTC)) // HOUR)
        start, stop = max(self.position_of(starts_at), 0), min(stop, self.count)
        return range(start, stop) if start < stop else range(0)

    def mask(self, hours: range) -> Bools:
        chosen = np.zeros(self.count, dtype=np.bool_)
        chosen[hours.start : hours.stop] = True
        return chosen

    def stamp(self, position: int) -> str:
        """The hour's start in ISO 8601 with its offset."""
        return self.local(position).isoformat(timespec="minutes")

    @cached_property
    def stamps(self) -> tuple[str, ...]:
        return tuple(map(self.stamp, range(self.count)))

    @cached_property
    def days(self) -> Ints:
        """Each hour's date, counted from 0."""
        return np.array([self.local(position).day - 1 for position in range(self.count)], dtype=np.int64)

    def hour_ending(self, position: int) -> str:
        """`HE01` to `HE24`; the repeated autumn hour is `HE02*`."""
        start = self.local(position)
        return f"HE{start.hour + 1:02}{'*' if start.fold else ''}"

    def name(self, position: int) -> str:
        """`Dec 4, 2026 HE15`, for people."""
        return show_days_in(self.label(position))

    def name_span(self, hours: range) -> str:
        return show_days_in(self.describe(hours))

    def label(self, position: int) -> str:
        """`2026-12-04 HE15`, in files and the API, as is `describe`."""
        return f"{self.local(position):%Y-%m-%d} {self.hour_ending(position)}"

    def describe(self, hours: range) -> str:
        if len(hours) == 1:
            return self.label(hours[0])
        return f"{self.label(hours[0])} to {self.label(hours[-1])} ({len(hours)} hours)"

    def _midnight(self, day: date) -> datetime:
        return datetime.combine(day, time(), self.zone).astimezone(UTC)


def show_clock(hour_ending: str) -> str:
    """`14:00 to 15:00` for `HE15`."""
    end = int(hour_ending[2:4])
    return f"{end - 1:02}:00 to {end:02}:00{', repeated in autumn' * hour_ending.endswith('*')}"


def month_hours(month: str, timezone: str) -> MonthHours:
    return hours_in(zone_named(timezone), month)


@lru_cache(maxsize=512)
def hours_in(zone: ZoneInfo, month: str) -> MonthHours:
    return MonthHours(Month(month), zone.key, zone)


def stretches(mask: Bools) -> Iterator[range]:
    """Each unbroken run of true positions."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return map(range, edges[::2], edges[1::2])
