"""Each backup is restored and verified, and must hold the same rows and files."""

import json
import re
import resource
import shlex
import shutil
import sqlite3
import subprocess
import tarfile
from contextlib import closing

import pytest

from tests.databases import postgres_copy, postgres_url
from tests.faults.installation import another_database, seed
from tests.paths import ROOT
from tests.processes import DEADBAND, environment, run_deadband

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """A SQLite installation with issued invoices, and its backup beside it."""
    home = tmp_path_factory.mktemp("original") / "home"
    seed(home, "close")
    succeed(home, "backup", home.parent / "backup")
    return home


@pytest.fixture
def backup(original):
    return original.parent / "backup"


def succeed(home, *arguments, **variables):
    done = run_deadband(home, *arguments, **variables)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def refusal(home, *arguments, **variables):
    done = run_deadband(home, *arguments, **variables)
    assert (done.returncode, "Traceback" in done.stderr) == (1, False), done.stderr
    return done.stdout + done.stderr


def contents(home):
    """Its rows, but for Django's own bookkeeping, and its files."""
    with closing(sqlite3.connect(home / "deadband.sqlite3")) as database:
        tables = [name for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")]
        own = [name for name in tables if not name.startswith(("sqlite_", "django_", "auth_"))]
        rows = {name: [comparable(row) for row in database.execute(f"SELECT * FROM {name} ORDER BY 1")] for name in own}
    return rows, {path.name: path.read_bytes() for path in (home / "files").rglob("*") if path.is_file()}


def describe_schema(url):
    """A restore sets the indexes and foreign keys aside, and must put each back."""
    dumped = subprocess.run(["pg_dump", "--schema-only", "--no-owner", url], capture_output=True, text=True, check=True)
    return [line for line in dumped.stdout.splitlines() if not line.startswith("\\")]


def names_in(folder):
    return sorted(path.relative_to(folder) for path in folder.rglob("*"))


def recipes(heading):
    """The blocks of commands under a heading of the manual."""
    section = (ROOT / "docs" / "backups.md").read_text().split(f"# {heading}\n")[1].split("\n#")[0]
    return re.findall(r"(?:^    .*\n)+", section, re.MULTILINE)


def follow(recipe, folder, home, url, *, stop_at_errors=True):
    script = f'deadband() {{ {shlex.join(DEADBAND)} "$@"; }}\n{recipe}'
    command, variables = ["sh", "-ec" if stop_at_errors else "-c", script], environment(home, DATABASE_URL=url)
    done = subprocess.run(command, cwd=folder, env=variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def comparable(row):
    # PostgreSQL keeps a JSON object's keys in an order of its own.
    return [json.loads(value) if str(value).startswith(('{"', "[{")) else value for value in row]


@pytest.mark.process
def test_a_sqlite_installation_is_restored_whole_and_only_into_an_empty_one(original, backup, tmp_path):
    said = succeed(tmp_path, "restore", backup)

    assert "cascade: no faults" in said and "the next invoice number is 7" in said
    assert contents(tmp_path) == contents(original)
    assert (tmp_path / "secret_key").read_text() == (original / "secret_key").read_text()
    assert "already has data" in refusal(tmp_path, "restore", backup)
    assert "already exists" in refusal(original, "backup", backup)


@pytest.mark.process
def test_a_damaged_backup_is_named(backup, tmp_path):
    damaged = shutil.copytree(backup, tmp_path / "damaged")
    assert "is not a backup" in refusal(tmp_path / "a", "restore", tmp_path / "nothing")

    shutil.rmtree(damaged / "files")
    assert "FAULT" in refusal(tmp_path / "a", "restore", damaged)

    (damaged / "deadband.sqlite3").write_text("Not a database. " * 100)
    assert "was not restored" in refusal(tmp_path / "b", "restore", damaged)
    assert "database is empty" in refusal(tmp_path / "b", "backup", tmp_path / "empty")


@pytest.mark.services
def test_sqlite_moves_to_postgresql_which_is_backed_up_both_ways(original, backup, tmp_path):
    moved, dumped = tmp_path / "moved", tmp_path / "dumped"
    with another_database() as url, another_database() as second_url:
        said = succeed(moved, "restore", backup, DATABASE_URL=url, SECRET_KEY="another")
        assert "cascade: no faults" in said and "Two-factor sign-in will fail" in said

        with postgres_copy() as name:
            assert describe_schema(url) == describe_schema(postgres_url(name))

        succeed(moved, "backup", tmp_path / "again", DATABASE_URL=url)
        assert contents(tmp_path / "again") == contents(original)

        # A new row shows that the keys go on from the copied ones.
        succeed(moved, "raise_invoice_number", "cascade", 50, "--reason", "Restored", DATABASE_URL=url)
        dump, load = recipes("With PostgreSQL's tools")
        follow(dump, tmp_path, moved, url)
        (moved / "files" / "newer").write_text("Stored between two backups")
        follow(dump, tmp_path, moved, url)
        assert "cascade: no faults" in follow(load, tmp_path, dumped, second_url)
        # The second time, the database is not empty, so it is refused whole.
        assert "cascade: no faults" in follow(load, tmp_path, dumped, second_url, stop_at_errors=False)
        assert names_in(dumped / "files") == names_in(moved / "files")


@pytest.mark.process
def test_a_full_disk_is_not_blamed_on_the_live_database(original, tmp_path):
    def fill_up():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

    command = [*DEADBAND, "backup", tmp_path / "backup"]
    done = subprocess.run(command, env=environment(original), capture_output=True, text=True, preexec_fn=fill_up)

    assert f"No backup was made: writing in {tmp_path} failed. Its disk may be full." in done.stderr
    assert (done.returncode, list(tmp_path.iterdir())) == (1, [])


@pytest.mark.services
def test_a_released_backup_is_upgraded_on_its_way_in_and_a_backup_writes_nothing_live(tmp_path):
    """Some migrations fill columns. Each must work on the database that is being migrated."""
    with tarfile.open(ROOT / "tests/released/0.1.0/home.tar.xz") as stored:
        stored.extractall(released := tmp_path / "released", filter="data")
    succeed(in_place := shutil.copytree(released, tmp_path / "in-place"), "migrate")
    with another_database() as url:
        succeed(tmp_path / "moved", "restore", released, DATABASE_URL=url)
        succeed(tmp_path / "moved", "backup", tmp_path / "again", DATABASE_URL=url)

    expected, found = contents(in_place)[0], contents(tmp_path / "again")[0]
    for table in ("settlement_event", "disputes_dispute", "customers_monthclock"):
        assert found[table] == expected[table] != []
    assert len(found["disputes_creditlink"]) == len(expected["disputes_creditlink"])
