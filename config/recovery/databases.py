"""Copying a whole database between SQLite files and the configured one, whichever kind that is."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import islice
from pathlib import Path

from django.apps import apps
from django.conf import settings
from django.core.management import call_command
from django.core.management.color import no_style
from django.db import DataError, connections, transaction
from django.db.backends.base.base import BaseDatabaseWrapper
from django.db.migrations.loader import MigrationLoader
from django.db.models import Model

from customers.errors import Refused

ALIAS = "backup"
BATCH = 500
# `migrate` fills or makes these, and Deadband keeps nothing in them.
UNUSED_APPS = {"admin", "auth", "contenttypes"}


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
    call_command("migrate", database=database.alias, verbosity=0, skip_checks=True)


def copy_sqlite(source: Path, target: Path) -> None:
    """As of one instant, even while the source is being written."""
    with closing(sqlite3.connect(source, timeout=60)) as origin, closing(sqlite3.connect(target, timeout=60)) as copy:
        origin.backup(copy)


def copy_rows(source: BaseDatabaseWrapper, target: BaseDatabaseWrapper) -> None:
    """Every row as of one instant, or none. Both are migrated, and the target is empty."""
    models = [
        model
        for model in apps.get_models(include_auto_created=True)
        if model._meta.managed and not model._meta.proxy and model._meta.app_label not in UNUSED_APPS
    ]
    with transaction.atomic(source.alias), transaction.atomic(target.alias):
        if source.vendor == "postgresql":
            with source.cursor() as cursor:
                cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
        # Foreign keys are checked at the commit, so the order of tables does not matter.
        for model in models:
            try:
                _copy_table(model, source, target)
            except DataError as error:
                raise Refused(f"A row of {model._meta.db_table} does not fit, so none was copied: {error}") from error
        with target.cursor() as cursor:
            for statement in target.ops.sequence_reset_sql(no_style(), models):
                cursor.execute(statement)
    with target.cursor() as cursor:
        if target.vendor == "postgresql":
            cursor.execute("ANALYZE")


def _copy_table(model: type[Model], source: BaseDatabaseWrapper, target: BaseDatabaseWrapper) -> None:
    # Not bulk_create, which would stamp automatic times afresh.
    fields, quote = model._meta.local_concrete_fields, target.ops.quote_name
    columns = ", ".join(quote(str(field.column)) for field in fields)
    insert = f"INSERT INTO {quote(model._meta.db_table)} ({columns}) VALUES ({', '.join(['%s'] * len(fields))})"
    stored = model._base_manager.using(source.alias).order_by("pk").values_list(*(field.attname for field in fields))
    rows = (
        [field.get_db_prep_save(value, target) for field, value in zip(fields, row, strict=True)]
        for row in stored.iterator(BATCH)
    )
    with target.cursor() as cursor:
        while batch := list(islice(rows, BATCH)):
            cursor.executemany(insert, batch)
