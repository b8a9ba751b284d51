"""The data folder: the SQLite database, stored files and the generated secret key."""

import os
import secrets
import tempfile
from pathlib import Path

SOURCE_ROOT = Path(__file__).resolve().parent.parent


def find_home() -> Path:
    if chosen := os.environ.get("DEADBAND_HOME"):
        return Path(chosen).expanduser().resolve()
    in_checkout = (SOURCE_ROOT / "manage.py").exists() and (SOURCE_ROOT / "run").exists()
    return SOURCE_ROOT / "data" if in_checkout else Path.home() / ".deadband"


def read_secret_key(home: Path) -> str:
    path = home / "secret_key"
    if not path.exists():
        # Linked into place whole, so that two processes starting together agree on one key.
        with tempfile.NamedTemporaryFile("w", dir=home) as draft:
            draft.write(secrets.token_urlsafe(50))
            draft.flush()
            try:
                os.link(draft.name, path)
            except FileExistsError:
                return path.read_text().strip()
    return path.read_text().strip()
