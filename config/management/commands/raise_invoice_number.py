from argparse import ArgumentParser
from typing import Any

from config.recovery.numbering import raise_invoice_number
from customers.access.actors import Actor
from customers.access.tenancy import provider_scope
from customers.management.base import DeadbandCommand, find_provider, prepare_database


class Command(DeadbandCommand):
    help = "After a restore, skip the invoice numbers that went out since the backup."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("provider", help="the provider's short name")
        parser.add_argument("number", type=int, help="the next invoice's number, without its prefix")
        parser.add_argument("--reason", required=True, help="for the activity log")

    def handle(self, *args: Any, number: int, reason: str, **options: Any) -> None:
        prepare_database()
        provider = find_provider(options["provider"])
        with provider_scope(provider):
            raise_invoice_number(Actor.system(provider), number, reason=reason)
        self.stdout.write(f"{provider.slug}: the next invoice number is {number}.")
