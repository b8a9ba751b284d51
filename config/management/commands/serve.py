import os
from argparse import ArgumentParser
from typing import Any

from django.conf import settings
from django.core.management import CommandError

from config.serving import serve, serve_in_processes
from customers.management.base import DeadbandCommand, prepare_database


class Command(DeadbandCommand):
    help = "Serve the admin, the portal and the API."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--host", default="127.0.0.1")
        parser.add_argument("--port", type=int, default=8000)
        parser.add_argument("--processes", type=int, help="serve with this many gunicorn processes; needs Redis")

    def handle(self, *args: Any, **options: Any) -> None:
        prepare_database()
        if "SITE_URL" not in os.environ:
            settings.SITE_URL = f"http://{options['host']}:{options['port']}"
        if not options["processes"]:
            serve(options["host"], options["port"])
        elif settings.EMBEDDED_WORKER:
            raise CommandError("Several processes need a shared queue. Set REDIS_URL, and run `deadband worker`.")
        else:
            serve_in_processes(options["host"], options["port"], options["processes"])
