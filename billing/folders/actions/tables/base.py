"""What every table shares: matching rows to records, checking them, and saving through use cases."""

from collections.abc import Hashable, Iterable, Sequence
from copy import copy
from difflib import get_close_matches
from functools import cached_property
from typing import Any, ClassVar

from django.core.exceptions import ValidationError
from django.db import DEFAULT_DB_ALIAS
from import_export import resources
from import_export.instance_loaders import BaseInstanceLoader
from tablib import Dataset

from billing.folders.actions.tables.columns import Column, Spelling
from billing.folders.actions.tables.outcome import Change, Fault, Outcome
from billing.intake.reading import Table, TableRow
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.access.tenancy import provider_lock
from customers.actions.records import save_record
from customers.actions.revisions import raise_revision
from customers.errors import Refused

# Up to this many rows, each new record gets its own log entry. More are inserted together, under the import's.
BULK_ABOVE_ROWS = 200


class RecordTable(resources.Resource):
    """One kind of record as rows. Make a new one for each file, with the provider in scope."""

    model: ClassVar[Any]
    slug: ClassVar[str]
    title: ClassVar[str]
    about: ClassVar[str]
    caution = ""  # shown above the changes to stored records
    key_columns: ClassVar[tuple[str, ...]]  # these match a row to a record
    subject_column: ClassVar[str]

    class Meta:
        using_db = DEFAULT_DB_ALIAS
        instance_loader_class = BaseInstanceLoader
        import_id_fields: list[str] = []
        skip_diff = True

    def __init__(self, actor: Actor, *, most_single_saves: int | None = None) -> None:
        super().__init__()
        self.fields: dict[str, Column] = {column.column_name: column for column in self.fields.values()}
        self.actor, self.most_single_saves = actor, most_single_saves
        self.outcome = Outcome()
        self.waiting: list[Any] = []
        self.in_bulk = False
        self._first_lines: dict[Hashable, int] = {}
        self._single_saves = 0
        self._before: dict[str, str] | None = None

    # What a table may define for itself.

    def records(self) -> Iterable[Any]:
        return self.model.objects.all()

    def key(self, record: Any) -> Hashable:
        return tuple(self.fields[name].export(record) for name in self.key_columns)

    def find(self, wanted: Any) -> Any:
        return self.stored.get(self.key(wanted))

    def check(self, record: Any) -> None:
        """Raise ValidationError. Each of the record's own fields is already valid."""
        record.clean()

    def save(self, record: Any) -> None:
        save_record(self.actor, record)

    def saves_in_bulk(self, row_count: int) -> bool:
        return row_count > BULK_ABOVE_ROWS

    def add_waiting(self) -> None:
        self.model.objects.bulk_create(self.waiting, batch_size=500)
        for span in {record.months_affected() for record in self.waiting}:
            if span:
                raise_revision(*span)

    def in_order(self, rows: Sequence[TableRow]) -> Sequence[TableRow]:
        return rows

    # Importing.

    @cached_property
    def stored(self) -> dict[Hashable, Any]:
        return {self.key(record): record for record in self.records()}

    def take(self, table: Table) -> Outcome:
        """Save every sound row and note the rest. The caller rolls back if it wants all or nothing."""
        self.actor.require(Right.EDIT)
        self.spelling = Spelling(self.actor.provider.timezone, table.dates, table.decimal)
        required = {name: column.required for name, column in self.fields.items()}
        self.outcome.faults, self.outcome.ignored_columns = check_header(table.header, required)
        if self.outcome.faults:
            return self.outcome
        self.in_bulk = self.saves_in_bulk(len(table.rows))
        present = [name for name in self.fields if name in table.header]
        with provider_lock(self.actor.provider):
            rows = ([row.line, *(row.cells.get(name, "") for name in present)] for row in self.in_order(table.rows))
            dataset = Dataset(*rows, headers=["line", *present])
            self.import_data(dataset, use_transactions=False, spelling=self.spelling)
            self.flush()
        self.outcome.faults.sort(key=lambda fault: fault.line or 0)
        self.outcome.changes.sort(key=lambda change: change.line)
        return self.outcome

    def flush(self) -> None:
        if self.waiting:
            self.add_waiting()
            self.waiting = []

    def texts(self, record: Any) -> dict[str, str]:
        return {name: str(column.export(record)) for name, column in self.fields.items()}

    def find_row(self, cells: dict[str, str]) -> Any:
        """The record that a row's key names, if it is stored or came earlier in the file."""
        wanted = self.model()
        try:
            for name in self.key_columns:
                self.fields[name].save(wanted, cells, spelling=self.spelling)
        except ValueError:
            return None
        return self.find(wanted)

    # django-import-export's hooks, in the order that it calls them.

    def get_import_fields(self, selected_fields: Any = None) -> list[Column]:
        return list(self.fields.values())

    get_export_fields = get_import_fields

    def export_field(self, field: Column, instance: Any, **kwargs: Any) -> Any:
        return field.export(instance)

    def import_row(self, row: dict[str, Any], instance_loader: Any, **kwargs: Any) -> Any:
        result = super().import_row(row, instance_loader, **kwargs)
        for failure in result.errors:
            raise failure.error
        if result.validation_error:
            columns = {column.attribute: name for name, column in self.fields.items()}
            for attribute, messages in ValidationError(
                result.validation_error.update_error_dict({})
            ).message_dict.items():
                subject = row.get(self.subject_column, "")[:64]
                self.outcome.faults.append(Fault(row["line"], columns.get(attribute, ""), " ".join(messages), subject))
        return result

    def get_instance(self, instance_loader: Any, row: dict[str, Any]) -> Any:
        return copy(self.find_row(row))

    def init_instance(self, row: Any = None) -> Any:
        return self.model()

    def after_init_instance(self, instance: Any, new: bool, row: dict[str, Any], **kwargs: Any) -> None:
        self._before = None if new else self.texts(instance)

    def skip_row(self, instance: Any, original: Any, row: dict[str, Any], import_validation_errors: Any = None) -> bool:
        if import_validation_errors:
            return False
        first_line = self._first_lines.setdefault(self.key(instance), row["line"])
        if self._before and self._before == self.texts(instance):
            self.outcome.unchanged += 1
            return True
        if first_line != row["line"]:
            raise ValidationError(f"Line {first_line} has the same {' and '.join(self.key_columns)}.")
        return False

    def validate_instance(self, instance: Any, import_validation_errors: Any = None, **kwargs: Any) -> None:
        errors = dict(import_validation_errors or {})
        if hasattr(instance, "_meta"):
            errors |= _check_fields(instance, skipped=set(errors))
        if errors:
            raise ValidationError(errors)
        self.check(instance)

    def save_instance(self, instance: Any, is_create: bool, row: dict[str, Any], **kwargs: Any) -> None:
        if is_create and self.in_bulk:
            self.waiting.append(instance)
        else:
            self._save_singly(instance)
        self.stored[self.key(instance)] = instance
        after = self.texts(instance)
        self.outcome.changes.append(Change(row["line"], after[self.subject_column], self._before, after))

    def _save_singly(self, record: Any) -> None:
        self._single_saves += 1
        if self.most_single_saves is not None and self._single_saves > self.most_single_saves:
            raise Refused(f"One import changes at most {self.most_single_saves:,} stored records. Split the file.")
        try:
            self.save(record)
        except Refused as refusal:
            raise ValidationError({refusal.field or "": refusal.message}) from refusal


