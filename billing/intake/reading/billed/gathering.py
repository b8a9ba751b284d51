"""Lays a statement's placed rows out as one month's hours, and refuses an hour that is there twice."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from billing.intake.reading.billed.columns import INPUTS, NOUNS, Columns
from billing.intake.reading.errors import Unreadable, printable
from billing.intake.reading.hours.combining import Combiner
from billing.intake.reading.hours.entries import Entries, Fault
from billing.intake.reading.hours.fine import round_once
from billing.intake.reading.options import ReadOptions
from billing.intake.reading.results import MonthValues
from billing.intake.reading.series import MAX_NOTES
from billing.intake.reading.spelling.numbers import PLACES
from billing.intake.reading.spelling.zones import to_instant, to_minutes
from customers.values.months import FIRST_YEAR, LAST_YEAR, Month, month_hours
from customers.values.units import MAX_KWH, MAX_PRICE, MONEY_PLACES, Bools, Ints, show_money
from customers.values.wording import count_of, list_names
from customers.values.zones import zone_named

MILLIONTHS_PER_CENT = 10 ** (PLACES - MONEY_PLACES)
# Far above any hour that can be settled, and low enough for sums to stay inside 64 bits.
MAX_HOUR_DOLLARS = 10**11
MAX_ROWS_PER_HOUR = 720
# With no month named, a file may run this far into another one.
STRAY_HOURS = 24


class Placed(NamedTuple):
    """One figure of some of a resource's rows. `part` is the band or item, where an hour has a row for each."""

    resource: str
    part: str
    role: str
    unit: str
    entries: Entries
    is_reversed: bool


@dataclass(frozen=True)
class BilledHours:
    """One resource's month. An hour that is not `listed` has no amount. `inputs` has those that the file gives."""

    cents: Ints
    listed: Bools
    inputs: dict[str, MonthValues]


@dataclass(frozen=True)
class Billed:
    month: Month
    resources: dict[str, BilledHours]
    notes: list[str]  # how the file was read
    left_out: list[str]  # what it bills that is in no hour of the month
    has_own_headings: bool
    is_detail: bool  # Deadband's own hourly detail, which is of whole customers
    is_correction: bool  # such detail, of only the hours that a resettlement changed


