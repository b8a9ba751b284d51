"""Reads a statement: find each part's columns, scan its rows, and place each resource's rows in time."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from itertools import islice
from typing import IO

import numpy as np

from billing.intake.reading import limits
from billing.intake.reading.billed.columns import Columns, find_columns, name_role
from billing.intake.reading.billed.gathering import Billed, Gatherer, Placed
from billing.intake.reading.errors import Unreadable
from billing.intake.reading.files.parts import open_parts
from billing.intake.reading.files.text import Row, TextRows
from billing.intake.reading.hours.entries import Entries, Fault
from billing.intake.reading.hours.gathering import explain_bad_value
from billing.intake.reading.hours.placing import Placer
from billing.intake.reading.hours.scanning import PartScanner, Places, Scan
from billing.intake.reading.hours.stamps import read_stamps
from billing.intake.reading.layout.part_names import find_name
from billing.intake.reading.layout.part_tables import check_formulas
from billing.intake.reading.layout.value_columns import ENERGY_UNITS
from billing.intake.reading.options import ReadOptions
from billing.intake.reading.results import Progress
from billing.intake.reading.series import SAMPLE_ROWS, explain_fault
from billing.intake.reading.spelling import words
from billing.intake.reading.spelling.numbers import BLANK, FIRST_VALUE
from customers.platform.sheets.csv_files import unescape_text
from customers.values.units import Ints

# Gives the code of the resource that a statement names, or None to leave its rows out. A blank name is that of a
# statement which names none. It raises ValueError, with a message for the user, for a name that it does not know.
Resolver = Callable[[str], str | None]

NO_TABLE = (
    "No table of hourly amounts was found. It needs a header, a column of times and a column of dollars, "
    "such as: resource, hour_start, amount."
)
# The items of Deadband's hourly detail that are no part of a resource's own amount.
NOT_ITS_OWN = re.compile(r"pool_credit|meter|host:.*")
SAYS_TOTAL = re.compile(r"\b(?:sub)?totals?\b", re.I)


def read_billed(
    file: IO[bytes],
    name: str,
    options: ReadOptions,
    resolve: Resolver,
    columns: Mapping[str, str] | None = None,
    progress: Progress | None = None,
) -> Billed:
    """Read one month of a seekable binary file, or raise `Unreadable`. By default that is the file's own month."""
    places, gatherer = Places(), Gatherer(options)
    tables: list[_Table] = []
    with open_parts(file, sheet=options.sheet, decimal=options.decimal, notes=gatherer.notes) as parts:
        size, done, first_line = sum(part.size for part in parts) or 1, 0, None

        def report(read: int) -> None:
            if progress:
                progress((done + read) / size)

        for part in parts:
            try:
                text = TextRows(part)
                sample = list(islice(text.filled(), SAMPLE_ROWS))
                if found := _find_columns(text, sample, columns or {}, is_alone=len(parts) == 1):
                    room = limits.MAX_VALUES - sum(table.scan.value_count for table in tables)
                    label = found.found.title_label or (find_name(part.name) if len(parts) > 1 else "")
                    tables.append(_Table(found, label, places.begin(part), gatherer))
                    places.last = tables[-1].read(text, room, report)
                elif sample:
                    first_line = first_line or sample[0].line
                    gatherer.notes.append(f"The {part.place} holds no table of hourly amounts, and is left out.")
            except Unreadable as refusal:
                raise refusal.within(part.place) from None
            done += part.size
    if not tables:
        raise Unreadable(NO_TABLE, line=first_line) if first_line else Unreadable(f"{name or 'The file'} is empty.")
    try:
        placed = [each for table in tables if table.scan.batches for each in table.place(resolve)]
        return gatherer.gather(placed, places.describe, [table.columns for table in tables])
    except Fault as fault:
        raise explain_fault(fault, places, options) from None


def _find_columns(text: TextRows, sample: list[Row], chosen: Mapping[str, str], *, is_alone: bool) -> Columns | None:
    try:
        found = find_columns(sample, chosen)
    except Unreadable as doubt:
        # A workbook may keep its meter values or prices on sheets of their own.
        if is_alone or doubt.choices or "Two columns" in doubt.cause:
            raise
        return None
    check_formulas(text, found.found if found else None)
    return found


