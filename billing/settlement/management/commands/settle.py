from argparse import ArgumentParser
from typing import Any

from django.conf import settings
from rich.console import Console

from billing.settlement.actions.month_end.steps import queue_remaining
from billing.settlement.actions.runs import start_month_end, start_month_to_date
from billing.settlement.models import Run
from billing.settlement.queries.following import print_drafts, wait_for
from customers.access.actors import Actor
from customers.access.tenancy import provider_scope
from customers.management.base import DeadbandCommand, find_provider, month_argument, prepare_database
from customers.management.embedded_worker import embedded_worker


class Command(DeadbandCommand):
    help = "Settle a provider's month to drafts."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("provider", help="the provider's short name")
        parser.add_argument("month", type=month_argument, metavar="YYYY-MM")
        parser.add_argument("--to-date", action="store_true", help="a provisional run through the last complete day")

    def handle(self, *args: Any, **options: Any) -> None:
        prepare_database()
        provider = find_provider(options["provider"])
        with provider_scope(provider), embedded_worker():
            if settings.EMBEDDED_WORKER:
                # The queue died with the process that began these.
                for interrupted in Run.objects.filter(month=options["month"], state__in=Run.ACTIVE):
                    queue_remaining(interrupted)
            start = start_month_to_date if options["to_date"] else start_month_end
            print_drafts(wait_for(start(Actor.system(provider), options["month"])), Console())