class Gatherer:
    def __init__(self, options: ReadOptions) -> None:
        self.options = options
        self.notes: list[str] = []
        self.untimed: list[int] = []  # the places of amounts that have no hour

    def gather(self, placed: list[Placed], describe: Callable[[int], str], tables: list[Columns]) -> Billed:
        is_detail, has_own_headings = (
            all(each.is_detail for each in tables),
            all(each.has_own_headings for each in tables),
        )
        self.describe, self.combiner = describe, Combiner(self.options.timezone, describe, self.notes)
        amounts = [each for each in placed if each.role in ("amount", "credit")]
        if not any(len(each.entries) for each in amounts):
            raise Unreadable("The statement has no row with an hour and an amount.")
        self.hours = month_hours(self.options.month or self._find_month(amounts), self.options.timezone)
        self.start = to_minutes(self.hours.starts_at)
        # A column of credits may write them with either sign.
        credits = [each.entries.values[~each.entries.blank] for each in amounts if each.role == "credit"]
        self.credit_sign = 1 if sum(int(np.sign(values).sum()) for values in credits) < 0 else -1
        by_resource: dict[str, list[Placed]] = defaultdict(list)
        is_correction = False
        for each in placed:
            inside = self._is_inside(each.entries)
            if inside.any() and not each.is_reversed:
                by_resource[each.resource].append(each._replace(entries=each.entries[inside]))
            is_correction |= each.is_reversed and bool(inside.any())
        if not by_resource:
            first = next(each.entries for each in amounts if len(each.entries))
            cause = (
                f"The statement has no hour in {self.hours.month.label}. This row is for {self._show(first.starts[0])}."
            )
            raise Fault(cause, first.places[0])
        resources = {code: self._lay_out(code, own) for code, own in by_resource.items()}
        left_out = list(self._describe_left_out(amounts, is_detail=is_detail))
        notes = [printable(note) for note in dict.fromkeys(self.notes)][:MAX_NOTES]
        return Billed(self.hours.month, resources, notes, left_out, has_own_headings, is_detail, is_correction)

    def _find_month(self, amounts: list[Placed]) -> Month:
        zone, entries = zone_named(self.options.timezone), Entries.join([each.entries for each in amounts])
        _, firsts = np.unique(entries.starts // 60 * 60, return_index=True)
        counts: Counter[Month] = Counter()
        for start, place in zip(entries.starts[firsts].tolist(), entries.places[firsts].tolist(), strict=True):
            if not FIRST_YEAR < to_instant(start).year < LAST_YEAR:
                raise Fault(f"The time is outside the years {FIRST_YEAR + 1} to {LAST_YEAR - 1}.", place)
            counts[Month.of(to_instant(start).astimezone(zone))] += 1
        if len(months := sorted(month for month, count in counts.items() if count > STRAY_HOURS)) > 1:
            choices = {str(month): month.label for month in months[:24]}
            raise Unreadable(
                "The statement covers several months. One is checked at a time.", option="month", choices=choices
            )
        return counts.most_common(1)[0][0]

    def _is_inside(self, entries: Entries) -> Bools:
        return (entries.starts >= self.start) & (entries.starts < self.start + 60 * self.hours.count)

    def _show(self, minutes: int) -> str:
        return to_instant(minutes).astimezone(self.hours.zone).isoformat(timespec="minutes")

    def _lay_out(self, code: str, placed: list[Placed]) -> BilledHours:
        by_part: dict[tuple[str, str], list[Entries]] = defaultdict(list)
        for each in placed:
            by_part[each.role, each.part].append(each.entries)
        for pieces in by_part.values():
            self._refuse_repeats(code, Entries.join(pieces))
        amounts = [each for each in placed if each.role in ("amount", "credit")]
        cents, listed = self._add_up(amounts)
        given = {role: [each for each in placed if each.role == role] for role in INPUTS}
        inputs = {role: values for role, own in given.items() if own and (values := self._combine(code, role, own))}
        return BilledHours(cents, listed, inputs)

    def _refuse_repeats(self, code: str, entries: Entries) -> None:
        entries = entries[np.lexsort((entries.places, entries.starts))]
        past_the_hour = (entries.lengths <= 0) | ((entries.starts - self.start) % 60 + entries.lengths > 60)
        if past_the_hour.any():
            at = past_the_hour.argmax()
            cause = f"The row from {self._show(entries.starts[at])} does not lie within one clock hour."
            raise Fault(cause, entries.places[at])
        if len(again := np.flatnonzero(entries.starts[:-1] + entries.lengths[:-1] > entries.starts[1:])):
            at = again[entries.places[again + 1].argmin()]
            hour, other = self._show(entries.starts[at + 1]), entries.places[at]
            cause = f"It repeats {hour} for {code}, which is on {self.describe(other)} too. Keep one row for each hour."
            raise Fault(cause, entries.places[at + 1], other=other)

    def _add_up(self, amounts: list[Placed]) -> tuple[Ints, Bools]:
        """Each hour's rows are added, and then rounded once."""
        millionths, remainders, rows = np.zeros((3, self.hours.count), np.int64)
        dollars = np.zeros_like(rows)
        for each in amounts:
            entries, sign = each.entries[~each.entries.blank], self.credit_sign if each.role == "credit" else 1
            positions = (entries.starts - self.start) // 60
            np.add.at(millionths, positions, sign * entries.values)
            np.add.at(remainders, positions, sign * entries.remainders)
            np.add.at(dollars, positions, np.abs(entries.values) // 10**PLACES)
            np.add.at(rows, (each.entries.starts - self.start) // 60, 1)
            if (past := ((dollars >= MAX_HOUR_DOLLARS) | (rows > MAX_ROWS_PER_HOUR))[positions]).any():
                cause = f"An hour is limited to {MAX_ROWS_PER_HOUR} rows, and to ${MAX_HOUR_DOLLARS:,}."
                raise Fault(cause, entries.places[past.argmax()])
        if len(amounts) == 1 and amounts[0].entries.blank.any():
            self.notes.append("A row with a blank amount counts as billed at zero.")
        return round_once(millionths, remainders, MILLIONTHS_PER_CENT), rows > 0

    def _combine(self, code: str, role: str, placed: list[Placed]) -> MonthValues | None:
        months = []
        for unit in dict.fromkeys(each.unit for each in placed):
            entries = Entries.join([each.entries for each in placed if each.unit == unit])
            if not len(entries := _agreed(entries[~entries.blank])):
                continue
            if not unit and entries.lengths.min() < 60:
                raise Fault(f"Nothing says whether the {NOUNS[role]} is energy or power.", entries.places[0], "unit")
            if not unit:
                self.notes.append(f"The {NOUNS[role]}s have no unit, and are read as MWh.")
            values = self.combiner.combine(entries, f"{code} {NOUNS[role]}", unit or "MWh")[self.hours.month]
            past = np.abs(values.values) > (MAX_PRICE if role == "price" else MAX_KWH)
            if past.any():
                bound = "$20,000/MWh" if role == "price" else "50,000 MWh"
                at = past[(entries.starts - self.start) // 60].argmax()
                raise Fault(f"The {NOUNS[role]} is past the limit of ±{bound}. Check its unit.", entries.places[at])
            months.append(values)
        for other in months[1:]:
            months[0] = months[0].over(other)
        return months[0] if months else None

    def _describe_left_out(self, amounts: list[Placed], *, is_detail: bool) -> Iterable[str]:
        outside = [(each, each.entries[~self._is_inside(each.entries) & ~each.entries.blank]) for each in amounts]
        if places := sorted({place for _, entries in outside for place in entries.places.tolist()}):
            signed = [(self.credit_sign if each.role == "credit" else 1, entries) for each, entries in outside]
            millionths = sum(sign * sum(entries.values.tolist()) for sign, entries in signed)
            cents = (millionths + MILLIONTHS_PER_CENT // 2) // MILLIONTHS_PER_CENT
            yield (
                f"Not checked, as outside {self.hours.month.label}: {count_of(len(places), 'row')} "
                f"of {show_money(cents)} in all, from {self.describe(places[0])}."
            )
        if lines := list(map(self.describe, sorted(set(self.untimed)))):
            what = "as cash-outs and adjustments have no hour" if is_detail else "as they have an amount but no hour"
            yield f"Not checked, {what}: {list_names(lines, 5)}."


def _agreed(entries: Entries) -> Entries:
    """An hour's rows for each band may each repeat its input. If they disagree, it has none."""
    if (entries.starts[1:] > entries.starts[:-1]).all():
        return entries
    _, firsts, groups = np.unique(entries.starts, return_index=True, return_inverse=True)
    disagreeing = groups[entries.values != entries.values[firsts][groups]]
    return entries[np.delete(firsts, disagreeing)]
