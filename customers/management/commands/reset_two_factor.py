from argparse import ArgumentParser
from typing import Any

from customers.actions.two_factor import reset_as_operator
from customers.management.base import DeadbandCommand, prepare_database


class Command(DeadbandCommand):
    help = "Remove someone's second factor and sign them out. For when no administrator or operator can."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("email")
        parser.add_argument("--reason", required=True, help="goes in the log of each of their providers")

    def handle(self, *args: Any, **options: Any) -> None:
        prepare_database()
        reset_as_operator(None, email=options["email"], reason=options["reason"])
        self.stdout.write(f"{options['email']} is signed out, and can set up a new second factor.")
