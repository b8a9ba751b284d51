"""Inserting many rows without the ORM's work for each value. PostgreSQL takes them by binary COPY."""

from collections.abc import Iterable, Sequence
from functools import cache
from operator import attrgetter
from typing import Any, TypeVar

from django.db import connection, models
from django.db.models.base import ModelState

from customers.access.tenancy import guard_write
from customers.fields import PackedField

M = TypeVar("M", bound=models.Model)


def build_record(model: type[M], **columns: Any) -> M:
    """As `model(**columns)`, in a fifth of the time. A key is given by its id, and no name is checked."""
    record = model.__new__(model)
    record.__dict__.update(_defaults(model), **columns, _state=ModelState())
    return record


@cache
def _defaults(model: type[models.Model]) -> dict[str, Any]:
    return {field.attname: field.get_default() for field in model._meta.concrete_fields}


def insert_records(records: Sequence[models.Model]) -> None:
    """Records of one model whose fields are integers, text and packed arrays. They do not learn their ids."""
    if not records:
        return
    for record in records:
        guard_write(record)
    fields = [field for field in records[0]._meta.concrete_fields if not field.primary_key]
    values = attrgetter(*(f"{f.attname}.stored" if isinstance(f, PackedField) else f.attname for f in fields))
    insert_rows(type(records[0]), [field.attname for field in fields], map(values, records))


def insert_rows(model: type[models.Model], columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Plain values, in order. The caller sees that each row holds its provider."""
    table = f"{model._meta.db_table} ({', '.join(map(connection.ops.quote_name, columns))})"
    with connection.cursor() as cursor, connection.wrap_database_errors:
        if connection.vendor != "postgresql":
            cursor.executemany(f"INSERT INTO {table} VALUES ({', '.join(['%s'] * len(columns))})", rows)  # type: ignore[arg-type]
            return
        types = {field.attname: str(field.db_type(connection)) for field in model._meta.concrete_fields}
        with cursor.copy(f"COPY {table} FROM STDIN (FORMAT BINARY)") as copy:
            copy.set_types([types[name].partition("(")[0] for name in columns])
            for row in rows:
                copy.write_row(row)
