"""Reads a file's hourly series: find each part's layout, scan its rows, then place and combine each series."""

from functools import partial
from typing import IO

from billing.intake.reading import limits
from billing.intake.reading.errors import Unreadable, printable
from billing.intake.reading.files.parts import Part, ask_for_sheet, open_parts
from billing.intake.reading.files.text import Row, TextRows
from billing.intake.reading.formats.reader import read_formatted
from billing.intake.reading.hours.combining import Combiner
from billing.intake.reading.hours.entries import Entries, Fault
from billing.intake.reading.hours.fine import MILLIONTHS
from billing.intake.reading.hours.gathering import Piece, ScannedTable
from billing.intake.reading.hours.naming import list_lookalikes
from billing.intake.reading.hours.scanning import PartScanner, Places, Scan
from billing.intake.reading.layout.blocks import take_first_block
from billing.intake.reading.layout.layouts import FoundLayout, Layout, find_layout
from billing.intake.reading.layout.part_tables import check_formulas, label_parts, scan_tables
from billing.intake.reading.options import CHOICES, ReadOptions
from billing.intake.reading.results import FileSeries, Progress, Reading
from billing.intake.reading.spelling import words
from billing.intake.reading.tags.finding import find_tag_header
from customers.values.months import Month
from customers.values.wording import list_names

SAMPLE_ROWS, SAMPLE_CELLS = 600, 300_000
SCANNING_SHARE = 0.8
MAX_NOTES, MAX_EXPLAINED = 50, 10
HOLDS_TAGS = (
    "The file holds e-Tags, not hourly values. Import it as tags, which are summed by their points and statuses; "
    "in a month folder, name it tags.csv."
)
NO_LAYOUT = (
    "No table of hourly values was found. It needs a header, a column of dates or times, and a column of numbers, "
    "such as: resource, hour_start, actual_mwh."
)


def read_series(
    file: IO[bytes], name: str, options: ReadOptions, progress: Progress | None = None, *, keep_totals: bool = False
) -> Reading:
    """Read every hourly series of a seekable binary file, or raise `Unreadable`.

    `keep_totals` is for files in which every name is a series, even one called Total.
    """
    reader = _Reader(options, progress or (lambda share: None))
    with open_parts(file, sheet=options.sheet, decimal=options.decimal, notes=reader.notes) as parts:
        if formatted := read_formatted(parts, options, reader.progress, reader.notes):
            return formatted
        reader.scan(parts, name)
    try:
        return reader.gather(keep_totals)
    except Fault as fault:
        raise explain_fault(fault, reader.places, options) from None


