"""Lays out values that a program posts one hour at a time, as a file's would be."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import NamedTuple

import numpy as np

from billing.intake.reading import FileSeries, MonthValues
from customers.errors import Refused
from customers.models import Provider, Quality, Series
from customers.values.fine import INTERVALS_PER_HOUR, PARTS_PER_KWH, Fine
from customers.values.months import FIRST_YEAR, LAST_YEAR, Month


class PostedHour(NamedTuple):
    series: Series
    starts_at: datetime
    value: int  # kWh, or 10⁻⁵ $/MWh
    quality: Quality = Quality.ACTUAL
    rest: int = 0  # see `Fine`
    intervals: tuple[int, ...] = ()  # likewise; none if the hour is flat


def lay_out(provider: Provider, posted: Iterable[PostedHour]) -> Iterator[tuple[FileSeries, int]]:
    """Each series with its id."""
    gathered: dict[Series, dict[Month, dict[int, PostedHour]]] = defaultdict(lambda: defaultdict(dict))
    for hour in posted:
        series, starts_at = hour.series, hour.starts_at
        if starts_at.utcoffset() is None or not FIRST_YEAR < starts_at.year < LAST_YEAR:
            raise Refused(f"{starts_at.isoformat()} needs a UTC offset and a year from 1971 to 2198.", field="hour")
        hours = provider.hours(provider.local_month(starts_at))
        position = hours.position_of(starts_at)
        if hours.start_of(position).timestamp() != starts_at.timestamp():
            raise Refused(f"{starts_at.isoformat()} is not the start of an hour.", field="hour")
        if abs(hour.value) >= 2**63 or 2 * abs(hour.rest) > PARTS_PER_KWH:
            raise Refused(f"{series.name}: the value in {hours.name(position)} is far past the limit.", field="value")
        first = gathered[series][hours.month].setdefault(position, hour)
        if first[2:] != hour[2:]:
            what = "values" if first.quality == hour.quality else "qualities"
            raise Refused(f"{series.name} has two different {what} for {hours.name(position)}.", field="value")
    for series, months in gathered.items():
        laid = {month: _lay_month(given, provider.hours(month).count) for month, given in months.items()}
        yield FileSeries(series.name, series.name, "", series.kind == Series.Kind.PRICE, laid), series.pk


def _lay_month(given: dict[int, PostedHour], count: int) -> MonthValues:
    table, listed = np.zeros((count, 3), np.int64), np.zeros(count, np.bool_)
    table[list(given)], listed[list(given)] = [hour[2:5] for hour in given.values()], True
    value, quality, rest = table.T
    known, estimated = quality != Quality.MISSING.value, quality == Quality.ESTIMATED.value
    shapes = np.zeros((count, INTERVALS_PER_HOUR), np.int64)
    for position, hour in given.items():
        if hour.intervals:
            shapes[position] = hour.intervals
    return MonthValues(
        value * known, known, listed & ~known, estimated, listed & ~known, Fine(rest, shapes).where(known)
    )
