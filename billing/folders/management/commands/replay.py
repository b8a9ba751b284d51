from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from billing.folders.actions.bundles.replaying import describe_engines, replay_bundle
from billing.folders.management.throw_away import create_tables
from billing.folders.terminal import Stages, add_database_url, printable
from customers.errors import Refused
from customers.management.base import DeadbandCommand
from customers.management.embedded_worker import embedded_worker
from customers.values.wording import count_of


class Command(DeadbandCommand):
    help = "Recompute an audit bundle in a throw-away database, and report a match or each difference."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("bundle", type=Path, metavar="BUNDLE")
        add_database_url(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        stages = Stages(show=options["verbosity"] > 0)
        with stages.doing("Preparing a throw-away database"):
            create_tables()
        with embedded_worker():
            replay = replay_bundle(options["bundle"], self._say, stages)
        manifest, count = replay.manifest, replay.difference_count
        self._say(f"{manifest.provider}, {manifest.run.month}, run {manifest.run.number}.")
        self._say(describe_engines(manifest))
        for warning in manifest.listed:
            self._say(f"Warning: {' '.join(warning.split())}")
        if count:
            raise Refused(f"No match: {count_of(count, 'difference')}.")
        self._say("Match: every file agrees with the manifest, and every figure was recomputed to the cent.")
        self._say(f"The log's head was entry {manifest.log_head.sequence}, {manifest.log_head.hash}.")

    def _say(self, text: str) -> None:
        self.stdout.write(printable(text))
