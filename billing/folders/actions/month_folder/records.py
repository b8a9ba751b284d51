"""Loads a folder's tariffs, customers, resources, agreements, events, balances and adjustments."""

from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from datetime import date
from pathlib import Path

from billing.folders.actions.month_folder.tables import (
    COLUMNS,
    FolderAdjustments,
    FolderAgreements,
    FolderBalances,
    FolderCustomers,
    FolderEvents,
    FolderResources,
)
from billing.folders.queries.month_folder.heading import HEADING, Heading
from billing.folders.queries.month_folder.report import FolderReport
from billing.intake.actions.tables.base import RecordTable, check_header
from billing.intake.actions.tables.columns import Choice, Spelling, quoted
from billing.intake.actions.tables.importing import read_columns
from billing.intake.actions.tables.outcome import LineRemark
from billing.intake.reading import Table, TableRow, parse_date
from billing.intake.reading.spelling import two_ways
from customers.access.actors import Actor
from customers.actions.checking import Way
from customers.actions.records import save_record
from customers.errors import Refused
from customers.models import Customer, OffsetReading, Resource, ResourceChange
from customers.models.resources import Technology, Traits
from customers.platform.sheets.csv_files import unescape_text
from customers.queries.codes import Codes
from customers.values.months import Month
from tariffs.actions.versions import adopt_tariff
from tariffs.models import PriceIndex, Tariff

RESOURCES = "resources.csv"
# Stands in for a tariff that is unknown or faulty, so that its resources' hours are still checked.
STAND_IN = "(unknown)"
TRAITS = [field.name for field in Traits._meta.fields if field.name != "provider"]
TESTING_MONTHS = 3  # for which a testing date bears on later months
TESTING_DATES = ("testing_start", "commercial_operation")
FOR_ALL_ROWS = ("kind", *TESTING_DATES)


def read_folder_table(folder: Path, name: str, month: Month, report: FolderReport) -> Table | None:
    """None if the file is absent, empty or faulty."""

    def is_month_first(cell: two_ways.Cell, first: date, second: date) -> bool:
        """It is in the folder's month, or neither reading can bear on that month."""
        early, late = sorted(Month.of(day).since(month) for day in (first, second))
        reach = TESTING_MONTHS if cell.column in TESTING_DATES else 0
        return Month.of(first) == month or early > 0 or late < -reach

    path, columns = folder / name, COLUMNS[name].values()
    try:
        if not path.exists() or (name != RESOURCES and not path.stat().st_size):
            return None
        with path.open("rb") as file:
            table = read_columns(file, name, columns, {}, is_month_first=is_month_first)
    except (Refused, OSError) as error:
        report.faults.append(f"{name}: {error.message if isinstance(error, Refused) else error.strerror}")
        return None
    faults, ignored = check_header(table.header, columns)
    report.faults += [f"{name}: {fault}" for fault in faults]
    report.notes += [f"{name}: the column '{column}' is ignored." for column in ignored]
    report.notes += [f"{name}: {note}" for note in table.notes]
    return None if faults else replace(table, header=[one for one in table.header if one not in ignored], notes=[])


