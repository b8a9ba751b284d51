"""Inserting many rows without the ORM's work for each value. PostgreSQL takes them by binary COPY."""

from collections.abc import Iterable, Sequence
from operator import attrgetter
from typing import Any

from django.db import connection, models

from customers.access.tenancy import guard_write
from customers.fields import PackedField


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
