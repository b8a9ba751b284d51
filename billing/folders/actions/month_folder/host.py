"""Loads a folder's host charges and their rules."""

from billing.folders.actions.month_folder.records import RecordLoader
from billing.folders.queries.month_folder.files import HOST_CHARGES, list_pieces
from billing.folders.queries.month_folder.heading import HEADING
from billing.intake.actions.host.statements import store_statement
from billing.intake.models import HostStatement
from billing.intake.reading import ReadOptions, Unreadable
from billing.intake.reading.host import HostRow, HostRows, read_host_charges
from billing.settlement.models import HostRule
from customers.actions.records import save_record
from customers.errors import Refused
from customers.models import Resource
from customers.values.wording import count_of


def load_host_charges(records: RecordLoader) -> None:
    actor, heading, report = records.actor, records.heading, records.report
    idle = [Resource(code=code, kind=Resource.Kind.LOAD) for code in heading.idle_resources]
    rules = [
        HostRule(code=code, start_month=heading.month, **terms) for code, terms in heading.host_rules.items() if terms
    ]
    records_of_heading: list[HostRule | Resource] = [*rules, *idle]
    for record in records_of_heading:
        try:
            save_record(actor, record)
        except Refused as refusal:
            report.faults.append(f"{HEADING}: '{record.code:.70}': {refusal.message}")
    rows = _read_rows(records)
    in_month = [row for row in rows if records.hours.starts_at <= row.starts_at < records.hours.ends_at]
    if outside := len(rows) - len(in_month):
        report.notes.append(f"{HOST_CHARGES}: left out for starting in another month: {count_of(outside, 'row')}.")
    try:
        if in_month:
            store_statement(actor, HostStatement(name=HOST_CHARGES), HostRows.of(in_month))
    except Refused as refusal:
        report.faults.append(f"{HOST_CHARGES}: {refusal.message}")


def _read_rows(records: RecordLoader) -> list[HostRow]:
    rows, report = [], records.report
    for path in list_pieces(records.folder, HOST_CHARGES):
        try:
            if not path.stat().st_size:
                continue
            with path.open("rb") as file:
                reading = read_host_charges(file, path.name, ReadOptions(records.heading.timezone))
        except Unreadable as error:
            report.faults.append(f"{path.name}: {error.problem}")
        except OSError as error:
            report.faults.append(f"{path.name}: The file cannot be read ({error.strerror}).")
        else:
            rows += reading.rows
            report.faults += [f"{path.name}, {fault}" for fault in reading.faults]
            report.notes += [f"{path.name}: {note}" for note in reading.assumptions]
    return rows
