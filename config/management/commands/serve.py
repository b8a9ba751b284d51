import os
from argparse import ArgumentParser
from typing import Any

from django.conf import settings

from config.serving import serve
from customers.commands import DeadbandCommand, prepare_database


class Command(DeadbandCommand):
    help = "Serve the admin, the portal and the API."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--host", default="127.0.0.1")
        parser.add_argument("--port", type=int, default=8000)

    def handle(self, *args: Any, **options: Any) -> None:
        prepare_database()
        if "SITE_URL" not in os.environ:
            settings.SITE_URL = f"http://{options['host']}:{options['port']}"
        serve(options["host"], options["port"])
