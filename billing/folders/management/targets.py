import os
from pathlib import Path

from billing.folders.queries.month_folder.heading import HEADING
from customers.errors import Refused


def check_targets(out: Path, bundle_path: Path | None = None) -> None:
    """Before the work, and without making anything."""
    if (out / HEADING).exists():
        raise Refused(f"{out} is a month folder, and results would replace its hours.csv. Give another --out.")
    if bundle_path and bundle_path.is_dir():
        raise Refused(f"{bundle_path} is a folder. Give --bundle a file's name.")
    for folder in [out.absolute(), *([bundle_path.absolute().parent] if bundle_path else [])]:
        nearest = next(path for path in (folder, *folder.parents) if path.exists())
        if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
            raise Refused(f"{nearest} is not a folder that can be written in.")
