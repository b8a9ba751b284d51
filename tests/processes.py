"""Running `deadband` as a user would, in a process of its own."""

import os
import secrets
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


SAFE = {
    "secret_key": secrets.token_urlsafe(50),
    "allowed_hosts": ["bills.example"],
    "site_url": "https://bills.example",
    "email_url": "smtp://127.0.0.1:2525",
}


def run_in_production(home, *arguments, **changes):
    settings = {
        "SECRET_KEY": SAFE["secret_key"],
        "ALLOWED_HOSTS": "bills.example",
        "SITE_URL": SAFE["site_url"],
        "EMAIL_URL": SAFE["email_url"],
    }
    return run_deadband(home, *arguments, DEADBAND_ENV="production", **settings | changes)
