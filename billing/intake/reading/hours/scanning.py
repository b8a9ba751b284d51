"""Streams a table's rows into arrays. Nothing is judged here that a choice of month or series might excuse."""

from bisect import bisect_right
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field
from itertools import chain, repeat
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from billing.intake.reading import limits
from billing.intake.reading.errors import Unreadable
from billing.intake.reading.files.parts import Part
from billing.intake.reading.files.text import Chunk, TextRows
from billing.intake.reading.layout.layouts import FoundLayout, Layout
from billing.intake.reading.spelling import words
from billing.intake.reading.spelling.numbers import BLANK, NumberReader, shows_comma

TOO_MANY_CELLS = "\0"


class Numbering(dict[Any, int]):
    """Numbers each key in the order first seen."""

    def __missing__(self, key: Hashable) -> int:
        number = self[key] = len(self)
        return number

    def number(self, keys: Iterable[Hashable], count: int) -> np.ndarray:
        return np.fromiter(map(self.__getitem__, keys), np.int32, count)


class Places:
    """Numbers the lines of all parts in one run, so that a row's place is one integer."""

    def __init__(self) -> None:
        self.parts: list[Part] = []
        self.bases: list[int] = []
        self.last = 0

    def begin(self, part: Part) -> int:
        self.parts.append(part)
        self.bases.append(self.last)
        return self.last

    def locate(self, place: int) -> tuple[Part, int]:
        index = bisect_right(self.bases, place - 1) - 1
        return self.parts[index], int(place) - self.bases[index]

    def describe(self, place: int) -> str:
        part, line = self.locate(place)
        return f"line {line}" + (f" of {part.place}" if len(self.parts) > 1 else "")


class Rows(NamedTuple):
    """For each row: the numbers of its name and time cells, its place, and a value for each value column."""

    names: np.ndarray
    times: np.ndarray
    places: np.ndarray
    values: np.ndarray
    remainders: np.ndarray | None


@dataclass
class Scan:
    """The rows of every part that has one layout. A key holds a row's cells and then what its title adds."""

    layout: Layout
    name_keys: Numbering = field(default_factory=Numbering)
    time_keys: Numbering = field(default_factory=Numbering)
    bad_texts: dict[str, int] = field(default_factory=dict)
    batches: list[Rows] = field(default_factory=list)
    value_count: int = 0

    def take_rows(self) -> Rows:
        batches, self.batches = self.batches, []
        remainders = None
        if any(batch.remainders is not None for batch in batches):
            remainders = np.concatenate(
                [np.zeros_like(b.values) if b.remainders is None else b.remainders for b in batches]
            )
        names, times, places, values = (np.concatenate([batch[at] for batch in batches]) for at in range(4))
        return Rows(names, times, places, values, remainders)