def check_header(header: list[str], columns: dict[str, bool]) -> tuple[list[Fault], list[str]]:
    """The header's faults, and the names in it that mean nothing here. `columns` says which are required."""
    absent = [name for name in columns if name not in header]
    faults, ignored = [], []
    for name in filter(None, header):
        if name in columns:
            continue
        # Ignoring a misspelt column would move money in silence.
        if close := get_close_matches(name, absent, n=1, cutoff=0.85):
            faults.append(Fault(None, "", f"The column '{name}' is unknown. Is it '{close[0]}'?"))
            absent.remove(close[0])
        else:
            ignored.append(name)
    faults += [Fault(None, "", f"The column '{name}' is missing.") for name in absent if columns[name]]
    return faults, ignored


def _check_fields(record: Any, skipped: set[str]) -> dict[str, list[ValidationError]]:
    errors: dict[str, list[ValidationError]] = {}
    own = record._meta.concrete_fields
    try:
        # Related records were looked up by code, inside the provider.
        record.clean_fields(exclude=skipped | {field.name for field in own if field.is_relation})
    except ValidationError as error:
        error.update_error_dict(errors)
    for field in own:
        if field.get_internal_type() == "TextField" and len(getattr(record, field.name)) > field.max_length:
            errors[field.name] = [ValidationError(f"The limit is {field.max_length:,} characters.")]
    return errors
