import time
from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management import call_command

from config.recovery.backups import KEY, has_another_key, restore
from config.recovery.numbering import next_invoice_number
from customers.access.tenancy import provider_scope
from customers.management.base import DeadbandCommand
from customers.models import Provider


class Command(DeadbandCommand):
    help = "Load a backup into an installation with no data, on SQLite or PostgreSQL, and verify it."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("folder", type=Path, help="a folder made by `deadband backup`")

    def handle(self, *args: Any, folder: Path, **options: Any) -> None:
        restore(folder.resolve())
        self.stdout.write(f"Restored {folder}.")
        if has_another_key(folder):
            self.stdout.write(f"Two-factor sign-in will fail until SECRET_KEY is the one in {folder / KEY}.")
        if providers := list(Provider.objects.all()):
            for provider in providers:
                with provider_scope(provider):
                    self.stdout.write(f"{provider.slug}: the next invoice number is {next_invoice_number(provider)}.")
            self.stdout.write("If any of these went out after the backup, run `deadband raise_invoice_number` first.")
            started = time.monotonic()
            call_command("verify")
            self.stderr.write(f"Verifying: {time.monotonic() - started:.2f} s", str)
