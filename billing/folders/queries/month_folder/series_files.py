"""Reads one of a folder's hourly files, going on past faulty lines so that one report can name them all."""

import re
from contextlib import suppress
from datetime import timedelta
from io import BytesIO
from pathlib import Path
from typing import NamedTuple

from billing.folders.queries.month_folder.report import FolderReport
from billing.intake.reading import (
    MonthValues,
    Reading,
    ReadOptions,
    Unreadable,
    parse_date,
    parse_instant,
    read_series,
    read_table,
)
from customers.platform.sheets.csv_files import unescape_text
from customers.values.months import HOUR, Month, month_hours

# The reader stops at a file's first fault, so each further one costs another reading.
MOST_FAULTY_LINES = 50
MOST_BYTES_READ_AGAIN = 200 * 2**20
HEADER = re.compile(rb"resource|index", re.IGNORECASE)


class Found(NamedTuple):
    label: str
    column: str
    values: MonthValues


def read_series_file(path: Path, options: ReadOptions, report: FolderReport) -> list[Found] | None:
    """None if it cannot be read even without its faulty lines."""
    skipped: list[tuple[str, range]] = []  # the label and hours of each faulty line
    try:
        reading = _read_sound_lines(path, options, report, skipped) if path.stat().st_size else Reading([], [], "", 0)
    except OSError as error:
        report.faults.append(f"{path.name}: The file cannot be read ({error.strerror}).")
        return None
    if reading is None:
        return None
    report.notes += [f"{path.name}: {assumption}" for assumption in reading.assumptions]
    found = []
    for series in reading.series:
        if values := series.months.get(Month(options.month)):
            column = re.sub(r"\W+", "_", series.column.lower()).strip("_")
            label = unescape_text(series.label)
            # A faulty line already stops the folder. Its hour must not be reported as a gap too.
            for name, hours in skipped:
                values.known[hours.start : hours.stop] |= name == label
            found.append(Found(label, column, values))
    return found


def _read_sound_lines(
    path: Path, options: ReadOptions, report: FolderReport, skipped: list[tuple[str, range]]
) -> Reading | None:
    lines: list[bytes] = []
    for _ in range(min(MOST_FAULTY_LINES, MOST_BYTES_READ_AGAIN // path.stat().st_size + 1)):
        try:
            with BytesIO(b"\n".join(lines)) if lines else path.open("rb") as file:
                return read_series(file, path.name, options, keep_totals=True)
        except Unreadable as error:
            at = (error.line or 0) - 1
            if at > 0 and not error.part:
                lines = lines or path.read_bytes().splitlines()
            header = next(filter(HEADER.search, lines[: max(at, 0)]), None)
            if header is None or at >= len(lines) or not lines[at]:
                report.faults.append(f"{path.name}: {error.problem}")
                return None
            place = ""
            if found := _hours_of(header, lines[at], options):
                skipped.append(found)
                place = f", {found[0]}, {month_hours(options.month, options.timezone).name_span(found[1])}"
            report.faults.append(f"{path.name}, line {error.line}{place}: {error.cause}")
            if error.option:
                return None  # the whole file reads in two ways
            lines[at] = b""
    report.faults.append(f"{path.name}: It was not read past these faults, and may have more.")
    return None


def _hours_of(header: bytes, line: bytes, options: ReadOptions) -> tuple[str, range] | None:
    hours = month_hours(options.month, options.timezone)
    with suppress(Unreadable, ValueError, LookupError, OverflowError):
        table = read_table(BytesIO(header + b"\n" + line), "line.csv")
        cells = table.rows[0].cells
        if "hour_start" in cells:
            starts_at = parse_instant(cells["hour_start"], options.timezone, table.dates)
            span = hours.overlapping(starts_at, starts_at + HOUR)
        elif "start" in cells:
            starts_at = parse_instant(cells["start"], options.timezone, table.dates)
            span = hours.overlapping(starts_at, starts_at + timedelta(minutes=1))
        else:
            span = hours.of_dates(day := parse_date(cells["date"], table.dates), day)
        return (unescape_text(cells.get("resource") or cells["index"]), span) if span else None
    return None
