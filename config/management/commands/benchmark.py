from argparse import ArgumentParser
from contextlib import nullcontext
from typing import Any

from django.conf import settings
from django.db import connection
from rich.console import Console

from billing.benchmark.around.suite import Around
from billing.benchmark.figures import Figure
from billing.benchmark.processes import private_redis
from billing.benchmark.suite import Suite
from billing.folders.terminal import add_database_url
from config.scratch_database import scratch_database
from customers.errors import Refused
from customers.management.base import DeadbandCommand, prepare_database

# In order, each with the parts whose data it needs.
PARTS = {
    "recovering": (),  # first, while the database holds only its own data
    "settling": (),
    "issuing": ("settling",),
    "viewing": ("settling", "issuing"),
    "importing": (),
    "exporting": (),
    "collecting": (),
    "sharing": (),
}
ROW = "{:<38}{:>9}{:>7}  {:<38}{}"


class Command(DeadbandCommand):
    help = "Measure speed and memory on generated data in a throw-away database, and check the cents."

    def add_arguments(self, parser: ArgumentParser) -> None:
        add_database_url(parser)
        parser.add_argument("--resources", type=int, default=1000, help="the smaller size; the larger is ten times it")
        parser.add_argument("--only", choices=list(PARTS), help="one part, after those that it needs")

    def handle(self, *args: Any, resources: int, only: str | None, **options: Any) -> None:
        if not 10 <= resources <= 1000:
            raise Refused("--resources must be from 10 to 1000.")
        parts = [*PARTS[only], only] if only else list(PARTS)
        prepare_database()
        console = Console(soft_wrap=True, highlight=False)
        broker = private_redis(settings.HOME) if connection.vendor == "postgresql" else nullcontext("")
        with broker as redis_url, console.status("Starting") as status:
            console.print(f"{connection.display_name}, {'Redis workers' if redis_url else 'embedded worker'}")
            console.print(ROW.format("Work", "Seconds", "MB", "Finding", "Target"))
            suite = Suite(resources, redis_url, status.update)
            around = Around(resources, redis_url, status.update, scratch_database)
            for part in parts:
                for figure in getattr(suite if hasattr(suite, part) else around, part)():
                    console.print(_format(figure))
        console.print("Every total agrees exactly.")


def _format(figure: Figure) -> str:
    return ROW.format(
        figure.work, f"{figure.seconds:.3f}", figure.megabytes or "", figure.finding, figure.target
    ).rstrip()
