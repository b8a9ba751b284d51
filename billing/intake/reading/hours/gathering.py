"""Picks each wanted series out of a scanned table, and refuses the faults that touch it."""

import re
from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

import numpy as np

from billing.intake.reading.files.sheet_dump import NO_RESULT
from billing.intake.reading.hours.adjusting import Adjuster
from billing.intake.reading.hours.entries import Entries, Fault
from billing.intake.reading.hours.flagging import WITHDRAWN, Flagger, to_qualities
from billing.intake.reading.hours.naming import Grouping, SeriesName, UnitFinder, group_rows, name_series
from billing.intake.reading.hours.periods import Spreader
from billing.intake.reading.hours.placing import Placer, Window
from billing.intake.reading.hours.scanning import TOO_MANY_CELLS, Scan
from billing.intake.reading.hours.stamps import NO_OFFSET, read_stamps
from billing.intake.reading.layout.marks import Mark
from billing.intake.reading.layout.part_tables import NEVER_CALCULATED
from billing.intake.reading.options import ReadOptions
from billing.intake.reading.spelling import words
from billing.intake.reading.spelling.numbers import (
    BLANK,
    FIRST_VALUE,
    MAX_WHOLE_DIGITS,
    is_number,
    read_number,
    split_unit,
)
from customers.values.units import Bools, Ints
from customers.values.wording import list_names

APPLIED = ("multiply", "latest")


class Piece(NamedTuple):
    """The rows and column of one table that belong to one series."""

    table: "ScannedTable"
    series: SeriesName
    unit: str
    peak_class: str
    rows: Ints
    column: int


