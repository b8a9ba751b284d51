import shutil
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"
CASES = ROOT / "tests" / "cases"
PACKAGES = ("billing", "config", "customers", "tariffs")
# `--cache-clear` empties this.
CACHE = ROOT / ".pytest_cache" / "d"
PGBOUNCER = shutil.which("pgbouncer") or shutil.which("pgbouncer", path="/usr/sbin")
