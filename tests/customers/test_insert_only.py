import pytest
from django.db import IntegrityError, connection, transaction

from customers.models import Activity
from customers.platform.activity import log
from customers.platform.insert_only import install_triggers, list_triggers, missing_triggers

TABLE = Activity._meta.db_table


@pytest.fixture(autouse=True)
def entry(analyst):
    entry = log(analyst, "test.note", "As written")
    # PostgreSQL will not truncate or alter a table while foreign-key checks are pending.
    connection.check_constraints()
    return entry


def execute(statement):
    with connection.cursor() as cursor:
        cursor.execute(statement)


def assert_refused(attempt):
    with pytest.raises(IntegrityError, match="insert-only"), transaction.atomic():
        attempt()
    assert Activity.objects.get().summary == "As written"


def test_the_models_cannot_change_or_delete_a_row(entry):
    entry.summary = "Changed"
    for attempt in (entry.save, entry.delete, lambda: Activity.objects.update(summary="Changed")):
        assert_refused(attempt)


def test_nor_can_sql():
    own_ways = {
        "postgresql": f"TRUNCATE {TABLE} CASCADE",
        "sqlite": f"INSERT OR REPLACE INTO {TABLE} SELECT * FROM {TABLE}",
    }
    upsert = f"INSERT INTO {TABLE} SELECT * FROM {TABLE} WHERE true ON CONFLICT (id) DO UPDATE SET summary = 'x'"
    for statement in (f"UPDATE {TABLE} SET summary = 'x'", f"DELETE FROM {TABLE}", upsert, own_ways[connection.vendor]):
        assert_refused(lambda statement=statement: execute(statement))


def test_migrating_guards_every_insert_only_table():
    guarded = {table for table, _ in list_triggers(connection).values()}
    assert {TABLE, "customers_seriesversion", "customers_source", "customers_inputchange"} <= guarded
    assert missing_triggers(connection) == {}


def test_a_lifted_trigger_is_noticed_and_put_back():
    name = f"{TABLE}_no_update"
    on_postgres = connection.vendor == "postgresql"
    execute(f"ALTER TABLE {TABLE} DISABLE TRIGGER {name}" if on_postgres else f"DROP TRIGGER {name}")
    assert list(missing_triggers(connection)) == [name]
    install_triggers(connection)
    assert_refused(lambda: Activity.objects.update(summary="Changed"))
