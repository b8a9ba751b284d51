from argparse import ArgumentParser
from typing import Any

from customers.access.actors import Actor
from customers.access.tenancy import provider_scope
from customers.actions.identity import set_required
from customers.management.base import DeadbandCommand, find_provider, prepare_database


class Command(DeadbandCommand):
    help = "Make a provider's single sign-on optional. For when its identity service has locked its staff out."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("provider", help="its short name")
        parser.add_argument("--reason", required=True, help="goes in its log")

    def handle(self, *args: Any, **options: Any) -> None:
        prepare_database()
        provider = find_provider(options["provider"])
        with provider_scope(provider):
            set_required(Actor.system(provider), is_required=False, reason=options["reason"])
        self.stdout.write(f"Staff of {provider} can use a password. Those with none can set one from the sign-in page.")
