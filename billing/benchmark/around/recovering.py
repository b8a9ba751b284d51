"""Backup and restore, beside PostgreSQL's own tools."""

import os
import re
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from pathlib import Path

from django.conf import settings
from django.db import connection

from billing.benchmark.figures import Figure
from billing.benchmark.processes import DEADBAND, PYTHON
from customers.errors import Refused

# Points DATABASE_URL at an empty database for the length of a block.
Scratch = Callable[[str], AbstractContextManager[None]]
APART = ("Migrating", "Verifying")


def time_recovery(scratch_database: Scratch) -> Iterator[Figure]:
    url = os.environ["DATABASE_URL"]
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_database_size(current_database()) / 1024 / 1024")
        [megabytes] = cursor.fetchone()
    settings.MEDIA_ROOT.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        dumping = _time_tool(["pg_dump", "--format=custom", "--file", folder / "dump", url], folder / "dumped")
        yield Figure(f"pg_dump, {megabytes:,} MB, and files", dumping)
        yield from _time_command("backup", folder / "backup", dumping)
        try:
            with scratch_database(url):
                command = ["pg_restore", "--single-transaction", "--no-owner", "--dbname", os.environ["DATABASE_URL"]]
                loading = _time_tool([*command, folder / "dump"], folder / "loaded")
            yield Figure("pg_restore and files", loading)
            with scratch_database(url):
                yield from _time_command("restore", folder / "backup", loading, DEADBAND_HOME=str(folder / "home"))
        finally:
            os.environ["DATABASE_URL"] = url


def _time_tool(command: list[str | Path], files_to: Path) -> float:
    started = time.perf_counter()
    if subprocess.run(command, check=False).returncode:
        raise Refused(f"{command[0]} failed.")
    shutil.copytree(settings.MEDIA_ROOT, files_to)
    return time.perf_counter() - started


def _time_command(name: str, folder: Path, tool_seconds: float, **variables: str) -> Iterator[Figure]:
    """The whole process, less the stages that it reports and that the tools do not have."""
    started = time.perf_counter()
    command = [*PYTHON, DEADBAND, name, str(folder)]
    done = subprocess.run(command, env=os.environ | variables, capture_output=True, text=True, check=False)
    seconds = time.perf_counter() - started
    if done.returncode:
        raise Refused(f"The {name} failed. {done.stdout}{done.stderr}")
    stages = {title: float(own) for title, own in re.findall(r"^(\w+): ([\d.]+) s$", done.stderr, re.MULTILINE)}
    apart = {title: stages[title] for title in APART if title in stages}
    seconds -= sum(apart.values())
    yield Figure(name, seconds, None, f"{seconds / tool_seconds:.1f}× as long", "5×")
    yield from (Figure(f"{name}: {title.lower()}", own) for title, own in apart.items())
