"""Migrating takes seconds, so it is done once for each schema, and tests get a copy of the result."""

import fcntl
import hashlib
import os
import re
import secrets
import shutil
import sqlite3
import tempfile
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

import psycopg
from django.apps import apps
from django.db import transaction

from customers.models.base import InsertOnlyModel
from customers.platform.insert_only import list_triggers
from tests.paths import CACHE, PACKAGES, ROOT
from tests.processes import run_deadband

TRIGGERS = "customers/platform/insert_only.py"
FILLED_BY_MIGRATE = {"django_content_type", "auth_permission"}
# Checkouts on different branches may share a server, each with its own template.
TEMPLATES_KEPT = 10
ADVISORY_LOCK = 0xDEADBA4D


def schema_key(root=ROOT):
    """Changes with the migrations, the modules that they import, the triggers and the dependencies."""
    migrations = {path for package in PACKAGES for path in (root / package).glob("**/migrations/*.py")}
    imported = {name for path in migrations for name in re.findall(r"^(?:import|from) (\S+)", path.read_text(), re.M)}
    modules = {root / f"{name.replace('.', '/')}.py" for name in imported}
    insert_only = sorted(model._meta.db_table for model in apps.get_models() if issubclass(model, InsertOnlyModel))
    digest = hashlib.sha256(repr((insert_only, list(apps.app_configs), sqlite3.sqlite_version)).encode())
    for path in sorted({*migrations, *filter(Path.exists, modules), root / TRIGGERS, root / "uv.lock"}):
        digest.update(f"{path.relative_to(root)}\0".encode() + path.read_bytes())
    return digest.hexdigest()[:16]


def copy_sqlite(to):
    folder = CACHE / "databases"
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        template = folder / f"{schema_key()}.sqlite3"
        if not template.exists():
            for outdated in folder.glob("*.sqlite3"):
                outdated.unlink()
            with tempfile.TemporaryDirectory(dir=folder) as home:
                _migrate(home)
                Path(home, "deadband.sqlite3").rename(template)
        shutil.copyfile(template, to)


def migrated_home(home):
    """A data folder as `deadband migrate` leaves it."""
    home.mkdir(parents=True, exist_ok=True)
    copy_sqlite(home / "deadband.sqlite3")
    return home


@contextmanager
def postgres_copy():
    """The name of a migrated database on the test server, which is dropped afterwards."""
    name = f"deadband_test_{secrets.token_hex(8)}"
    with _server() as server:
        server.execute("SELECT pg_advisory_lock(%s)", [ADVISORY_LOCK])
        server.execute(f"CREATE DATABASE {name} TEMPLATE {_postgres_template(server)}")
    try:
        yield name
    finally:
        with _server() as server:
            server.execute(f"DROP DATABASE {name} WITH (FORCE)")


def postgres_url(name):
    parts = urlsplit(os.environ["TEST_DATABASE_URL"])
    query = "&".join(option for option in parts.query.split("&") if not option.startswith("dbname="))
    return f"postgres://{parts.netloc}/{name}?{query}".removesuffix("?")


def empty_tables(connection):
    """By DELETE, since truncating every table takes seconds. The flush's `post_migrate` puts the triggers back."""
    tables = set(connection.introspection.django_table_names(only_existing=True)) - FILLED_BY_MIGRATE
    with transaction.atomic(connection.alias), connection.cursor() as cursor:
        cursor.execute(" UNION ".join(f"SELECT '{name}' WHERE EXISTS (SELECT 1 FROM {name})" for name in tables))
        used = {name for (name,) in cursor.fetchall()}
        for name, (table, action) in list_triggers(connection).items():
            if table in used and action == "DELETE":
                on_table = f' ON "{table}"' if connection.vendor == "postgresql" else ""
                cursor.execute(f'DROP TRIGGER IF EXISTS "{name}"{on_table}')
        for table in used:
            cursor.execute(f'DELETE FROM "{table}"')


def _postgres_template(server):
    # Only its owner may copy a database.
    [(role,)] = server.execute("SELECT oid FROM pg_roles WHERE rolname = current_user")
    prefix = f"deadband_template_{role}_"
    template, draft = prefix + schema_key(), prefix + "draft"
    found = server.execute("SELECT datname FROM pg_database WHERE starts_with(datname, %s) ORDER BY oid DESC", [prefix])
    names = [name for (name,) in found]
    if template not in names:
        for outdated in {draft, *names[TEMPLATES_KEPT - 1 :]}:
            server.execute(f"DROP DATABASE IF EXISTS {outdated} WITH (FORCE)")
        server.execute(f"CREATE DATABASE {draft} TEMPLATE template0 ENCODING 'UTF8'")
        with tempfile.TemporaryDirectory() as home:
            _migrate(home, DATABASE_URL=postgres_url(draft))
        server.execute(f"ALTER DATABASE {draft} ALLOW_CONNECTIONS false")
        server.execute(f"ALTER DATABASE {draft} RENAME TO {template}")
    return template


def _server():
    return psycopg.connect(os.environ["TEST_DATABASE_URL"], autocommit=True)


def _migrate(home, **variables):
    done = run_deadband(home, "migrate", "--skip-checks", **variables)
    assert done.returncode == 0, done.stdout + done.stderr
    assert not list(Path(home).glob("*-wal")), "the database was left open, so a copy of it would not be whole"