class _Reader:
    def __init__(self, options: ReadOptions, progress: Progress) -> None:
        self.options, self.progress = options, progress
        self.notes: list[str] = []
        self.places = Places()
        self.scans: dict[Layout, Scan] = {}
        self.header_places: dict[Layout, int] = {}
        self.total_bytes = self.done_bytes = self.furthest_bytes = 0

    def scan(self, parts: list[Part], file_name: str) -> None:
        self.total_bytes = sum(part.size for part in parts) or 1
        first_line = None
        labels = label_parts(parts, _try_layout, self.notes)
        for part in parts:
            try:
                text, part_name = TextRows(part), part.name if len(parts) > 1 else ""
                if header := find_tag_header(text):
                    raise Unreadable(HOLDS_TAGS, line=header.row.line)
                sample = _take_sample(text)
                found = find_layout(sample, part_name)
                check_formulas(text, found)
                if found:
                    scan_table = partial(self._scan_table, self.places.begin(part))
                    scan_tables(text, found, part_name, labels.get(part.name, ""), scan_table)
                elif sample:
                    first_line = first_line or sample[0].line
                    self.notes.append(f"The {part.place} holds no table of hourly values, and is left out.")
            except Unreadable as refusal:
                raise refusal.within(part.place) from None
            self.done_bytes += part.size
        if not self.scans:
            raise (
                Unreadable(NO_LAYOUT, line=first_line)
                if first_line
                else Unreadable(f"{file_name or 'The file'} is empty.")
            )

    def _scan_table(self, base: int, text: TextRows, found: FoundLayout) -> None:
        scan = self.scans.setdefault(found.layout, Scan(found.layout))
        self.header_places.setdefault(found.layout, base + found.header.row.line)
        room = limits.MAX_VALUES - sum(scan.value_count for scan in self.scans.values())
        scanner = PartScanner(text, found, scan, base, room)
        scanner.run(self.options.decimal, self._report_bytes)
        self.places.last = max(self.places.last, base + scanner.last_line)
        self.notes += found.notes + scanner.notes
        if text.encoding == "cp1252":
            self.notes.append("The text is not UTF-8, and is read as Windows-1252.")

    def _report_bytes(self, read: int) -> None:
        self.furthest_bytes = max(self.furthest_bytes, self.done_bytes + read)
        self.progress(SCANNING_SHARE * self.furthest_bytes / self.total_bytes)

    def gather(self, keep_totals: bool) -> Reading:
        tables = [
            ScannedTable(scan, self.options, self.header_places[layout], self.notes)
            for layout, scan in self.scans.items()
            if scan.batches
        ]
        wanted = self._keep_readable(self._choose(tables, keep_totals))
        combiner, series = Combiner(self.options.timezone, self.places.describe, self.notes), []
        for done, (name, pieces) in enumerate(wanted.items()):
            first = pieces[0]
            entries = Entries.join([piece.table.place(piece) for piece in pieces])
            if months := combiner.combine(entries, name, first.unit):
                by_peak_class = any(piece.peak_class and piece.table.layout.timing.by_day for piece in pieces)
                applied = frozenset(one for piece in pieces for one in piece.table.multipliers.get(name, ()))
                series.append(FileSeries(*first.series, first.unit == "price", months, by_peak_class, applied))
            if done % 200 == 0:
                self.progress(SCANNING_SHARE + (1 - SCANNING_SHARE) * done / len(wanted))
        if not wanted and (refusal := next((table.refusal for table in tables if table.refusal), None)):
            raise refusal
        if wanted and not series and self.options.month:
            raise Unreadable(f"The file has no hours in {Month(self.options.month).label}.")
        if skipped := sorted({place for table in tables for place in table.skipped_places}):
            lines = ", ".join(map(self.places.describe, skipped[:5])) + (" and more" if len(skipped) > 5 else "")
            self.notes.append(f"Totals and rows with no readable time are left out: {lines}.")
        self.notes += list_lookalikes(found.name for found in series)
        self.progress(1)
        layout = self._describe({pieces[0].unit for pieces in wanted.values()}, combiner.lengths)
        row_count = sum(len(table.rows.places) - table.remark_count for table in tables)
        notes = list(dict.fromkeys(map(printable, self.notes)))
        if len(notes) > MAX_NOTES:
            notes[MAX_NOTES - 1 :] = [
                f"There are {len(notes) - MAX_NOTES + 1:,} more assumptions. Read one sheet or series to see them."
            ]
        return Reading(series, notes, layout, row_count)

    def _choose(self, tables: list[ScannedTable], keep_totals: bool) -> dict[str, list[Piece]]:
        text = " ".join(self.options.series.casefold().split())
        chosen: dict[str, list[Piece]] = {}
        others: dict[str, None] = {}
        for table in tables:
            for piece in table.list_pieces(keep_totals):
                if text in " ".join(piece.series.name.casefold().split()):
                    chosen.setdefault(piece.series.name, []).append(piece)
                    limits.hold_to(limits.MAX_SERIES, len(chosen), "series")
                elif len(others) < 10:
                    others[piece.series.name] = None
        if others and not chosen:
            raise Unreadable(f"No series has '{self.options.series}' in its name. The file has: {'; '.join(others)}.")
        return chosen

    def _keep_readable(self, chosen: dict[str, list[Piece]]) -> dict[str, list[Piece]]:
        """Series in no known unit are left out and listed, unless nothing else is left."""
        kept: dict[str, list[Piece]] = {}
        left_out: list[Piece] = []
        for name, pieces in chosen.items():
            for piece in pieces:
                if piece.unit not in MILLIONTHS or (piece.table.layout.timing.by_day and piece.unit != "price"):
                    left_out.append(piece)
                elif kept.setdefault(name, []) and kept[name][0].unit != piece.unit:
                    cause = f"'{name}' is in {kept[name][0].unit} in one place and in {piece.unit} in another."
                    raise Fault(cause, piece.table.header_place)
                else:
                    kept[name].append(piece)
        if left_out and not kept:
            raise _explain_unit(left_out[0])
        columns = {piece.series.column or piece.series.name: piece for piece in left_out}
        for column, piece in list(columns.items())[:MAX_EXPLAINED]:
            fault = _explain_unit(piece, column)
            self.notes.append(f"{fault.cause} It is left out{' unless --unit is given' if fault.option else ''}.")
        if others := list(columns)[MAX_EXPLAINED:]:
            self.notes.append(f"These are left out too, for their unit: {list_names(others, 30)}.")
        return kept

    def _describe(self, units: set[str], lengths: set[int]) -> str:
        said = ["; ".join(dict.fromkeys(layout.describe() for layout in self.scans))]
        if lengths and not all(layout.timing.by_day for layout in self.scans):
            said.append(" and ".join("hourly" if length == 60 else f"{length}-minute" for length in sorted(lengths)))
            said[-1] += " values"
        if units:
            said.append("in " + " and ".join(sorted(unit.replace("price", "$/MWh") for unit in units)))
        if len(self.places.parts) > 1:
            said.append(f"from {len(self.places.parts)} {'sheets' if self.places.parts[0].is_sheet else 'files'}")
        return ", ".join(said) + "."


def explain_fault(fault: Fault, places: Places, options: ReadOptions) -> Unreadable:
    """The same refusal, with its place turned into a part and a line."""
    part, line = places.locate(fault.place)
    if fault.other and places.locate(fault.other)[0] is not part:
        return ask_for_sheet(f"{fault.cause} One sheet or file can also be read alone.", places.parts, line, part.place)
    topic, colon, code = fault.option.partition(":")
    if colon:
        return options.ask_about(topic, code, fault.cause, line, fault.choices).within(part.place)
    option = fault.option or None
    return Unreadable(fault.cause, line=line, part=part.place, option=option, choices=CHOICES.get(fault.option))


def _try_layout(part: Part) -> FoundLayout | None:
    try:
        return find_layout(_take_sample(TextRows(part)), part.name)
    except Unreadable as refusal:
        raise refusal.within(part.place) from None


def _take_sample(text: TextRows) -> list[Row]:
    sample, cell_count = [], 0
    for row in text.filled():
        sample.append(row)
        cell_count += len(row.cells)
        if len(sample) >= SAMPLE_ROWS or cell_count >= SAMPLE_CELLS:
            break
    return take_first_block(sample)


def _explain_unit(piece: Piece, name: str = "") -> Fault:
    name, place = name or piece.series.name, piece.table.header_place
    if piece.unit == words.FOREIGN:
        return Fault(f"'{name}' is in a unit other than MWh, kWh, MW, kW or $/MWh.", place)
    if piece.unit:
        return Fault(f"'{name}' has dates but no hours, and only prices can be given by the day or month.", place)
    return Fault(f"Neither the header nor a title gives the unit of '{name}'.", place, "unit")