class ScannedTable:
    def __init__(self, scan: Scan, options: ReadOptions, header_place: int, notes: list[str]) -> None:
        self.scan, self.options, self.header_place, self.notes = scan, options, header_place, notes
        self.layout, self.window = scan.layout, Window(options)
        self.rows = scan.take_rows()
        self.stamps = read_stamps(scan, options, notes)
        self.width = len(self.layout.values) if self.layout.timing.across else 1
        self.skipped_places: list[int] = []
        self.remark_count = 0
        self.refusal: Fault | None = None
        self.timed = ~np.all(self.stamps.faulty.reshape(-1, self.width), axis=1)[self.rows.times]
        self.flagger = Flagger(scan, self.rows, self.timed, options, notes)
        self.adjuster = Adjuster(self.flagger.texts, scan.decimal, options, notes)
        self.multipliers: dict[str, set[Decimal]] = defaultdict(set)  # by series, those applied so far
        self.units = UnitFinder(scan, options, notes)

    @cached_property
    def placer(self) -> Placer:
        return Placer(self.layout.timing, self.stamps, self.options, self.notes, self.header_place, self.rows)

    @cached_property
    def spreader(self) -> Spreader:
        return Spreader(self.options)

    def list_pieces(self, keep_totals: bool) -> Iterator[Piece]:
        grouping = group_rows(self.scan, self.rows, self.flagger.find_flags())
        names, numbers = grouping.names, grouping.numbers
        self.flagger.prepare(grouping.flagged)
        self._note_unread(grouping)
        remarks = self._find_remarks(np.array([bool(name and name.is_total) for name in names])[numbers])
        numbers[remarks], self.remark_count = len(names), len(remarks)
        order = np.argsort(numbers, kind="stable")
        edges = np.cumsum([0, *np.bincount(numbers, minlength=len(names))])
        columns = self.layout.values[:1] if self.layout.timing.across else self.layout.values
        has_labels = any(name and name.label for name in names)
        for name, first, stop in zip(names, edges, edges[1:], strict=False):
            rows = order[first:stop]
            if not len(rows):
                continue
            if name is None:
                self._note_unwanted(is_all=len(rows) + len(remarks) == len(numbers))
                continue
            if name.is_money:
                self.notes.append("Rows that give money are not series, and are left out.")
                continue
            if name.is_total and not keep_totals and len(names) > 1:
                self.notes.append(
                    f"Rows named '{' '.join((name.label, *name.others)).strip()}' are totals, and are left out."
                )
                continue
            if has_labels and not name.label and not name.others and not self.options.series:
                self._refuse_nameless(rows)
                continue
            for index, column in enumerate(columns):
                if column.at in grouping.flagged:
                    continue
                named, unit = self.units.find(name, column, self.rows.places[rows[0]])
                if unit == words.REACTIVE:
                    self.notes.append("Rows of reactive power are not series, and are left out.")
                    continue
                peak_class = column.peak_class or name.peak_class or "on" * self.layout.publisher.startswith("ICE")
                yield Piece(self, name_series(named, column, unit), unit, peak_class.replace("all", ""), rows, index)

    def place(self, piece: Piece) -> Entries:
        numbers, entries = self._pick(piece)
        stamps = self.stamps
        kept = np.ones(len(entries), np.bool_) if entries.qualities is None else entries.qualities != WITHDRAWN
        if stamps.faults or self.options.month:
            faulty = stamps.faulty[numbers]
            near = self.window.is_near(stamps.midnight[numbers], stamps.length[numbers]) & ~faulty
            self._refuse_bad_stamps(numbers[kept], entries[kept], near[kept])
            kept &= near
        numbers, entries = self._adjust(piece, numbers, entries, kept)
        if not len(entries):
            return entries
        if self.layout.timing.by_day:
            entries = self.spreader.spread(stamps.midnight[numbers], stamps.length[numbers], entries, piece.peak_class)
        else:
            entries = self.placer.place(numbers, entries)
        self.flagger.ask(entries)
        bad = (entries.values < FIRST_VALUE) & ~entries.blank
        if bad.any():
            raise explain_bad_value(
                self.scan, entries.values[bad.argmax()], entries.places[bad.argmax()], piece.series.name
            )
        return entries

    def _adjust(self, piece: Piece, numbers: Ints, entries: Entries, kept: Bools) -> tuple[Ints, Entries]:
        """The entries that are `kept` and not superseded, times their multipliers."""
        at, chosen = self.layout.values[piece.column].at, np.flatnonzero(kept)
        if not kept.all():
            numbers, entries = numbers[kept], entries[kept]
        for index, mark in self._adjusting_marks:
            if at not in mark.covers or not len(entries):
                continue
            cells = self.rows.marks[piece.rows[chosen // self.width], index]
            if mark.role == "multiplier":
                entries = self.adjuster.multiply(mark, cells, entries, self.multipliers[piece.series.name])
            else:
                current = ~self.adjuster.find_superseded(mark, cells, numbers, self._passed_twice[numbers], entries)
                numbers, entries, chosen = numbers[current], entries[current], chosen[current]
        return numbers, entries

    @cached_property
    def _adjusting_marks(self) -> list[tuple[int, Mark]]:
        marks = list(enumerate(self.layout.marks))
        return [(index, mark) for role in ("version", "multiplier") for index, mark in marks if mark.role == role]

    @cached_property
    def _passed_twice(self) -> Bools:
        """The stamps that stand for two hours of an autumn night."""
        stamps, twice = self.stamps, np.zeros_like(self.stamps.faulty)
        if not self.layout.timing.by_day and not {"repeat"} & dict(self.layout.timing.roles).keys():
            walls = stamps.midnight + stamps.minute - self.placer.ending
            for change in self.placer.changes:
                twice |= (change.after < change.before) & (walls >= change.first_wall) & (walls < change.stop_wall)
        return twice & (stamps.offset == NO_OFFSET) & ~stamps.repeat & (self.width == 1)

    def _note_unread(self, grouping: Grouping) -> None:
        read = grouping.named | {mark.at for mark in self.flagger.read}
        read |= {m.at for _, m in self._adjusting_marks if self.options.answer("column", m.header) in APPLIED}
        if unread := list(dict.fromkeys(name for at, name in self.scan.other_columns.items() if at not in read)):
            self.notes.append(f"These columns are not read, and change no value: {list_names(unread, 30)}.")

    def _note_unwanted(self, *, is_all: bool) -> None:
        wanted = [name for name in self.layout.names if name.role == "only"]
        said = " and ".join(f"'{self.scan.other_columns[name.at]}' is {name.wanted.upper()}" for name in wanted)
        if is_all:
            self.refusal = Fault(f"Only rows in which {said} count, and the file has none.", self.header_place)
        self.notes.append(f"Only rows in which {said} count.")

    def _find_remarks(self, named_total: Bools) -> Ints:
        """The rows that have no time and are totals, or hold no number: blank rows, notes and footers."""
        stamps, rows = self.stamps, self.rows
        untimed = np.flatnonzero(~self.timed)
        totals = [number // self.width for number, fault in stamps.faults.items() if fault.is_total]
        values = rows.values[untimed]
        skipped = untimed[
            named_total[untimed] | np.isin(rows.times[untimed], totals) | (values < FIRST_VALUE).all(axis=1)
        ]
        written = (
            [number for key, number in self.scan.time_keys.items() if "".join(key[:-1]).strip()] if len(skipped) else []
        )
        self.skipped_places += rows.places[skipped[np.isin(rows.times[skipped], written)]][:100].tolist()
        return skipped

    def _refuse_nameless(self, rows: Ints) -> None:
        numbers = self.rows.times[rows] * self.width
        near = self.stamps.faulty[numbers] | self.window.is_near(
            self.stamps.midnight[numbers], self.stamps.length[numbers]
        )
        filled = near & (self.rows.values[rows] != BLANK).any(axis=1)
        if filled.any():
            raise Fault("The row has values but no name.", self.rows.places[rows[filled.argmax()]])

    def _pick(self, piece: Piece) -> tuple[Ints, Entries]:
        rows, chosen = self.rows, piece.rows
        numbers, places = rows.times[chosen].astype(np.int64), rows.places[chosen]
        cells = (chosen, slice(None) if self.layout.timing.across else piece.column)
        values = rows.values[cells].ravel()
        remainders = np.zeros_like(values) if rows.remainders is None else rows.remainders[cells].ravel()
        if self.layout.timing.across:
            numbers, places = (numbers[:, None] * self.width + np.arange(self.width)).ravel(), places.repeat(self.width)
        columns = self.layout.values if self.layout.timing.across else [self.layout.values[piece.column]]
        grades = self.flagger.grade(chosen, columns)
        if rows.grades is not None:
            grades = np.maximum(rows.grades[cells].ravel().astype(np.int64), 0 if grades is None else grades)
        qualities = None if grades is None else to_qualities(grades)
        return numbers, Entries(numbers, numbers, values, remainders, places, qualities)

    def _refuse_bad_stamps(self, numbers: Ints, entries: Entries, near: Bools) -> None:
        """An unreadable time is outside the wanted month if the readable rows on both sides of it are."""
        faulty = self.stamps.faulty[numbers]
        readable = np.flatnonzero(~faulty)
        for at in np.flatnonzero(faulty & ~entries.blank).tolist():
            following = int(np.searchsorted(readable, at))
            if (
                not self.options.month
                or not len(readable)
                or near[readable[max(following - 1, 0) : following + 1]].any()
            ):
                fault = self.stamps.faults[int(numbers[at])]
                raise Fault(fault.cause, entries.places[at], fault.option)
            if len(self.skipped_places) < 100:
                self.skipped_places.append(int(entries.places[at]))


def explain_bad_value(scan: Scan, code: int, place: int, name: str) -> Fault:
    text = next((text for text, number in scan.bad_texts.items() if number == code - BLANK - 1), None)
    if text == NO_RESULT:
        return Fault(NEVER_CALCULATED, place)
    if text == TOO_MANY_CELLS:
        return Fault(
            "The row has more cells than the header. Quote any number or name that holds the separator.", place
        )
    subject = f"'{text}' for '{name}'" if text else f"The value for '{name}'"
    if (
        text
        and re.fullmatch(r"[-+(]?[0-9][0-9.,]*\)? *[(\[]?[A-Za-z*?#][A-Za-z0-9]?[)\]]?", text)
        and not is_number(text)
    ):
        return Fault(f"{subject} is not a number. If it ends in a quality flag, put flags in their own column.", place)
    if not text or not is_number(text):
        return Fault(f"{subject} is not a number. Leave a missing value blank.", place)
    bare, unit = split_unit(text)
    readings = [number for mark in ("point", "comma") if (number := read_number(bare, mark)) is not None]
    if all(number.copy_abs() >= 10**MAX_WHOLE_DIGITS for number in readings):
        return Fault(f"{subject} is too large.", place)
    if unit:
        return Fault(f"{subject} is not in the unit of its column.", place)
    return Fault(f"{subject} does not have the decimal mark that the file is read with.", place, "decimal")
