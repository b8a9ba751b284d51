"""Triggers that refuse UPDATE, DELETE and TRUNCATE on every InsertOnlyModel.

SQLite drops a table's triggers when a migration rebuilds it, so they are installed after every
`migrate` and not by migrations. They stop mistakes; `verify` catches an owner who disables them.
"""

from typing import Any

from django.apps import apps
from django.db import connections
from django.db.backends.base.base import BaseDatabaseWrapper

from customers.models.base import InsertOnlyModel

_POSTGRES_FUNCTION = """
CREATE OR REPLACE FUNCTION refuse_change() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN RAISE EXCEPTION '% is insert-only', TG_TABLE_NAME USING ERRCODE = 'integrity_constraint_violation'; END $$
"""


def after_migrate(using: str, **_: Any) -> None:
    install_triggers(connections[using])


def install_triggers(connection: BaseDatabaseWrapper) -> None:
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute(_POSTGRES_FUNCTION)
        for name, (table, action) in missing_triggers(connection).items():
            if connection.vendor == "postgresql":
                each = "STATEMENT" if action == "TRUNCATE" else "ROW"
                cursor.execute(f'DROP TRIGGER IF EXISTS "{name}" ON "{table}"')
                body = f"FOR EACH {each} EXECUTE FUNCTION refuse_change()"
            else:
                body = f"BEGIN SELECT RAISE(ABORT, '{table} is insert-only'); END"
            cursor.execute(f'CREATE TRIGGER "{name}" BEFORE {action} ON "{table}" {body}')


def missing_triggers(connection: BaseDatabaseWrapper) -> dict[str, tuple[str, str]]:
    """Those that should exist and are absent or disabled."""
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            # Another installation may have triggers of the same names, in another schema.
            cursor.execute(
                "SELECT tgname FROM pg_trigger WHERE tgenabled IN ('O', 'A') AND pg_table_is_visible(tgrelid)"
            )
        else:
            cursor.execute("SELECT name FROM sqlite_master WHERE type = 'trigger'")
        present = {name for (name,) in cursor.fetchall()}
    return {name: target for name, target in list_triggers(connection).items() if name not in present}


def list_triggers(connection: BaseDatabaseWrapper) -> dict[str, tuple[str, str]]:
    """Each trigger's name, with its table and the action that it refuses."""
    actions = ["UPDATE", "DELETE", *(["TRUNCATE"] if connection.vendor == "postgresql" else [])]
    tables = {model._meta.db_table for model in apps.get_models() if issubclass(model, InsertOnlyModel)}
    existing = sorted(tables.intersection(connection.introspection.table_names()))
    return {f"{table}_no_{action.lower()}": (table, action) for table in existing for action in actions}
