"""The `deadband` command: chooses where data lives, then hands over to Django's commands."""

import io
import os
import signal
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path

from config.home import find_home
from config.scratch_database import find_server_url, scratch_database

# These never touch real data, whatever the environment says.
THROW_AWAY_COMMANDS = {"settle_folder", "check_statement", "replay", "read_file", "benchmark"}
SCRATCH_DATABASE_COMMANDS = THROW_AWAY_COMMANDS - {"read_file"}
SERVICE_VARIABLES = ("DATABASE_URL", "REDIS_URL", "EMAIL_URL", "SECRET_KEY", "DEADBAND_ENV", "SITE_URL")


def main() -> None:
    os.environ["DJANGO_SETTINGS_MODULE"] = "config.settings"
    # Names from files are printed, and a scheduler's locale may be plain ASCII.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors=sys.stdout.errors)
    command = sys.argv[1] if len(sys.argv) > 1 else ""
    try:
        with _choose_home(command):
            from django.core.management import execute_from_command_line

            execute_from_command_line(["deadband", *sys.argv[1:]])
    except SystemExit as stop:
        if command != "check_statement" or not isinstance(stop.code, str):
            raise
        # A message alone would exit 1, which this command keeps for "there are differences".
        sys.stderr.write(f"{stop.code}\n")
        raise SystemExit(2) from None


@contextmanager
def _choose_home(command: str) -> Iterator[None]:
    if command in THROW_AWAY_COMMANDS:
        # Being asked to stop is an interrupt too, so that what was made is removed.
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        server_url = find_server_url(sys.argv[2:]) if command in SCRATCH_DATABASE_COMMANDS else None
        with tempfile.TemporaryDirectory(prefix="deadband-") as home:
            _isolate(Path(home))
            with nullcontext() if server_url is None else scratch_database(server_url):
                yield
        return
    if command == "demo":
        _isolate(find_home() / "demo")
    yield


def _isolate(home: Path) -> None:
    os.environ["DEADBAND_HOME"] = str(home)
    for name in SERVICE_VARIABLES:
        os.environ.pop(name, None)
