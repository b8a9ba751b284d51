"""Loads a folder's points and e-Tags."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from pathlib import Path

from billing.folders.actions.month_folder.records import RESOURCES, RecordLoader, read_folder_table
from billing.folders.queries.month_folder.heading import HEADING
from billing.folders.queries.month_folder.tags import POINTS, TAGS
from billing.intake.actions.tables.columns import Day, Spelling, quoted
from billing.intake.actions.tags.points import change_points
from billing.intake.actions.tags.storing import store_tags
from billing.intake.queries.tags.arriving import Period, TagPreview
from billing.intake.queries.tags.blocks import tidy, to_kwh
from billing.intake.queries.tags.mapping import PointChange
from billing.intake.reading import ReadOptions, Table, TableRow, Unreadable
from billing.intake.reading.tags import TagBlocks, read_tags
from customers.errors import Refused
from customers.models import Resource, Source
from customers.platform.files import store_file
from customers.platform.sheets.csv_files import unescape_text
from customers.values.units import show_mwh
from customers.values.wording import count_of

SERVICE_DATES = ("service_start", "service_end")


class TagLoader:
    def __init__(self, records: RecordLoader) -> None:
        self.records, self.actor, self.heading, self.report = records, records.actor, records.heading, records.report
        self.path: Path = records.folder / TAGS
        self.resources = {resource.code: resource for resource in Resource.objects.all()}
        self.names_points = False

    def load(self) -> bool:
        """False if there is a fault, from which gaps in schedules would only follow."""
        fault_count = len(self.report.faults)
        self._map(list(self._read_points()))
        if self.path.exists():
            self._store()
        elif self.names_points:
            self.report.faults.append(f"{TAGS}: the file is missing, and some resources have points.")
        return len(self.report.faults) == fault_count

    def _read_points(self) -> Iterator[tuple[str, PointChange]]:
        """Each with its file and line."""
        held = self.records.held
        for row in held.rows if held else ():
            names = [name for name in unescape_text(row.cells.get("points", "")).split(";") if name.strip()]
            self.names_points |= bool(names)
            # A faulty row has been reported already.
            if held and names and (code := unescape_text(row.cells["resource"])) not in self.records.faulty:
                for name in names if code in self.resources else ():
                    change = PointChange(name, self.resources[code], *self._read_dates(row, held, SERVICE_DATES))
                    yield f"{RESOURCES}, line {row.line}, {code}, points", change
        table = read_folder_table(self.records.folder, POINTS, self.heading.month, self.report)
        for row in table.rows if table else ():
            self.names_points, place = True, f"{POINTS}, line {row.line}"
            point, code = (unescape_text(row.cells.get(name, "")) for name in ("point", "resource"))
            try:
                if table and code in self.resources:
                    yield (
                        place,
                        PointChange(point, self.resources[code], *self._read_dates(row, table, ("start", "end"))),
                    )
                elif self.records.listed is not None and code not in self.records.listed:
                    self.report.faults.append(f"{place}: No resource has the code {quoted(code)}.")
            except ValueError as error:
                self.report.faults.append(f"{place}: {error}")

    def _read_dates(self, row: TableRow, table: Table, columns: tuple[str, str]) -> list[date | None]:
        spelling = Spelling(self.heading.timezone, table.dates, table.decimal)
        return [Day().read(text, spelling) if (text := row.cells.get(name)) else None for name in columns]

    def _map(self, placed: list[tuple[str, PointChange]]) -> None:
        # Only the month's days matter, so a blank first day cannot clash with a holder whose service ended before it.
        first_date = self.heading.month.first_date
        placed = [
            (place, change if change.start_date else change._replace(start_date=first_date))
            for place, change in placed
            if (change.end_date or date.max) >= first_date
        ]
        try:
            if placed:
                change_points(self.actor, [change for _, change in placed], validate=False)
        except Refused:
            for place, change in placed:
                try:
                    change_points(self.actor, [change], validate=False)
                except Refused as refusal:
                    self.report.faults.append(f"{place}: {refusal.message}")

    def _store(self) -> None:
        provider, month = self.actor.provider, self.heading.month
        try:
            with self.path.open("rb") as file:
                source = Source(kind=Source.Kind.FILE, name=TAGS, file_sha256=store_file(provider, file))
            period = Period.of_dates(provider, month.first_date, month.last_date)
            stored = store_tags(self.actor, source, self._read_blocks(), period, validate=False)
        except Unreadable as error:
            advice = f' In {HEADING}, under [tag_answers], give "{error.option}" = "counts" or "ignored".'
            is_about_a_code = str(error.option).startswith(("status:", "type:"))
            self.report.faults.append(f"{TAGS}: {error.problem}{advice * is_about_a_code}")
        except Refused as refusal:
            self.report.faults.append(f"{TAGS}: {refusal.message}")
        except OSError as error:
            self.report.faults.append(f"{TAGS}: The file cannot be read ({error.strerror}).")
        else:
            self.report.notes += [f"{TAGS}: {note}" for note in _note_left_out(stored.preview)]

    def _read_blocks(self) -> TagBlocks:
        if not self.path.stat().st_size:
            return tidy()
        options = ReadOptions(self.heading.timezone, answers=self.heading.tag_answers)
        with self.path.open("rb") as file:
            reading = read_tags(file, TAGS, options)
        self.report.notes += [f"{TAGS}: {assumption}" for assumption in reading.assumptions]
        tags = [
            tag._replace(code=unescape_text(tag.code), source=unescape_text(tag.source), sink=unescape_text(tag.sink))
            for tag in reading.blocks.tags
        ]
        return replace(reading.blocks, tags=tags)


def _note_left_out(preview: TagPreview) -> Iterator[str]:
    if preview.uncounted:
        kwh = to_kwh(sum(total.parts for total in preview.uncounted))
        yield f"left out for status or type: {count_of(len(preview.uncounted), 'tag')}, of {show_mwh(kwh)} MWh."
    if preview.outside_kwh:
        yield f"{show_mwh(preview.outside_kwh)} MWh lies outside the month, and is not read."
