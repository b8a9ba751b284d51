"""A backup is a data folder: a SQLite file, the stored files and the generated key, whatever it was made from."""

import errno
import os
import shutil
import sqlite3
import tempfile
from contextlib import closing, suppress
from pathlib import Path

from django.conf import settings
from django.db import DatabaseError, connection
from django.db.migrations.recorder import MigrationRecorder

from config.recovery.databases import copy_sqlite, load_rows, migrate, open_sqlite, save_rows
from config.recovery.progress import stage
from customers.errors import Refused
from customers.management.base import has_unapplied_migrations
from customers.models import Provider, User
from customers.platform.files import PART_SUFFIX

DATABASE, FILES, KEY = "deadband.sqlite3", "files", "secret_key"
MIGRATING, COPYING = "Migrating", "Copying the rows"


def back_up(folder: Path) -> None:
    """Safe while Deadband runs. The folder gets its name only when it is whole."""
    if folder.exists():
        raise Refused(f"{folder} already exists. Name a new folder.")
    if folder.is_relative_to(settings.MEDIA_ROOT):
        raise Refused("A backup cannot go among the files that it copies.")
    if not MigrationRecorder(connection).applied_migrations():
        raise Refused("The database is empty. Check DEADBAND_HOME and DATABASE_URL.")
    if connection.vendor != "sqlite" and has_unapplied_migrations():
        raise Refused("The database is older than this version. Back it up with that version, or with pg_dump.")
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=f"{folder.name}.", suffix=PART_SUFFIX, dir=folder.parent) as scratch:
            draft = Path(scratch, "backup")
            draft.mkdir(mode=0o700)
            # A file is stored before the row that names it, so copying rows first misses none.
            _save_database(draft / DATABASE)
            _copy_files(settings.MEDIA_ROOT, draft / FILES)
            if _read_key(settings.HOME) == settings.SECRET_KEY:
                shutil.copy(settings.HOME / KEY, draft / KEY)
            draft.rename(folder)
    except (OSError, sqlite3.Error, DatabaseError) as error:
        raise Refused(f"No backup was made: {_explain(error, folder.parent)}") from error


def restore(folder: Path) -> None:
    """Into an installation with no data. The rows go last and all at once, so a failed restore can be run again."""
    if not (folder / DATABASE).is_file():
        raise Refused(f"{folder} is not a backup: it has no {DATABASE}.")
    if _has_data():
        raise Refused("This installation already has data. Restore into a new DEADBAND_HOME or an empty database.")
    try:
        with tempfile.TemporaryDirectory(suffix=PART_SUFFIX, dir=settings.HOME) as scratch:
            # A copy is migrated, so that the backup stays as it is.
            upgraded = Path(scratch, DATABASE)
            with stage("Reading the backup"):
                copy_sqlite(folder / DATABASE, upgraded)
            with stage(MIGRATING), open_sqlite(upgraded) as source:
                migrate(source)
                if connection.vendor != "sqlite":
                    migrate(connection)
            _copy_files(folder / FILES, settings.MEDIA_ROOT)
            if _read_key(folder) and _read_key(settings.HOME) == settings.SECRET_KEY:
                shutil.copyfile(folder / KEY, settings.HOME / KEY)
            with stage(COPYING) as report:
                if connection.vendor == "sqlite":
                    connection.close()
                    copy_sqlite(upgraded, connection.settings_dict["NAME"])
                else:
                    load_rows(upgraded, report)
    except (OSError, sqlite3.Error, DatabaseError) as error:
        raise Refused(f"{folder} was not restored: {_explain(error, settings.HOME)}") from error


def has_another_key(folder: Path) -> bool:
    """Whether SECRET_KEY is set, and is not the key that the backup's two-factor secrets need."""
    return bool(os.environ.get("SECRET_KEY")) and _read_key(folder) not in ("", settings.SECRET_KEY)


def _save_database(path: Path) -> None:
    if connection.vendor == "sqlite":
        with stage(COPYING):
            copy_sqlite(connection.settings_dict["NAME"], path)
    else:
        with stage(MIGRATING), open_sqlite(path) as target:
            migrate(target)
        with stage(COPYING) as report:
            save_rows(path, report)
    with closing(sqlite3.connect(path)) as saved:
        saved.execute("PRAGMA journal_mode=DELETE")  # one file, which a read-only disk can serve


def _has_data() -> bool:
    tables = connection.introspection.table_names()
    return any(model._meta.db_table in tables and model._base_manager.exists() for model in (Provider, User))


def _copy_files(source: Path, target: Path) -> None:
    def fail(error: OSError) -> None:
        raise error

    with stage("Copying the files") as report:
        walked = os.walk(source, onerror=fail, followlinks=True) if source.exists() else ()
        paths = [Path(folder, name) for folder, _, names in walked for name in names if not name.endswith(PART_SUFFIX)]
        for done, path in enumerate(paths):
            (copy := target / path.relative_to(source)).parent.mkdir(parents=True, exist_ok=True)
            with suppress(FileNotFoundError):  # an export that has just expired
                shutil.copy2(path, copy)
            report(done, len(paths))


def _explain(error: Exception, written_in: Path) -> str:
    """SQLite calls every file a database, which would seem to blame the live one."""
    cause = error.__cause__ or error
    code, number = getattr(cause, "sqlite_errorname", ""), getattr(cause, "errno", None)
    if code == "SQLITE_FULL" or number in (errno.ENOSPC, errno.EDQUOT):
        return f"the disk that holds {written_in} is full."
    if code in ("SQLITE_IOERR_WRITE", "SQLITE_IOERR_FSYNC", "SQLITE_IOERR_TRUNCATE", "SQLITE_IOERR_SHMSIZE"):
        return f"writing in {written_in} failed. Its disk may be full."
    return str(error)


def _read_key(home: Path) -> str:
    return (home / KEY).read_text().strip() if (home / KEY).exists() else ""
