"""What tables of entries share, and the way in for programs."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any, ClassVar, NamedTuple

from billing.intake.actions.tables.base import RecordTable
from billing.intake.actions.tables.importing import CheckedTable, FaultyTable, TableFile
from billing.receivables.models import Entry
from customers.access.actors import Actor
from customers.errors import Refused
from customers.platform.activity import log
from customers.values.units import show_money


class EntryTable(RecordTable):
    skips_repeats = False

    def match(self, rows: object) -> None:
        """An entry is never changed, so `judge` only finds those that are already recorded."""

    def record(self, entries: list[Any]) -> None:
        raise NotImplementedError

    def store(self, records: list[Any], name: str, sha256: str) -> None:
        for entry in records:
            entry.source_name, entry.source_sha256, entry.recorded_by = name, sha256, self.actor.user
        self.record(records)
        cents = sum(entry.amount_cents for entry in records)
        summary = f"Imported {self.title.lower()} from {name}: {len(records):,}, net {show_money(cents)}"
        after: dict[str, Any] = {"count": len(records), "total_cents": cents, "sha256": sha256}
        if taken := [row.line for row in self.outcome.repeats if row.is_taken]:
            summary += f", with {len(taken):,} taken anyway"
            after["lines_taken_anyway"] = taken
        log(self.actor, f"{self.model.item_kind}.import", summary, after=after)


class EntryRow(NamedTuple):
    line: int
    entry: Entry
    invoice: str
    is_new: bool
    remark: str


class EntryFile:
    """One file, read. `rows`, `faults` and `warnings` are its preview; nothing is saved until `import_entries`."""

    kind: ClassVar[type[EntryTable]]

    def __init__(self, actor: Actor, content: bytes, name: str, **answers: str) -> None:
        self.name, self.file = name, TableFile(self.kind, content, name, answers)
        checked = CheckedTable(actor, self.file)
        if any(fault.line is None for fault in checked.outcome.faults):
            raise FaultyTable(checked.outcome)
        if not self.file.table.rows:
            raise Refused("The file has no rows under its header.", field="file")
        self.show(checked)

    def show(self, checked: CheckedTable) -> None:
        self.faults = [(fault.line, fault.message) for fault in checked.outcome.faults]
        self.ignored, self.warnings = checked.outcome.ignored_columns, checked.outcome.warning_summaries
        self.rows = [
            EntryRow(one.line, one.record, one.texts["invoice"], one.verdict.changes, remark)
            for one in checked.records.candidates
            for remark in [" ".join(warning.message for warning in one.verdict.warnings)]
        ]
        self.new_rows = [row for row in self.rows if row.is_new]
        self.total_cents = sum(row.entry.amount_cents for row in self.new_rows)


def import_entries(actor: Actor, file: EntryFile, *, take_lines: Collection[int] = ()) -> list[Entry]:
    """Record the rows that are new, and any payments on `take_lines` that would be skipped. Returns them."""
    checked = CheckedTable(actor, replace(file.file, taken_lines=take_lines))
    checked.save()
    file.show(checked)
    return [row.entry for row in file.new_rows]
