"""Running `deadband` as a user would, in a process of its own."""

import os
import subprocess
import sys

from tests.paths import ROOT

DEADBAND = [sys.executable, str(ROOT / "manage.py")]


def environment(home, **variables):
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("DJANGO_")}
    return {**inherited, "DEADBAND_HOME": str(home), **variables}


def run_deadband(home, *arguments, **variables):
    call = [*DEADBAND, *map(str, arguments)]
    return subprocess.run(call, env=environment(home, **variables), capture_output=True, text=True, timeout=600)
