"""What every table shares: reading rows as records, matching them to stored ones, and asking the rules about them."""

from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any, ClassVar

from django.core.exceptions import ValidationError
from django.db import DEFAULT_DB_ALIAS, models
from import_export import resources, results
from import_export.instance_loaders import BaseInstanceLoader
from tablib import Dataset

from billing.intake.actions.tables.columns import Column, Spelling
from billing.intake.actions.tables.outcome import LineRemark, Outcome, Repeat, RowChange
from billing.intake.reading import Table, TableRow
from customers.access.actors import Actor
from customers.actions.checking import Verdict, Way, check_records
from customers.actions.records import save_records
from customers.errors import Refused, Remark, remarks_of
from customers.platform.activity import log

# Up to this many rows, each new record gets its own log entry. More are listed in the import's.
BULK_ABOVE_ROWS = 200


@dataclass
class Candidate:
    """A row that was read, as the record that it would save."""

    line: int
    record: Any
    texts: dict[str, str]
    verdict: Verdict


class _Unnamed(results.RowResult):
    def add_instance_info(self, instance: Any) -> None:
        """Naming a record can take a query."""


class RecordTable(resources.Resource):
    """One kind of record as rows. Make a new one for each file, with the provider in scope."""

    fields: dict[str, Column]
    model: ClassVar[Any]
    slug: ClassVar[str]
    title: ClassVar[str]
    about: ClassVar[str]
    example: ClassVar[Mapping[str, Any]]  # for the template's row
    subject_column: ClassVar[str]
    # For a column that goes by several names, all of them. The first that a file has is read.
    headings: ClassVar[Mapping[str, str]] = {}
    key_columns: tuple[str, ...] = ()  # these match a row to a record
    # Where several records may have one key, each answers to one row: one with the same of this, if there is one.
    quantity_column = ""
    skips_repeats = True  # whether a row may come twice, to no effect
    max_changes: int | None = 2_000  # of stored records, in one file
    limits_added = False  # whether new records count towards that
    sum_labels: tuple[str, ...] = ()  # for the sums of the positive and of the negative amounts
    caution = ""  # shown above the changes to stored records

    class Meta:
        using_db = DEFAULT_DB_ALIAS
        instance_loader_class = BaseInstanceLoader
        import_id_fields: list[str] = []
        skip_diff = True

    def __init__(self, actor: Actor, way: Way = Way.TABLE) -> None:
        super().__init__()
        self.fields = {column.column_name: column for column in self.fields.values()}
        self.actor, self.way, self.outcome = actor, way, Outcome()
        self.candidates: list[Candidate] = []
        self.file_sha256 = ""
        self.taken_lines: Collection[int] = ()  # of repeats that are to be added all the same
        self._matches: dict[int, Any] = {}
        self._firsts: dict[Hashable, tuple[int, dict[str, str]]] = {}

    # What a table may define for itself.

    def records(self) -> Iterable[Any]:
        return self.model.objects.all()

    def choose_rows(self, table: Table, defaults: Mapping[str, str]) -> list[TableRow]:
        return table.rows

    def complete(self, record: Any) -> None:
        """Fill in what the row leaves to be worked out. It may raise Refused."""

    def judge(self, records: list[Any]) -> Sequence[Verdict]:
        return check_records(self.actor, records, self.way)

    def store(self, records: list[Any], name: str, sha256: str) -> None:
        """Save and log the changes from a file, under the provider's lock."""
        in_bulk = len(self.outcome.changes) + self.outcome.unchanged > BULK_ABOVE_ROWS
        self.save(records, log_new=not in_bulk)
        unlogged = [change.after for change in self.outcome.changes if in_bulk and change.before is None]
        after = {"file": name, "sha256": sha256, **({"added": unlogged} if unlogged else {})}
        summary = f"Imported {self.title.lower()} from {name}: {self.outcome.summary}"
        log(self.actor, "table.import", summary, after=after)

    def save(self, records: list[Any], *, log_new: bool) -> Sequence[Verdict]:
        return save_records(self.actor, records, self.way, log_new=log_new)

    def set_aside(self, one: Candidate, why: str, **standing: bool) -> None:
        """For `judge`: this row repeats a stored record. `standing` has the flags of a `Repeat`."""
        self.outcome.repeats.append(repeat := Repeat(one.line, one.texts, why, **standing))
        one.verdict.changes = repeat.is_taken
        one.verdict.warnings.append(Remark("", why))

    # Checking a file.

    def check(
        self, table: Table, defaults: Mapping[str, str], progress: Callable[[int], None] = lambda percent: None
    ) -> Outcome:
        """What the rows would do. It takes no lock and writes nothing. `defaults` stand in for blank cells."""
        outcome, self._progress = self.outcome, progress
        self.spelling = Spelling(self.actor.provider.timezone, table.dates, table.decimal)
        outcome.faults, outcome.ignored_columns = check_header([*table.header, *defaults], self.fields.values())
        outcome.warnings = [LineRemark(None, "", note) for note in table.notes]
        rows = [] if outcome.faults else self.choose_rows(table, defaults)
        present = [name for name in self.fields if name in table.header or name in defaults]
        cells = ([row.line, *(row.cells.get(name) or defaults.get(name, "") for name in present)] for row in rows)
        self._read_columns = [self.fields[name] for name in present]
        self.dataset = Dataset(*cells, headers=["line", *present])
        if rows and self.key_columns:
            self.match(self.dataset.dict)
        if self.quantity_column:
            self._hold_to_limit(len(rows) - len(self._matches))  # at once, where each such row is sure to add one
        self.import_data(self.dataset, use_transactions=False, spelling=self.spelling)
        for one, verdict in zip(self.candidates, self.judge([one.record for one in self.candidates]), strict=True):
            one.verdict, subject = verdict, one.texts[self.subject_column]
            outcome.faults += self._place(verdict.refusals, one.line, subject)
            outcome.warnings += self._place(verdict.warnings, one.line, subject)
            if not verdict.refusals and verdict.changes:
                stored = self._matches.get(one.line, verdict.stored)
                outcome.changes.append(RowChange(one.line, subject, stored and self.texts(stored), one.texts))
            outcome.unchanged += not (verdict.refusals or verdict.changes)
        for remarks in (outcome.faults, outcome.warnings):
            remarks.sort(key=lambda remark: remark.line or 0)
        self._hold_to_limit(outcome.changed + outcome.added * self.limits_added)
        return outcome

    def _hold_to_limit(self, count: int) -> None:
        if self.way != Way.FOLDER and self.max_changes is not None and count > self.max_changes:
            does = "adds or changes" if self.limits_added else "changes"
            limit = f"One import {does} at most {self.max_changes:,} {self.title.lower()}. Split the file."
            raise Refused(limit, field="file")

    def texts(self, record: Any, names: Iterable[str] = ()) -> dict[str, str]:
        return {name: str(self.fields[name].export(record)) for name in names or self.fields}

    def match(self, rows: list[dict[str, Any]]) -> None:
        """Find each row's stored record. Rows that equal one in their quantity too choose first."""
        names = [*self.key_columns, *filter(None, [self.quantity_column])]
        stored = {(*self.texts(record, names).values(), at): record for at, record in enumerate(self.records())}
        wanted = {}
        for row in rows if stored else ():
            with suppress(ValueError):  # reported when the whole row is read
                values = ((self.fields[name], self.fields[name].clean(row, spelling=self.spelling)) for name in names)
                wanted[row["line"]] = tuple(str(column.widget.render(value)) for column, value in values)
        for width in sorted({len(names), len(self.key_columns)}, reverse=True):
            free = defaultdict(list)
            for key in reversed(stored):
                free[key[:width]].append(key)
            for line, texts in wanted.items():
                if line not in self._matches and (keys := free.get(texts[:width])):
                    self._matches[line] = stored.pop(keys.pop()) if self.quantity_column else stored[keys[0]]
        self.spelling.warnings.clear()

    def _place(self, remarks: Iterable[Remark], line: int, subject: str) -> list[LineRemark]:
        columns = {column.attribute: name for name, column in self.fields.items()} if remarks else {}
        return [LineRemark(line, columns.get(field, ""), message, subject[:64]) for field, message in remarks]

    # django-import-export's hooks, in the order that it calls them.

    def get_import_fields(self, selected_fields: Any = None) -> list[Column]:
        return self._read_columns

    def get_export_fields(self, selected_fields: Any = None) -> list[Column]:
        return list(self.fields.values())

    def export_field(self, field: Column, instance: Any, **kwargs: Any) -> Any:
        return field.export(instance)

    def import_row(self, row: dict[str, Any], instance_loader: Any, **kwargs: Any) -> Any:
        self._progress(100 * kwargs["row_number"] // len(self.dataset))
        result = super().import_row(row, instance_loader, **kwargs)
        for failure in result.errors:
            raise failure.error
        if error := result.validation_error:
            self.outcome.faults += self._place(remarks_of(error), row["line"], row.get(self.subject_column, ""))
        return result

    @classmethod
    def get_row_result_class(cls) -> type:
        return _Unnamed

    def get_instance(self, instance_loader: Any, row: dict[str, Any]) -> Any:
        return copy(self._matches.get(row["line"]))

    def init_instance(self, row: Any = None) -> Any:
        return self.model()

    def import_instance(self, instance: Any, row: dict[str, Any], **kwargs: Any) -> None:
        super().import_instance(instance, row, **kwargs)
        try:
            self.complete(instance)
        except Refused as refusal:
            raise ValidationError({refusal.field or "": refusal.message}) from refusal

    def import_field(self, field: Column, instance: Any, row: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        super().import_field(field, instance, row, *args, **kwargs)
        while self.spelling.warnings:
            place = row["line"], field.column_name
            self.outcome.warnings.append(
                LineRemark(*place, self.spelling.warnings.pop(), row.get(self.subject_column, ""))
            )

    def validate_instance(self, instance: Any, import_validation_errors: Any = None, **kwargs: Any) -> None:
        """The rules never see a row with an unreadable cell, so the faults of its other cells are named here."""
        if errors := import_validation_errors:
            if isinstance(instance, models.Model):
                own = instance._meta.fields
                skipped = {one.name for one in own if one.is_relation or not getattr(instance, one.name)} | {*errors}
                try:
                    models.Model.clean_fields(instance, skipped)
                except ValidationError as error:
                    error.update_error_dict(errors)
            raise ValidationError(errors)

    def save_instance(self, instance: Any, is_create: bool, row: dict[str, Any], **kwargs: Any) -> None:
        """Only notes it."""
        line, texts = row["line"], self.texts(instance)
        key = tuple(texts[name] for name in self.key_columns) if not self.quantity_column else ()
        first_line, first_texts = self._firsts.setdefault(key or line, (line, texts))
        if first_line != line and not (self.skips_repeats and texts == first_texts):
            same = f", with the same {' and '.join(name.replace('_', ' ') for name in self.key_columns)}"
            raise ValidationError(f"{texts[self.subject_column]} is also on line {first_line}{same * (len(key) > 1)}.")
        if first_line != line or (not is_create and texts == self.texts(self._matches[line])):
            self.outcome.unchanged += 1
        else:
            self.candidates.append(Candidate(line, instance, texts, Verdict()))


def check_header(header: list[str], columns: Iterable[Column]) -> tuple[list[LineRemark], list[str]]:
    """The header's faults, and the names in it that mean nothing here."""
    required = {column.column_name: column.required for column in columns}
    absent = [name for name in required if name not in header]
    faults, ignored = [], []
    for name in header:
        if name in required:
            continue
        # Ignoring a misspelt column would move money in silence.
        if close := get_close_matches(name, absent, n=1, cutoff=0.85):
            faults.append(f"The column '{name}' is unknown. Is it '{close[0]}'?")
            absent.remove(close[0])
        else:
            ignored.append(name)
    faults += [f"The file has no '{name}' column." for name in absent if required[name]]
    return [LineRemark(None, "", fault) for fault in faults], ignored
