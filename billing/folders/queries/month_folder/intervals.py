"""A folder's intervals.csv, in which power and prices share one column: reading it, and writing it."""

import csv
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from itertools import repeat
from pathlib import Path

import numpy as np

from billing.folders.queries.month_folder.files import code_cell, decimals, join_rows
from billing.folders.queries.month_folder.report import FolderReport
from billing.folders.queries.month_folder.series_files import MOST_FAULTY_LINES, Found, read_series_file
from billing.intake.reading import ReadOptions, Unreadable
from billing.intake.reading.files.parts import open_parts
from billing.intake.reading.files.text import TextRows
from billing.intake.reading.tables import HEADER_SEARCH_ROWS
from customers.models import Series
from customers.values.fine import INTERVALS_PER_HOUR
from customers.values.months import MonthHours
from customers.values.units import MWH_PLACES, PRICE_PLACES, Bools, Ints
from customers.values.wording import list_names

COLUMNS = ("series", "name", "start", "minutes", "value")
# By kind of series, the headings under which the one reader takes its rows.
HEADINGS = {
    Series.Kind.METER.value: ("resource", "start", "length", "mw"),
    Series.Kind.MARKET.value: ("resource", "start", "length", "mw"),
    Series.Kind.PRICE.value: ("index", "start", "length", "price"),
}
INTERVAL_MINUTES = 60 // INTERVALS_PER_HOUR


def read_intervals(path: Path, options: ReadOptions, report: FolderReport) -> dict[str, list[Found] | None]:
    """By kind of series. None for a kind that could not be read."""
    with tempfile.TemporaryDirectory(prefix="deadband-") as scratch:
        copies = {kind: Path(scratch, kind, path.name) for kind in HEADINGS}
        try:
            given = _split(path, copies, report) if path.stat().st_size else set()
        except (Unreadable, OSError) as error:
            cause = error.problem if isinstance(error, Unreadable) else f"The file cannot be read ({error.strerror})."
            report.faults.append(f"{path.name}: {cause}")
            return dict.fromkeys(HEADINGS)
        units = {kind: "price" if kind == Series.Kind.PRICE else "MW" for kind in sorted(given)}
        return {
            kind: read_series_file(copies[kind], replace(options, unit=unit), report) for kind, unit in units.items()
        }


def _split(path: Path, copies: dict[str, Path], report: FolderReport) -> set[str]:
    """Copies each kind's rows to a file of its own, on the lines that they had. Gives the kinds that have any."""
    with ExitStack() as stack:
        parts = stack.enter_context(open_parts(stack.enter_context(path.open("rb")), sheet="", decimal="", notes=[]))
        if len(parts) > 1:
            raise Unreadable("It holds several tables. Save the one of intervals as CSV.")
        text = TextRows(parts[0])
        rows = text.filled()
        header_line, header = _find_header(rows)
        places, faults = [header.index(name) for name in COLUMNS], list[str]()
        if others := [name for name in header if name and name not in COLUMNS]:
            report.notes.append(f"{path.name}: these columns are ignored: {list_names(others)}.")
        files, writers, written = {}, {}, dict.fromkeys(copies, header_line)
        for kind, copy in copies.items():
            copy.parent.mkdir()
            files[kind] = stack.enter_context(copy.open("w", encoding="utf-8", newline=""))
            files[kind].write("\n" * (header_line - 1))
            writers[kind] = csv.writer(files[kind], delimiter=text.separator, lineterminator="\n")
            writers[kind].writerow(HEADINGS[kind])
        for line, cells in rows:
            padded = cells + [""] * len(header)
            kind, *kept = (padded[place] for place in places)
            if (kind := kind.lower()) in copies and not any(cells[len(header) :]):
                files[kind].write("\n" * (line - written[kind] - 1))
                writers[kind].writerow(kept)
                written[kind] = line
            elif kind in copies:
                faults.append(f"line {line}: The row has more cells than the header.")
            elif kind != "series" and not cells[0].startswith("#") and len(faults) < MOST_FAULTY_LINES:
                faults.append(f"line {line}: The series '{kind:.60}' is not one of {', '.join(HEADINGS)}.")
    report.faults += [f"{path.name}, {fault}" for fault in faults[:MOST_FAULTY_LINES]]
    return {kind for kind, line in written.items() if line > header_line}


def _find_header(rows: Iterator[tuple[int, list[str]]]) -> tuple[int, list[str]]:
    lacking = list(COLUMNS)
    for _, (line, cells) in zip(range(HEADER_SEARCH_ROWS), rows, strict=False):
        header = [cell.lower() for cell in cells]
        lacking = min(lacking, [name for name in COLUMNS if name not in header], key=len)
        if not lacking:
            if twice := [name for name in COLUMNS if header.count(name) > 1]:
                raise Unreadable(f"Two columns are named '{twice[0]}'.", line=line)
            return line, header
    raise Unreadable(f"It has no column named {' or '.join(map(repr, lacking))}.")


class IntervalWriter:
    def __init__(self, hours: MonthHours) -> None:
        # By the hour's position, then the interval's. Every zone's offset changes on the hour.
        minutes = range(0, 60, INTERVAL_MINUTES)
        self.stamps = np.array(
            [[f"{stamp[:14]}{minute:02}{stamp[16:]}" for minute in minutes] for stamp in hours.stamps]
        )

    def rows(self, kind: str, name: str, levels: Ints, hourly: Ints, wanted: Bools) -> str:
        """The wanted hours that are not flat at their hourly value, each in the longest intervals that hold it."""
        left, count = wanted & (levels != hourly[:, np.newaxis]).any(axis=1), len(levels)
        sizes = np.zeros(levels.shape, dtype=np.int64)
        for size in (6, 3, 1):
            grouped = levels.reshape(count, -1, size)
            fits = left & (grouped == grouped[:, :, :1]).all(axis=(1, 2))
            sizes[fits, ::size], left = size, left & ~fits
        given = sizes > 0
        values = decimals(levels[given], PRICE_PLACES if kind == Series.Kind.PRICE else MWH_PLACES)
        lengths = map(str, (sizes[given] * INTERVAL_MINUTES).tolist())
        return join_rows(
            zip(repeat(kind), repeat(code_cell(name)), self.stamps[:count][given].tolist(), lengths, values)
        )
