import os
from contextlib import suppress
from typing import TypeVar

import environ

from config.home import find_home

N = TypeVar("N", int, float)

env = environ.Env()
HOME = find_home()
HOME.mkdir(mode=0o700, parents=True, exist_ok=True)

_mode = env.str("DEADBAND_ENV", "") or "local"
if _mode not in ("local", "production"):
    raise SystemExit(f"DEADBAND_ENV is '{_mode}'. Use 'production', or leave it unset.")
PRODUCTION = _mode == "production"


def read_text(name: str) -> str:
    """As it was set. django-environ would take a value that begins with `$` for the name of another variable."""
    return os.environ.get(name, "")


def read_number(name: str, default: N, *, least: float) -> N:
    """Blank is unset, as Compose passes on a variable that it was not given."""
    text = read_text(name).strip()
    with suppress(ValueError):
        if (number := type(default)(text or default)) >= least:
            return number
    kind = "whole number" if isinstance(default, int) else "number"
    raise SystemExit(f"{name} is '{text}'. Use a {kind} of at least {least}, or leave it unset.")
