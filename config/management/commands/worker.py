from argparse import ArgumentParser
from typing import Any

from django.conf import settings
from django.core.management import CommandError

from config.working import work
from customers.management.base import DeadbandCommand


class Command(DeadbandCommand):
    help = "Run background tasks from Redis."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "--concurrency", type=int, default=2, help="processes for billing, and for reports (default 2)"
        )

    def handle(self, *args: Any, **options: Any) -> None:
        if settings.EMBEDDED_WORKER:
            raise CommandError("Set REDIS_URL first. Without Redis, `serve` and `settle` run tasks themselves.")
        if options["concurrency"] < 1:
            raise CommandError("--concurrency must be at least 1.")
        self.stdout.write("Working. Ctrl-C or SIGTERM stops it, once the tasks in hand are finished.")
        self.stdout.flush()
        if not work(options["concurrency"]):
            raise CommandError("One pool of workers ended, so the others were stopped too. Start it again.")
