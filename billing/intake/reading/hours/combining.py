"""Combines a series' intervals into hours, rounding once, and lays the hours out by month."""

from collections.abc import Callable
from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np

from billing.intake.reading import limits
from billing.intake.reading.hours.entries import Entries, Fault
from billing.intake.reading.results import MonthValues
from billing.intake.reading.spelling.numbers import REMAINDER_SCALE, show_value
from billing.intake.reading.spelling.zones import to_instant, to_minutes
from customers.values.months import FIRST_YEAR, LAST_YEAR, Month, month_hours
from customers.values.units import Bools, Ints

# Millionths of each unit in one kWh or one 10⁻⁵ $/MWh. Each is even, so that half of it is whole.
MILLIONTHS = {"MWh": 10**3, "MW": 10**3, "kWh": 10**6, "kW": 10**6, "Wh": 10**9, "price": 10}
AVERAGED = {"MW", "kW", "price"}


class Combiner:
    def __init__(self, timezone: str, describe_place: Callable[[int], str], notes: list[str]) -> None:
        self.timezone, self.describe_place, self.notes = timezone, describe_place, notes
        self.month_count = 0
        self.lengths: set[int] = set()

    def combine(self, entries: Entries, name: str, unit: str) -> dict[Month, MonthValues]:
        if not (entries.starts[1:] > entries.starts[:-1]).all():
            entries = self._drop_duplicates(entries[np.lexsort((entries.blank, entries.starts))], name)
        months, first = {}, 0
        while first < len(entries):
            month, start, count = self._find_month(entries, first)
            stop = int(np.searchsorted(entries.starts, start + 60 * count))
            self.month_count += 1
            limits.hold_to(limits.MAX_SERIES_MONTHS, self.month_count, "months of series")
            months[month] = self._combine_month(entries[first:stop], start, count, unit)
            first = stop
        return months

    def _show_time(self, minutes: int) -> str:
        return to_instant(minutes).astimezone(ZoneInfo(self.timezone)).isoformat(timespec="minutes")

    def _find_month(self, entries: Entries, at: int) -> tuple[Month, int, int]:
        found = _find_month(int(entries.starts[at]), self.timezone)
        if not found or entries.starts[at] >= found[1] + 60 * found[2]:
            raise Fault(f"The time is outside the whole hours of {FIRST_YEAR} to {LAST_YEAR}.", entries.places[at])
        return found

    def _drop_duplicates(self, entries: Entries, name: str) -> Entries:
        again = np.flatnonzero(entries.starts[1:] == entries.starts[:-1]) + 1
        if not len(again):
            return entries
        later, earlier = entries[again], entries[again - 1]
        differs = (later.values != earlier.values) | (later.remainders != earlier.remainders)
        conflicts = (differs | (later.lengths != earlier.lengths)) & ~later.blank
        if conflicts.any():
            at = conflicts.argmax()
            here, there = (show_value(side.values[at], side.remainders[at]) for side in (later, earlier))
            cause = (
                f"'{name}' has two values for {self._show_time(later.starts[at])}: {here} here, and "
                f"{there} on {self.describe_place(earlier.places[at])}. "
                "Remove the wrong one, or read only another month or series."
            )
            raise Fault(cause, later.places[at], other=earlier.places[at])
        if differs.any():
            self.notes.append("Where a time is listed both with and without a value, the value is used.")
        if not differs.all():
            self.notes.append("Identical duplicate rows count once.")
        return entries[np.delete(np.arange(len(entries)), again)]

    def _combine_month(self, entries: Entries, start: int, count: int, unit: str) -> MonthValues:
        minutes, lengths, blank = entries.starts - start, entries.lengths, entries.blank
        self._check_intervals(entries, minutes)
        positions = minutes // 60
        values, remainders = np.where(blank, 0, entries.values), entries.remainders
        covered, divisor = np.where(blank, 0, lengths), MILLIONTHS[unit]
        if lengths.min() < 60:
            self.lengths.update(np.unique(lengths).tolist())
            if unit in AVERAGED:
                values, remainders, divisor = values * lengths, remainders * lengths, divisor * 60
            firsts = np.flatnonzero(np.diff(positions, prepend=-1))
            values, remainders, covered = (np.add.reduceat(part, firsts) for part in (values, remainders, covered))
            positions = positions[firsts]
        else:
            self.lengths.add(60)
        whole = covered == 60
        month = MonthValues(np.zeros(count, np.int64), np.zeros(count, np.bool_), np.zeros(count, np.bool_))
        month.values[positions] = np.where(whole, _round(values, remainders, divisor), 0)
        month.known[positions], month.missing[positions] = whole, ~whole
        return month

    def _check_intervals(self, entries: Entries, minutes: Ints) -> None:
        lengths = entries.lengths

        def refuse(faulty: Bools, trouble: str) -> None:
            if faulty.any():
                at = faulty.argmax()
                interval = f"The {lengths[at]}-minute interval" if lengths[at] > 0 else "The interval"
                raise Fault(f"{interval} from {self._show_time(entries.starts[at])} {trouble}.", entries.places[at])

        refuse(lengths <= 0, "does not end after it starts")
        refuse(lengths > 60, "is longer than an hour")
        refuse((60 % lengths != 0) | (minutes % lengths != 0), "is not an even part of a clock hour")
        refuse(minutes[:-1] + lengths[:-1] > minutes[1:], "overlaps the next one")


def _round(millionths: Ints, remainders: Ints, divisor: int) -> Ints:
    """Half away from zero. A remainder is never negative, and can only decide a tie below zero."""
    carried, left = np.divmod(remainders, REMAINDER_SCALE)
    floor = millionths + carried
    size = np.where(floor < 0, -floor - (left > 0), floor)
    return np.sign(floor) * ((size + divisor // 2) // divisor)


@lru_cache(maxsize=4096)
def _find_month(minutes: int, timezone: str) -> tuple[Month, int, int] | None:
    """The month that holds an instant, its start and its count of hours."""
    try:
        hours = month_hours(Month.of(to_instant(minutes).astimezone(ZoneInfo(timezone))), timezone)
    except ValueError:
        return None
    return hours.month, to_minutes(hours.starts_at), hours.count