class _Table:
    """One sheet's or file's rows."""

    def __init__(self, columns: Columns, label: str, base: int, gatherer: Gatherer) -> None:
        self.columns, self.label, self.base, self.gatherer = columns, label, base, gatherer
        self.options, self.notes = replace(gatherer.options, month=""), gatherer.notes
        self.layout = columns.found.layout
        self.scan = Scan(self.layout)
        self.width = 1 if columns.roles else len(self.layout.values)

    def read(self, text: TextRows, room: int, report: Callable[[int], None]) -> int:
        """Returns the place of its last line."""
        scanner = PartScanner(text, self.columns.found, self.scan, self.base, room)
        scanner.run(self.options.decimal, report)
        self.notes += self.columns.found.notes + scanner.notes
        return self.base + scanner.last_line

    def place(self, resolve: Resolver) -> Iterator[Placed]:
        self.rows = rows = self.scan.take_rows()
        self.stamps = read_stamps(self.scan, self.options, self.notes)
        self.time_keys = list(self.scan.time_keys)
        groups = np.split(np.argsort(rows.names, kind="stable"), np.cumsum(np.bincount(rows.names))[:-1])
        names = [
            {column.role: cell.strip() for column, cell in zip(self.layout.names, key, strict=False)}
            for key in self.scan.name_keys
        ]
        placer = None
        for cells, chosen in zip(names, groups, strict=False):
            roles = self.columns.roles or (name_role(cells["kind"]) if "kind" in cells else "amount",)
            if not all(roles) or (self.columns.is_detail and NOT_ITS_OWN.fullmatch(cells.get("part", ""))):
                self.notes += [f"The rows of '{cells['kind'][:60]}' are not read."] if not all(roles) else []
                continue
            name = unescape_text(cells.get("resource", self.label))
            numbers, values, remainders, lines = self._pick(chosen, roles, is_total=bool(SAYS_TOTAL.search(name)))
            if not len(numbers) or (code := self._resolve(resolve, name, cells, lines)) is None:
                continue
            if placer is None:
                header_place = self.base + self.columns.found.header.row.line
                placer = Placer(self.layout.timing, self.stamps, self.options, self.notes, header_place, rows)
            starts, lengths, kept = _place(placer, numbers, values, lines)
            for index, role in enumerate(roles):
                entries = Entries(starts, lengths, values[kept, index], remainders[kept, index], lines[kept])
                unit = self._find_unit(role, index, cells)
                yield Placed(code, cells.get("part", ""), role, unit, entries, cells.get("entry") == "reversed")

    def _resolve(self, resolve: Resolver, name: str, cells: dict[str, str], lines: Ints) -> str | None:
        if not name and "resource" in cells:
            raise Fault("The row has figures but no resource.", lines[0])
        try:
            return resolve(name)
        except ValueError as error:
            if words.is_total(name):
                self.notes.append(f"Rows named '{name}' are totals, and are left out.")
                return None
            raise Fault(str(error), lines[0]) from None

    def _pick(self, chosen: Ints, roles: tuple[str, ...], *, is_total: bool) -> tuple[Ints, Ints, Ints, Ints]:
        """The stamps, figures and places of the rows that are hours. The figures have a column for each role."""
        rows, shape = self.rows, (len(chosen) * self.width, len(roles))
        numbers = (rows.times[chosen, None].astype(np.int64) * self.width + np.arange(self.width)).ravel()
        values, lines = rows.values[chosen].reshape(shape), rows.places[chosen].repeat(self.width)
        remainders = np.zeros_like(values) if rows.remainders is None else rows.remainders[chosen].reshape(shape)
        timed = ~self.stamps.faulty[numbers]
        if not timed.all():
            self._leave_out(numbers[~timed], values[~timed], lines[~timed], roles, is_total=is_total)
        bad = (values < FIRST_VALUE) & (values != BLANK) & timed[:, None]
        if bad.any():
            row, column = np.argwhere(bad)[0]
            heading = self.layout.values[column].header or roles[column]
            raise explain_bad_value(self.scan, values[row, column], lines[row], heading)
        return numbers[timed], values[timed], remainders[timed], lines[timed]

    def _leave_out(self, numbers: Ints, values: Ints, lines: Ints, roles: tuple[str, ...], *, is_total: bool) -> None:
        """A row with no hour may be a total, a remark or a charge for the whole month. Any other is a fault."""
        are_inputs = np.array([role not in ("amount", "credit") for role in roles])
        for number, figures, line in zip(numbers.tolist(), values >= FIRST_VALUE, lines.tolist(), strict=True):
            fault, written = self.stamps.faults[number], "".join(self.time_keys[number // self.width][:-1])
            if not figures.any() or is_total or fault.is_total:
                continue
            if re.search(r"\d", written) or ((figures & are_inputs).any() and not self.columns.is_detail):
                raise Fault(fault.cause, line, fault.option)
            self.gatherer.untimed.append(line)

    def _find_unit(self, role: str, index: int, cells: dict[str, str]) -> str:
        if role not in ("schedule", "meter"):
            return "price" if role == "price" else ""
        unit = self.layout.values[index].unit or words.find_unit(cells.get("kind", "")) or self.options.unit
        return unit if unit in ENERGY_UNITS else ""


def _place(placer: Placer, numbers: Ints, values: Ints, lines: Ints) -> tuple[Ints, Ints, Ints]:
    """Each row's start and length, and which rows they are. A row is empty only if all its figures are."""
    telling = np.where(values == BLANK, 0, 1 + (values != 0)).argmax(axis=1)
    order = np.arange(len(numbers))
    try:
        placed = placer.place(numbers, Entries(numbers, numbers, values[order, telling], np.zeros_like(order), order))
    except Fault as fault:
        raise Fault(fault.cause, lines[fault.place], fault.option) from None
    return placed.starts, placed.lengths, placed.places
