"""Combines a series' intervals into hours, rounding once, and lays the hours out by month."""

from collections.abc import Callable
from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np

from billing.intake.reading import limits
from billing.intake.reading.hours.entries import ESTIMATED, MISSING, Entries, Fault
from billing.intake.reading.hours.fine import AVERAGED, MILLIONTHS, find_rest, lay_intervals, round_once
from billing.intake.reading.results import MonthValues
from billing.intake.reading.spelling.numbers import show_value
from billing.intake.reading.spelling.zones import to_instant, to_minutes
from customers.values.fine import Fine
from customers.values.months import FIRST_YEAR, LAST_YEAR, Month, hours_in
from customers.values.units import Bools, Ints
from customers.values.zones import zone_named


class Combiner:
    def __init__(self, timezone: str, describe_place: Callable[[int], str], notes: list[str]) -> None:
        self.timezone, self.describe_place, self.notes = timezone, describe_place, notes
        self.month_count = 0
        self.lengths: set[int] = set()

    def combine(self, entries: Entries, name: str, unit: str) -> dict[Month, MonthValues]:
        if not (entries.starts[1:] > entries.starts[:-1]).all():
            entries = self._drop_duplicates(entries[np.lexsort((_rank(entries), entries.starts))], name)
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
        return to_instant(minutes).astimezone(zone_named(self.timezone)).isoformat(timespec="minutes")

    def _find_month(self, entries: Entries, at: int) -> tuple[Month, int, int]:
        found = _find_month(int(entries.starts[at]), zone_named(self.timezone))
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
        if (later.flagged(MISSING) & ~earlier.blank).any():
            self.notes.append("Where a time is listed with a value and also flagged missing, the value is used.")
        if (earlier.flagged(ESTIMATED) & ~later.flagged(ESTIMATED) & ~later.blank).any():
            self.notes.append("Where a value is listed both as actual and as estimated, it counts as estimated.")
        if differs.any():
            self.notes.append("Where a time is listed both with and without a value, the value is used.")
        if not differs.all():
            self.notes.append("Identical duplicate rows count once.")
        return entries[np.delete(np.arange(len(entries)), again)]

    def _combine_month(self, entries: Entries, start: int, count: int, unit: str) -> MonthValues:
        minutes, lengths, blank = entries.starts - start, entries.lengths, entries.blank
        self._check_intervals(entries, minutes)
        positions = minutes // 60
        values, remainders = np.where(blank, 0, entries.values), np.where(blank, 0, entries.remainders)
        covered, divisor, intervals = np.where(blank, 0, lengths), MILLIONTHS[unit], None
        estimated, flagged_missing = np.zeros((2, count), np.bool_)
        estimated[positions[entries.flagged(ESTIMATED)]] = flagged_missing[positions[entries.flagged(MISSING)]] = True
        if lengths.min() < 60:
            intervals = lay_intervals(minutes, lengths, values, remainders, unit, count)
            self.lengths.update(np.unique(lengths).tolist())
            if unit in AVERAGED:
                values, remainders, divisor = values * lengths, remainders * lengths, divisor * 60
            firsts = np.flatnonzero(np.diff(positions, prepend=-1))
            values, remainders, covered = (np.add.reduceat(part, firsts) for part in (values, remainders, covered))
            positions = positions[firsts]
        else:
            self.lengths.add(60)
        whole = covered == 60
        rounded, rest = np.zeros((2, count), np.int64)
        known, missing = np.zeros((2, count), np.bool_)
        known[positions], missing[positions] = whole, ~whole
        rounded[positions] = once = round_once(values, remainders, divisor)
        if unit != "price":
            rest[positions] = find_rest(values, remainders, divisor, once)
        fine = Fine(rest, intervals).where(known)
        return MonthValues(rounded * known, known, missing, estimated & known, flagged_missing, fine)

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


def _rank(entries: Entries) -> Ints:
    """Which of several rows for one time is kept: an estimate, an actual value, one flagged missing, then a blank."""
    ranks: Ints = np.where(entries.blank, 3 - entries.flagged(MISSING), 1 - entries.flagged(ESTIMATED))
    return ranks


@lru_cache(maxsize=4096)
def _find_month(minutes: int, zone: ZoneInfo) -> tuple[Month, int, int] | None:
    """The month that holds an instant, its start and its count of hours."""
    try:
        hours = hours_in(zone, Month.of(to_instant(minutes).astimezone(zone)))
    except ValueError:
        return None
    return hours.month, to_minutes(hours.starts_at), hours.count
