"""Spreads daily and monthly prices over their on-peak and off-peak hours."""

from functools import lru_cache

import numpy as np

from billing.intake.reading import limits
from billing.intake.reading.hours.entries import Entries
from billing.intake.reading.hours.placing import Window
from billing.intake.reading.options import ReadOptions
from billing.intake.reading.spelling.zones import to_instant, to_minutes
from customers.values.months import Month, month_hours
from customers.values.units import Ints
from tariffs.engine.peak import on_peak_hours


class Spreader:
    def __init__(self, options: ReadOptions) -> None:
        self.options, self.window = options, Window(options)
        self.hour_count = 0
        self._list_hours = lru_cache(maxsize=4096)(self._find_hours)

    def spread(self, midnights: Ints, lengths: Ints, entries: Entries, peak_class: str) -> Entries:
        """An entry for each hour of `peak_class` (on, off, or empty for all) in each entry's days."""
        hours = []
        for midnight, length in zip(midnights.tolist(), lengths.tolist(), strict=True):
            hours.append(self._list_hours(midnight, length, peak_class))
            self.hour_count += len(hours[-1])
            limits.hold_to(limits.MAX_VALUES, self.hour_count, "hours of prices")
        starts = np.concatenate(hours)
        spread = entries[np.repeat(np.arange(len(entries)), list(map(len, hours)))]
        return spread.at(starts, np.full_like(starts, 60))[self.window.holds(starts)]

    def _find_hours(self, midnight: int, length: int, peak_class: str) -> Ints:
        first, last = to_instant(midnight).date(), to_instant(midnight + length - 1).date()
        starts = []
        for month in Month.of(first).through(Month.of(last)):
            hours = month_hours(month, self.options.timezone)
            chosen = hours.mask(hours.of_dates(first, last))
            if peak_class:
                chosen &= on_peak_hours(hours, self.options.peak_timezone) == (peak_class == "on")
            starts.append(to_minutes(hours.starts_at) + 60 * np.flatnonzero(chosen))
        return np.concatenate(starts)
