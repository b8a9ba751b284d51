from argparse import ArgumentParser
from typing import Any

from django.conf import settings
from django.core.management import CommandError

from config.celery import app
from customers.management.base import DeadbandCommand


class Command(DeadbandCommand):
    help = "Run background tasks from Redis."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--concurrency", type=int, default=1, help="worker processes (default 1)")

    def handle(self, *args: Any, **options: Any) -> None:
        if settings.EMBEDDED_WORKER:
            raise CommandError("Set REDIS_URL first. Without Redis, `serve` and `settle` run tasks themselves.")
        app.worker_main(["worker", f"--concurrency={options['concurrency']}", "--without-mingle", "--without-gossip"])