class PartScanner:
    def __init__(self, text: TextRows, found: FoundLayout, scan: Scan, base: int, room: int) -> None:
        self.text, self.found, self.scan, self.base, self.room = text, found, scan, base, room
        self.last_line = found.header.last_line
        self.notes: list[str] = []
        self.last_date = ""

    def run(self, decimal: str, report: Callable[[int], None]) -> None:
        """Reads again if a late number shows that the decimal mark is a comma."""
        layout, semicolons = self.found.layout, self.text.separator == ";"
        may_be_comma = not decimal and not self.text.part.is_sheet
        first_cells = (row[column.at] for row in self.found.header.sample[:50] for column in layout.values[:50])
        mark = decimal or ("comma" if may_be_comma and semicolons and any(map(shows_comma, first_cells)) else "point")
        numbers, batches = self._read(mark, report)
        if may_be_comma and mark == "point" and numbers.saw_decimal_comma and (semicolons or not numbers.saw_mark):
            numbers, batches = self._read("comma", report)
        if not decimal and numbers.decimal == "comma":
            self.notes.append("Numbers have a decimal comma.")
        elif not decimal and numbers.two_way_text and not numbers.saw_mark:
            self.notes.append(f"The comma in '{numbers.two_way_text}' is taken to mark thousands (--decimal point).")
        elif may_be_comma and semicolons and numbers.saw_mark:
            self.notes.append("Numbers are taken to have a decimal point (--decimal point).")
        self.scan.batches += batches
        self.scan.value_count += sum(batch.values.size for batch in batches)

    def _read(self, decimal: str, report: Callable[[int], None]) -> tuple[NumberReader, list[Rows]]:
        layout = self.found.layout
        numbers = NumberReader(decimal, [c.unit or layout.title_unit for c in layout.values], self.scan.bad_texts)
        batches, value_count = [], 0
        for chunk in self.text.chunks():
            self.last_line = chunk.lines[-1]
            limits.hold_to(limits.MAX_ROWS, self.base + self.last_line - 1, "rows")
            value_count += (len(chunk.rows) - chunk.rows.count([])) * len(layout.values)
            limits.hold_to(limits.MAX_VALUES, limits.MAX_VALUES - self.room + value_count, "values")
            chunk, overlong = self._square(chunk)
            if chunk.rows:
                batches.append(self._to_arrays(chunk, overlong, numbers))
            limits.hold_to(limits.MAX_STAMPS, len(self.scan.time_keys), "different times")
            limits.hold_to(limits.MAX_SERIES, len(self.scan.name_keys), "different names")
            report(self.text.bytes_read)
        return numbers, batches

    def _square(self, chunk: Chunk) -> tuple[Chunk, list[int]]:
        """The data rows, each as wide as the header, and which of them were wider."""
        header, layout = self.found.header, self.found.layout
        width = len(header.cells)
        start = bisect_right(chunk.lines, header.last_line)
        lines, rows, overlong = chunk.lines[start:], chunk.rows[start:], []
        if set(map(len, rows)) != {width}:
            lines, rows = [line for line, row in zip(lines, rows, strict=True) if row], list(filter(None, rows))
            for row in rows:
                if len(row) > width and "".join(row[width:]).strip() and not row[0].startswith("#"):
                    overlong.append(id(row))
                row += [""] * (width - len(row))
        if layout.timing.roles:
            at = layout.timing.roles[-1][1]
            if header.row.cells[at : at + 1] != [""] and header.cells[at] in map(itemgetter(at), rows):
                lines, rows = self._drop_repeated_headers(lines, rows, at)
        self._repeat_dates(rows)
        marked = set(overlong)
        return Chunk(lines, rows), [index for index, row in enumerate(rows) if id(row) in marked] if marked else []

    def _drop_repeated_headers(self, lines: list[int], rows: list[list[str]], at: int) -> Chunk:
        header, kept = self.found.header, Chunk([], [])
        for line, row in zip(lines, rows, strict=True):
            if row[at] != header.cells[at]:
                kept.lines.append(line)
                kept.rows.append(row)
            elif words.spell(" ".join(row)) != words.spell(" ".join(header.row.cells)):
                raise Unreadable("A second table starts here, with other columns. Put it in its own file.", line=line)
        return kept

    def _repeat_dates(self, rows: list[list[str]]) -> None:
        """A sheet may give the date only on the first hour of each day."""
        roles = dict(self.found.layout.timing.roles)
        if "date" not in roles or "time" not in roles:
            return
        date_at, time_at = roles["date"], roles["time"]
        for row in rows:
            if row[date_at]:
                self.last_date = row[date_at]
            elif row[time_at].strip() and self.last_date:
                row[date_at] = self.last_date
                self.notes[:] = ["A row with no date is taken to have the date of the row above."]

    def _to_arrays(self, chunk: Chunk, overlong: list[int], numbers: NumberReader) -> Rows:
        found, scan, rows = self.found, self.scan, chunk.rows
        layout, count = found.layout, len(chunk.rows)

        def keys(indexes: Iterable[int], *from_title: str) -> Iterable[Hashable]:
            columns = [map(itemgetter(index), rows) for index in indexes]
            return zip(*columns, *(repeat(text, count) for text in from_title), strict=True)

        picked = map(itemgetter(*(column.at for column in layout.values)), rows)
        values, remainders = numbers.read(list(chain.from_iterable(picked) if len(layout.values) > 1 else picked))
        values = values.reshape(count, -1)
        if overlong:
            values[overlong] = BLANK + 1 + scan.bad_texts.setdefault(TOO_MANY_CELLS, len(scan.bad_texts))
        return Rows(
            scan.name_keys.number(
                keys((name.at for name in layout.names), found.title_label, found.title_quantity), count
            ),
            scan.time_keys.number(keys((at for _, at in layout.timing.roles), found.title_date), count),
            np.array(chunk.lines, np.int32) + self.base,
            values,
            None if remainders is None else remainders.reshape(count, -1),
        )
