"""Use cases that check and import a file of records."""

import hashlib
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from io import BytesIO
from typing import IO, Any

from billing.intake.actions.tables.base import RecordTable
from billing.intake.actions.tables.columns import Column
from billing.intake.actions.tables.outcome import LineRemark, Outcome
from billing.intake.reading import Expected, Table, Unreadable, read_table
from billing.intake.reading.spelling.two_ways import Cell
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.access.tenancy import provider_lock
from customers.errors import Refused
from customers.models import Activity
from customers.platform.files import store_file

MAX_MEGABYTES = 10
MAX_ROWS = 20_000
LISTED_FAULTS = 20
# Each question, and how to settle it where it cannot be asked.
FIXES = {
    "dates": "Write dates with the year first, as 2025-06-01.",
    "decimal": "Write it with no thousands separator, and if it has decimals add a zero to them.",
    "commas": "Put quotation marks around a number with a comma, or else around the cell after it.",
    "sheet": "Keep only the right sheet.",
}


class Question(Refused):
    """The file reads in more than one way."""

    def __init__(self, doubt: Unreadable, option: str) -> None:
        super().__init__(f"{doubt.problem} {FIXES[option]}", field="file")
        self.outcome = Outcome(question={"text": doubt.problem, "option": option, "choices": [*doubt.choices.items()]})


class FaultyTable(Refused):
    def __init__(self, outcome: Outcome) -> None:
        listed = "".join(f"\n- {_describe(fault)}" for fault in outcome.faults[:LISTED_FAULTS])
        super().__init__(f"Nothing was imported. Faults in the file: {len(outcome.faults):,}.{listed}", field="file")
        self.outcome = outcome


class ChangedSinceChecked(Refused):
    def __init__(self, outcome: Outcome) -> None:
        super().__init__("Nothing was imported: some of these records have changed since the file was checked.")
        self.outcome = outcome


@dataclass(frozen=True)
class TableFile:
    """`answers` are to its questions, and `defaults` stand in for blank cells and absent columns."""

    kind: type[RecordTable]
    content: bytes
    name: str
    answers: Mapping[str, str] = field(default_factory=dict)
    defaults: Mapping[str, str] = field(default_factory=dict)
    can_ask: bool = False
    taken_lines: Collection[int] = ()

    @cached_property
    def table(self) -> Table:
        check_size(len(self.content))
        file, kind = BytesIO(self.content), self.kind
        options = {"max_rows": MAX_ROWS, "is_month_first": None if self.can_ask else _has_slashes, **self.answers}
        return read_columns(file, self.name, kind.fields.values(), kind.headings, **options)


class CheckedTable:
    """What a file would do as things stand. Making one takes no lock and writes nothing."""

    def __init__(self, actor: Actor, file: TableFile, progress: Callable[[int], None] = lambda percent: None) -> None:
        actor.require(Right.EDIT)
        self.actor, self.file = actor, file
        self._check(progress)

    def _check(self, progress: Callable[[int], None] = lambda percent: None) -> None:
        table, self._log_head = self.file.table, _log_head()
        self.records = self.file.kind(self.actor)
        self.records.file_sha256 = hashlib.sha256(self.file.content).hexdigest()
        self.records.taken_lines = set(self.file.taken_lines)
        self.outcome = self.records.check(table, self.file.defaults, progress)

    def save(self, digest: str = "") -> Outcome:
        """All of the file or none. Give a preview's `digest` to refuse any changes but those that it showed."""
        self._hold_to(digest)
        if self.outcome.changes:
            sha256 = store_file(self.actor.provider, self.file.content)
            with provider_lock(self.actor.provider):
                # Every change is logged, so the check still holds unless the log has grown.
                if _log_head() != self._log_head:
                    self._check()
                    self._hold_to(digest)
                if self.outcome.changes:
                    changed = [one.record for one in self.records.candidates if one.verdict.changes]
                    self.records.store(changed, self.file.name, sha256)
        self.outcome.is_imported = True
        return self.outcome

    def _hold_to(self, digest: str) -> None:
        if self.outcome.faults:
            raise FaultyTable(self.outcome)
        if digest and self.outcome.changes and digest != self.outcome.digest:
            raise ChangedSinceChecked(self.outcome)


def try_import(actor: Actor, kind: type[RecordTable], content: bytes, name: str, **answers: str) -> Outcome:
    """The preview: everything that importing would do, and every fault."""
    return CheckedTable(actor, TableFile(kind, content, name, answers)).outcome


def import_table(
    actor: Actor, kind: type[RecordTable], content: bytes, name: str, *, digest: str = "", **answers: str
) -> Outcome:
    return CheckedTable(actor, TableFile(kind, content, name, answers)).save(digest)


def check_size(byte_count: int) -> None:
    if byte_count > MAX_MEGABYTES * 2**20:
        raise Refused(f"The file is larger than {MAX_MEGABYTES} MB. Split it.", field="file")


def read_columns(
    file: IO[bytes], name: str, columns: Iterable[Column], headings: Mapping[str, str], **options: Any
) -> Table:
    expected = [
        Expected(one.column_name, one.widget.holds, headings.get(one.column_name, "").split()) for one in columns
    ]
    try:
        return read_table(file, name, expected, **options)
    except Unreadable as error:
        raise Question(error, error.option) if error.option else Refused(error.problem, field="file") from error


def _has_slashes(cell: Cell, *readings: date) -> bool:
    """A program cannot be asked, so its `6/1/2025` is read month first, with a warning."""
    return cell.holds == "date" and "/" in cell.text


def _log_head() -> int | None:
    return Activity.objects.values_list("sequence", flat=True).first()


def _describe(fault: LineRemark) -> str:
    about = ", ".join(filter(None, [fault.subject, fault.column]))
    return f"Line {fault.line}: " * bool(fault.line) + fault.message + f" ({about})" * bool(about)