class RecordLoader:
    """Keeps every sound row, so that the checks before a run can find the faults that remain."""

    def __init__(self, actor: Actor, folder: Path, heading: Heading, report: FolderReport) -> None:
        self.actor, self.folder, self.heading, self.report = actor, folder, heading, report
        self.hours = actor.provider.hours(heading.month)
        self.held: Table | None = None  # resources.csv
        self.listed: set[str] | None = None  # the codes in resources.csv, if it could be read
        self.faulty: set[str] = set()  # those with a row that was not loaded
        self._refused_customers: set[str] = set()

    def load(self) -> None:
        save_record(self.actor, OffsetReading(start_month=self.heading.month, offset_waives=self.heading.offset_waives))
        self._adopt_tariffs()
        held, adjustments = self._read(RESOURCES), self._read("adjustments.csv")
        self._load_customers(held, adjustments)
        if held:
            self.held = held
            self.listed = {unescape_text(row.cells.get("resource", "")) for row in held.rows}
            self._load_resources(held)
            self._add_own_indexes(held)
            self._load_agreements(held)
        month = {"month": str(self.heading.month)}
        self._take("events.csv", FolderEvents, self._read("events.csv"))
        self._take("balances.csv", FolderBalances, _filled(self._read("balances.csv"), lambda _: month))
        self._take("adjustments.csv", FolderAdjustments, _filled(adjustments, self._fill_adjustment))

    def _read(self, name: str) -> Table | None:
        return read_folder_table(self.folder, name, self.heading.month, self.report)

    def _take(self, name: str, kind: type[RecordTable], table: Table | None) -> None:
        if table is None:
            return
        records = kind(self.actor, Way.FOLDER)
        outcome = records.check(replace(table, header=[one for one in table.header if one in records.fields]), {})
        self.report.notes += [f"{name}, {warning}" for warning in outcome.warning_summaries]
        follow_on = set(self.faulty)
        customers = {row.line: row.cells.get("customer", "") for row in table.rows}
        for fault in outcome.faults:
            code = unescape_text(fault.subject)
            if name == RESOURCES:
                self.faulty.add(code)
            names_it = fault.column == "resource" or (kind is FolderBalances and fault.column == "customer")
            if kind is FolderCustomers and fault.column == "customer":
                self._refused_customers.add(fault.subject)
            elif fault.column == "customer" and customers[fault.line or 0][:64] in self._refused_customers - {""}:
                continue
            if not (code and names_it and (self.listed is None or code in follow_on)):
                self.report.faults.append(f"{name}, {fault}")

    def _adopt_tariffs(self) -> None:
        for tariff in self.heading.tariffs.values():
            # A tariff with only pass-through agreements needs no prices.
            indexes = {
                f"{key}_index": PriceIndex.objects.filter(code=code).first()
                or save_record(self.actor, PriceIndex(code=code))
                for key, code in (dict.fromkeys(tariff.needed_indexes, STAND_IN) | tariff.indexes).items()
            }
            adopt_tariff(self.actor, tariff.definition, start_month=self.heading.month, **indexes)  # type: ignore[arg-type]

    def _load_customers(self, held: Table | None, adjustments: Table | None) -> None:
        named = _filled(
            self._read("customers.csv"), lambda row: {"name": row.cells.get("name") or row.cells["customer"]}
        )
        self._take("customers.csv", FolderCustomers, named)
        known = Codes((Customer(code=row.cells["customer"]) for row in (named.rows if named else [])), "customer")
        for name, table in ((RESOURCES, held), ("adjustments.csv", adjustments)):
            rows = []
            for row in table.rows if table else []:
                if (code := row.cells.get("customer")) and not known.in_any_case(code):
                    known.add(Customer(code=code))
                    rows.append(TableRow(row.line, {"customer": code, "name": code}))
                    if name != RESOURCES and held:
                        self.report.notes.append(f"{name}, line {row.line}: customer {quoted(code)} has no resource.")
            self._take(name, FolderCustomers, Table(["customer", "name"], rows, "", "point"))

    def _load_resources(self, held: Table) -> None:
        """A resource's first row gives its traits, and each later row that differs is a dated change."""
        by_code: dict[str, list[TableRow]] = defaultdict(list)
        for row in sorted(held.rows, key=lambda row: self._start_date(row, held) or date.min):
            by_code[row.cells.get("resource", "")].append(self._with_listed_technology(row))
        first_rows = [self._merge(rows) for rows in by_code.values()]
        self._take(RESOURCES, FolderResources, replace(held, rows=first_rows))
        records = FolderResources(self.actor)
        spelling = Spelling(self.heading.timezone, held.dates, held.decimal)
        for code, rows in by_code.items():
            if len(rows) > 1 and (resource := Resource.objects.filter(code=unescape_text(code)).first()):
                before: Traits = resource
                for row in rows[1:]:
                    start_date = self._start_date(row, held)
                    change = ResourceChange(resource=resource, start_date=start_date or date.min)
                    for name, column in records.fields.items():
                        try:
                            if column.attribute in TRAITS:
                                column.save(change, row.cells, spelling=spelling)
                        except ValueError as error:
                            self._fault(row, name, str(error))
                    if start_date and any(getattr(change, name) != getattr(before, name) for name in TRAITS):
                        self._save_change(row, change)
                        before = change

    def _save_change(self, row: TableRow, change: ResourceChange) -> None:
        # Two rows from one day overlap, which is reported with its hours.
        if not change.resource.changes.filter(start_date=change.start_date).exists():
            try:
                save_record(self.actor, change)
            except Refused as refusal:
                self._fault(row, "", refusal.message)

    def _merge(self, rows: list[TableRow]) -> TableRow:
        cells = dict(rows[0].cells)
        for row in rows[1:]:
            for name in FOR_ALL_ROWS:
                text = row.cells.get(name, "")
                cells[name] = cells.get(name) or text
                if text and text.lower() != cells[name].lower():
                    self._fault(row, name, f"{quoted(text)} differs from {quoted(cells[name])} in another of its rows.")
        return TableRow(rows[0].line, cells)

    def _with_listed_technology(self, row: TableRow) -> TableRow:
        text = row.cells.get("technology", "")
        if not text or Choice(Technology).find(text):
            return row
        self.report.notes.append(f"{RESOURCES}: the technology {quoted(text)} is taken as 'other'.")
        return TableRow(row.line, row.cells | {"technology": Technology.OTHER.value})

    def _start_date(self, row: TableRow, held: Table) -> date | None:
        """Blank is the month's first day, or the last day of service if that is earlier. None if faulty."""
        first_date = self.heading.month.first_date
        try:
            if text := row.cells.get("service_start"):
                return parse_date(text, held.dates)
        except ValueError:
            return None
        with suppress(ValueError):
            return min(first_date, parse_date(row.cells.get("service_end", ""), held.dates))
        return first_date

    def _add_own_indexes(self, held: Table) -> None:
        known = set(PriceIndex.objects.values_list("code", flat=True))
        for row in held.rows:
            for column in ("price", "instructed_price"):
                if (code := unescape_text(row.cells.get(column, ""))) and code not in known:
                    known.add(code)
                    # One that cannot be a code is refused with its row.
                    with suppress(Refused):
                        save_record(self.actor, PriceIndex(code=code))

    def _load_agreements(self, held: Table) -> None:
        adopted = Codes.of(Tariff)

        def fill(row: TableRow) -> dict[str, str]:
            cells = {"service_start": row.cells.get("service_start") or str(self._start_date(row, held))}
            code = row.cells.get("tariff", "")
            if not code or (code not in self.heading.faulty_tariffs and adopted.in_any_case(code)):
                return cells
            if code not in self.heading.faulty_tariffs:
                cause = f"{quoted(code)} is an unknown tariff: {HEADING} has no table for it."
                self._fault(row, "tariff", cause + self._hours_of(row, held))
            return cells | {"tariff": self._stand_in()}

        self._take(RESOURCES, FolderAgreements, _filled(held, fill))

    def _hours_of(self, row: TableRow, held: Table) -> str:
        with suppress(ValueError):
            end_date = parse_date(text, held.dates) if (text := row.cells.get("service_end")) else None
            if hours := self.hours.of_dates(self._start_date(row, held), end_date):
                return f" It is needed in {self.hours.name_span(hours)}."
        return ""

    def _fill_adjustment(self, row: TableRow) -> dict[str, str]:
        faulty = row.cells.get("tariff") in self.heading.faulty_tariffs
        return {"month": self.heading.month, **({"tariff": self._stand_in()} if faulty else {})}

    def _stand_in(self) -> str:
        return Tariff.objects.get_or_create(code=STAND_IN)[0].code

    def _fault(self, row: TableRow, column: str, message: str) -> None:
        self.report.faults.append(
            f"{RESOURCES}, {LineRemark(row.line, column, message, row.cells.get('resource', ''))}"
        )


def _filled(table: Table | None, fill: Callable[[TableRow], dict[str, str]]) -> Table | None:
    """The table with more cells in each row; None if it has no rows."""
    if table is None or not table.rows:
        return None
    rows = [TableRow(row.line, row.cells | fill(row)) for row in table.rows]
    return replace(table, header=list(dict.fromkeys([*table.header, *rows[0].cells])), rows=rows)
