import shutil
from argparse import ArgumentParser
from typing import Any

from django.conf import settings
from django.db import connections
from rich.console import Console

from billing.demo.build import build_demo
from billing.demo.people import renew_passwords
from billing.demo.statements import OLD_STATEMENT_FILE
from billing.demo.stories import LATE_METER_FILE
from billing.demo.summary import print_months, print_sign_ins
from config.serving import serve
from config.settings.environment import HOME
from customers.errors import Refused
from customers.management.base import DeadbandCommand, prepare_database
from customers.management.embedded_worker import embedded_worker

BUILT = HOME / "built"


class Command(DeadbandCommand):
    help = "Make, settle and serve synthetic providers, apart from real data."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--no-serve", action="store_true", help="stop after the summary")
        parser.add_argument("--reset", action="store_true", help="throw away the demo and make it again")
        parser.add_argument("--port", type=int, default=8000)

    def handle(self, *args: Any, **options: Any) -> None:
        if HOME.name != "demo":
            raise Refused("Start the demo as `deadband demo`, which keeps it apart from real data.")
        console = Console()
        settings.SITE_URL = f"http://127.0.0.1:{options['port']}"
        if options["reset"] or not BUILT.exists():
            with console.status("Making the demo") as status:
                _empty_home()
                prepare_database()
                with embedded_worker():
                    build_demo(status.update)
            BUILT.touch()
        prepare_database()
        print_months(console)
        console.print(f"\nHighland's open month has a gap. To fill it, upload {HOME / LATE_METER_FILE}", soft_wrap=True)
        console.print(
            f"To check a statement on Cascade's newest run, upload {HOME / OLD_STATEMENT_FILE}", soft_wrap=True
        )
        print_sign_ins(console, renew_passwords())
        if not options["no_serve"]:
            serve("127.0.0.1", options["port"])


def _empty_home() -> None:
    connections.close_all()
    for path in HOME.iterdir():
        if path.is_dir():
            shutil.rmtree(path)
        elif path.name != "secret_key":
            path.unlink()
