import shutil
import time
from argparse import ArgumentParser
from pathlib import Path
from typing import Any, TextIO, cast

from rich.console import Console

from billing.folders.actions.bundles.requests import request_bundle
from billing.folders.actions.month_folder.settling import settle_folder
from billing.folders.management.targets import check_targets
from billing.folders.management.throw_away import create_tables
from billing.folders.models import Bundle
from billing.folders.queries.month_folder.results import write_results
from billing.folders.terminal import Stages, add_database_url, printable
from billing.settlement.models import Run
from billing.settlement.queries.following import POLL_SECONDS, print_drafts
from customers.access.actors import Actor
from customers.access.tenancy import provider_scope
from customers.errors import Refused
from customers.management.base import DeadbandCommand
from customers.management.embedded_worker import embedded_worker
from customers.platform.files import open_file

UNFOLDED_WIDTH = 200


class Command(DeadbandCommand):
    help = "Settle a month folder in a throw-away database, and write its results."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("folder", type=Path, metavar="FOLDER")
        parser.add_argument("--out", type=Path, required=True, help="the folder to write the results in")
        parser.add_argument("--bundle", type=Path, metavar="FILE.zip", help="also write the run's audit bundle")
        add_database_url(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        try:
            self._settle(options["folder"], options["out"], options["bundle"], Stages(show=options["verbosity"] > 0))
        except OSError as error:
            raise Refused(f"{error.filename or 'A file'} cannot be used: {error.strerror}.") from error

    def _settle(self, folder: Path, out: Path, bundle_path: Path | None, stages: Stages) -> None:
        check_targets(out, bundle_path)
        with stages.doing("Preparing a throw-away database"):
            create_tables()
        with embedded_worker():
            run, notes = settle_folder(folder, stages)
            with provider_scope(run.provider):
                if bundle_path:
                    with stages.doing("Building the audit bundle"):
                        _write_bundle(run, bundle_path)
                with stages.doing("Writing the results"):
                    write_results(run, out)
                # In a file or a pipe there is no edge at which to fold a figure.
                width = None if self.stdout.isatty() else UNFOLDED_WIDTH
                print_drafts(run, Console(file=cast("TextIO", self.stdout._out), width=width))
        for note in notes:
            self.stdout.write(printable(f"Note: {note}"))
        self.stdout.write(f"The results are in {out}" + (f", and the bundle is {bundle_path}." if bundle_path else "."))


def _write_bundle(run: Run, path: Path) -> None:
    bundle = request_bundle(Actor.system(run.provider), run)
    while bundle.is_building:
        time.sleep(POLL_SECONDS)
        bundle.refresh_from_db()
    if bundle.state == Bundle.State.FAILED:
        raise Refused(f"The bundle could not be built. {bundle.failure}")
    path.parent.mkdir(parents=True, exist_ok=True)
    with open_file(run.provider, bundle.sha256) as stored, path.open("wb") as file:
        shutil.copyfileobj(stored, file)
