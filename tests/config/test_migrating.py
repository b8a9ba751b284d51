"""Tests get a copy of a database that was migrated earlier. It must be as good as a new one."""

import shutil
import sqlite3
from contextlib import closing

import psycopg
import pytest
from django.core.management import call_command
from django.db import connection

from customers.models import Activity, Provider
from customers.platform.insert_only import missing_triggers
from tests.databases import TRIGGERS, migrated_home, postgres_copy, postgres_url, schema_key
from tests.factories import put_simple_month
from tests.faults.installation import another_database
from tests.paths import PACKAGES, ROOT
from tests.processes import run_deadband

POSTGRES_SCHEMA = """
SELECT concat_ws(' ', table_name, column_name, data_type, is_nullable) FROM information_schema.columns
WHERE table_schema = 'public'
UNION SELECT indexdef FROM pg_indexes WHERE schemaname = 'public'
UNION SELECT pg_get_triggerdef(oid) FROM pg_trigger WHERE NOT tgisinternal
"""


def sqlite_schema(home):
    with closing(sqlite3.connect(home / "deadband.sqlite3")) as database:
        objects = set(database.execute("SELECT type, name FROM sqlite_master"))
        columns = "SELECT m.name, c.name, c.type, c.[notnull] FROM sqlite_master m, pragma_table_info(m.name) c"
        return objects | set(database.execute(columns))


def postgres_schema(url):
    with psycopg.connect(url) as database:
        return {line for (line,) in database.execute(POSTGRES_SCHEMA)}


@pytest.mark.process
@pytest.mark.slow
def test_an_empty_sqlite_database_migrates_on_first_use_to_what_tests_copy(tmp_path):
    done = run_deadband(tmp_path / "new", "settle", "nobody", "2025-06")

    assert done.returncode == 1 and done.stderr.startswith("CommandError: There is no provider 'nobody'.")
    assert ("trigger", "invoices_invoice_no_update") in sqlite_schema(tmp_path / "new")
    assert sqlite_schema(tmp_path / "new") == sqlite_schema(migrated_home(tmp_path / "copy"))


@pytest.mark.services
@pytest.mark.slow
def test_an_empty_postgresql_database_migrates_to_what_tests_copy(tmp_path):
    with another_database() as url, postgres_copy() as copy:
        done = run_deadband(tmp_path, "migrate", DATABASE_URL=url)

        assert done.returncode == 0, done.stderr
        assert any("invoices_invoice_no_truncate" in line for line in postgres_schema(url))
        assert postgres_schema(url) == postgres_schema(postgres_url(copy))


def test_a_copy_is_outdated_by_whatever_shapes_the_schema_and_by_nothing_else(tmp_path):
    for package in PACKAGES:
        shutil.copytree(ROOT / package, tmp_path / package, ignore=shutil.ignore_patterns("__pycache__", "static"))
    shutil.copy(ROOT / "uv.lock", tmp_path)

    def key_after_changing(name):
        with (tmp_path / name).open("a") as file:
            file.write("# changed\n")
        return schema_key(tmp_path)

    assert key_after_changing("config/urls.py") == schema_key()
    shaping = ["tariffs/migrations/0001_initial.py", "billing/api/migrations/0999_new.py", "customers/fields.py"]
    keys = [schema_key(), *map(key_after_changing, [*shaping, TRIGGERS, "uv.lock"])]
    assert len(set(keys)) == len(keys)


def test_a_flush_leaves_no_row_and_every_trigger(transactional_db, provider):
    put_simple_month(provider)
    assert Activity.objects.exists()

    call_command("flush", interactive=False, verbosity=0)

    assert (Provider.objects.count(), Activity.objects.count(), missing_triggers(connection)) == (0, 0, {})
