"""Copying a whole database between SQLite files and the configured one, whichever kind that is."""

import json
import sqlite3
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from django.apps import apps
from django.conf import settings
from django.core.management import call_command
from django.core.management.color import no_style
from django.db import DataError, connection, connections, router, transaction
from django.db.backends.base.base import BaseDatabaseWrapper
from django.db.migrations.loader import MigrationLoader
from django.db.models import Field, Model

from config.recovery.progress import Report
from customers.errors import Refused

ALIAS = "backup"
REPORT_ROWS = 2000
# `migrate` fills or makes these, and Deadband keeps nothing in them.
UNUSED_APPS = {"admin", "auth", "contenttypes"}
# How PostgreSQL gives a value in the form that Django keeps it in on SQLite.
AS_IN_SQLITE = {
    "DateTimeField": "replace(to_char({} AT TIME ZONE 'UTC', 'YYYY-MM-DD HH24:MI:SS.US'), '.000000', '')",
    "DateField": "to_char({}, 'YYYY-MM-DD')",
    "JSONField": "{}::text",
}
# What is dropped for a load and made again after it, as pg_restore does: checking row by row takes far longer.
SLOW_TO_FILL = """
SELECT 1, format('ALTER TABLE %%s DROP CONSTRAINT %%I', conrelid::regclass, conname),
    format('ALTER TABLE %%s ADD CONSTRAINT %%I %%s', conrelid::regclass, conname, pg_get_constraintdef(oid))
FROM pg_constraint WHERE contype = 'f' AND conrelid = ANY(%(tables)s::regclass[])
UNION ALL
SELECT 0, format('DROP INDEX %%s', indexrelid::regclass), pg_get_indexdef(indexrelid)
FROM pg_index WHERE NOT indisunique AND indrelid = ANY(%(tables)s::regclass[])
ORDER BY 1
"""


class Table(NamedTuple):
    model: type[Model]

    @property
    def name(self) -> str:
        return f'"{self.model._meta.db_table}"'

    @property
    def fields(self) -> Sequence[Field[Any, Any]]:
        return self.model._meta.local_concrete_fields

    @property
    def columns(self) -> str:
        return ", ".join(f'"{field.column}"' for field in self.fields)


@dataclass
class _Only:
    """A router that sends every query to one database."""

    alias: str

    def db_for_read(self, model: type[Model], **hints: Any) -> str:
        return self.alias

    db_for_write = db_for_read


@contextmanager
def open_sqlite(path: Path) -> Iterator[BaseDatabaseWrapper]:
    database = {"ENGINE": "django.db.backends.sqlite3", "NAME": path, "OPTIONS": settings.SQLITE_OPTIONS}
    connections.settings[ALIAS] = connections.configure_settings({"default": database})["default"]
    try:
        yield connections[ALIAS]
    finally:
        connections[ALIAS].close()
        del connections[ALIAS], connections.settings[ALIAS]


def migrate(database: BaseDatabaseWrapper) -> None:
    loader = MigrationLoader(database)
    if loader.applied_migrations.keys() - loader.disk_migrations.keys():
        raise Refused("This database is from a newer version of Deadband. Use that version.")
    # Migrations that fill columns name no database, and would read and write the configured one.
    router.routers.insert(0, _Only(database.alias))
    try:
        call_command("migrate", database=database.alias, verbosity=0, skip_checks=True)
    finally:
        router.routers.pop(0)


def copy_sqlite(source: Path, target: Path) -> None:
    """As of one instant, even while the source is being written. In steps, it would start again at every write."""
    with closing(sqlite3.connect(source, timeout=60)) as origin, closing(sqlite3.connect(target, timeout=60)) as copy:
        origin.backup(copy)


def save_rows(path: Path, report: Report) -> None:
    """Every row of PostgreSQL as of one instant, into a SQLite file that is migrated and empty."""
    with transaction.atomic(), connection.cursor() as cursor, closing(sqlite3.connect(path)) as target:
        cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
        target.execute("PRAGMA journal_mode=OFF")  # a file that is cut short is thrown away
        target.execute("PRAGMA cache_size=-65536")
        counted = _count_rows(cursor, report)
        with target, connection.wrap_database_errors:
            for table in _list_tables():
                marks = ", ".join("?" * len(table.fields))
                with _reading(cursor, table) as rows:
                    target.executemany(f"INSERT INTO {table.name} ({table.columns}) VALUES ({marks})", counted(rows))


def load_rows(path: Path, report: Report) -> None:
    """Every row of a SQLite file, or none, into PostgreSQL. Both are migrated, and PostgreSQL is empty."""
    tables = _list_tables()
    with transaction.atomic(), connection.cursor() as cursor, closing(sqlite3.connect(path)) as source:
        counted = _count_rows(source.cursor(), report)
        cursor.execute(SLOW_TO_FILL, {"tables": [table.name for table in tables]})
        set_aside = cursor.fetchall()
        cursor.execute(";".join(drop for _, drop, _ in set_aside))
        for table in tables:
            try:
                # As text, which the server checks against each column's type.
                with (
                    connection.wrap_database_errors,
                    cursor.copy(f"COPY {table.name} ({table.columns}) FROM STDIN") as copy,
                ):
                    for row in counted(source.execute(f"SELECT {table.columns} FROM {table.name}")):
                        copy.write_row(row)
            except DataError as error:
                raise Refused(f"A row of {table.name} does not fit, so none was copied: {error}") from error
        resets = connection.ops.sequence_reset_sql(no_style(), [table.model for table in tables])
        cursor.execute(f"ANALYZE {', '.join(table.name for table in tables)}")
        for statement in [*(make for _, _, make in set_aside), *resets]:
            cursor.execute(statement)


def _list_tables() -> list[Table]:
    return [
        Table(model)
        for model in apps.get_models(include_auto_created=True)
        if model._meta.managed and not model._meta.proxy and model._meta.app_label not in UNUSED_APPS
    ]


def _count_rows(cursor: Any, report: Report) -> Callable[[Iterable[Any]], Iterator[Any]]:
    """Returns a filter that reports the rows that pass through it."""
    cursor.execute("SELECT " + " + ".join(f"(SELECT count(*) FROM {table.name})" for table in _list_tables()))
    done, total = 0, cursor.fetchone()[0]

    def counted(rows: Iterable[Any]) -> Iterator[Any]:
        nonlocal done
        for row in rows:
            if not (done := done + 1) % REPORT_ROWS:
                report(done, total)
            yield row

    return counted


@contextmanager
def _reading(cursor: Any, table: Table) -> Iterator[Iterable[Sequence[Any]]]:
    kinds = [field.get_internal_type() for field in table.fields]
    values = (AS_IN_SQLITE.get(kind, "{}").format(f'"{f.column}"') for kind, f in zip(kinds, table.fields, strict=True))
    select = f"SELECT {', '.join(values)} FROM {table.name}"
    cursor.execute(f"{select} LIMIT 0")
    types = [column.type_code for column in cursor.description]
    documents = [at for at, kind in enumerate(kinds) if kind == "JSONField"]

    def respell(row: Sequence[Any]) -> list[Any]:
        """SQLite compares JSON as text."""
        return [json.dumps(json.loads(cell)) if at in documents and cell else cell for at, cell in enumerate(row)]

    with cursor.copy(f"COPY ({select}) TO STDOUT (FORMAT BINARY)") as copy:
        copy.set_types(types)
        yield map(respell, copy.rows()) if documents else copy.rows()
