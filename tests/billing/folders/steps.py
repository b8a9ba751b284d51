import csv
import io
from datetime import datetime
from decimal import Decimal

import pytest
from django.core.management import call_command

from billing.folders.actions.bundles.replaying import replay_bundle
from billing.folders.actions.bundles.requests import request_bundle
from billing.folders.actions.month_folder.settling import settle_folder
from billing.folders.queries.month_folder.report import FaultyFolder
from billing.folders.queries.month_folder.results import KEYS
from billing.folders.terminal import Stages
from customers.platform.files import open_file
from customers.values.months import month_hours
from tests.factories import JUNE, run_jobs

HOURS = month_hours(JUNE, "America/Los_Angeles")
HEADING = 'provider = "Cascade Power"\ntimezone = "America/Los_Angeles"\nmonth = "2025-06"\n'


def read_rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def figures(folder, like=None):
    """Every figure other than zero in a folder of results, in the columns that the folder `like` has."""
    found = {}
    for name, keys in KEYS.items():
        if not ((like or folder) / name).exists():
            assert not like or not read_rows(folder / name)
            continue
        header = ((like or folder) / name).read_text().partition("\n")[0].split(",")
        for row in read_rows(folder / name):
            key = tuple(datetime.fromisoformat(row[k]).timestamp() if k == "hour_start" else row[k] for k in keys)
            for column in set(header) - set(keys):
                assert (name, key, column) not in found
                found[name, key, column] = Decimal(row[column])
    return {place: figure for place, figure in found.items() if figure}


def run_command(*arguments):
    printed = io.StringIO()
    call_command(*map(str, arguments), verbosity=0, stdout=printed)
    return printed.getvalue()


def make_bundle(actor, run, path, **options):
    bundle = request_bundle(actor, run, **options)
    run_jobs()
    bundle.refresh_from_db()
    assert bundle.state == "ready", bundle.failure
    with open_file(actor.provider, bundle.sha256) as file:
        path.write_bytes(file.read())
    return path


def replay(path):
    """The differences."""
    differences = []
    assert replay_bundle(path, differences.append, Stages(show=False)).difference_count == len(differences)
    return differences


class Folder:
    """June 2025 at $40. ALDER's load, on pge-4, is 30 MWh short in hour 34, and BIRCH's is on schedule."""

    def __init__(self, path):
        self.path, self.out = path, path.parent / "out"
        self.write("month.toml", HEADING, '[tariffs.pge-4]\nprice = "mid-c"')
        self.write("resources.csv", "customer,resource,kind,tariff", "ALDER,A,load,pge-4", "BIRCH,B,load,pge-4")
        self.write("hours.csv", "resource,hour_start,scheduled_mwh,actual_mwh")
        self.write("prices.csv", "index,hour_start,price")
        self.add_series("hours.csv", "A", "100,100", {34: "100,130"})
        self.add_series("hours.csv", "B", "50,50")
        self.add_series("prices.csv", "mid-c", "40")

    def write(self, name, *lines):
        (self.path / name).parent.mkdir(parents=True, exist_ok=True)
        (self.path / name).write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")

    def add(self, name, *lines):
        self.write(name, *(self.path / name).read_text("utf-8").splitlines(), *lines)

    def add_series(self, name, label, usual, at=None):
        """None in `at` leaves that hour's row out."""
        values = {position: (at or {}).get(position, usual) for position in range(HOURS.count)}
        self.add(name, *(f"{label},{HOURS.stamp(at)},{text}" for at, text in values.items() if text is not None))

    def settle(self):
        """Each customer's total."""
        self.printed = run_command("settle_folder", self.path, "--out", self.out)
        return {row["customer"]: row["total"] for row in self.results("totals.csv")}

    def results(self, name):
        return read_rows(self.out / name)

    def faults(self):
        with pytest.raises(FaultyFolder) as refusal:
            settle_folder(self.path, Stages(show=False))
        return refusal.value.faults
