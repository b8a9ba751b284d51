from argparse import ArgumentParser, ArgumentTypeError
from typing import Any

from django.core.management import CommandError
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from billing.audit.queries.verifying.checks import Report, verify_records
from billing.audit.queries.verifying.head import Head
from billing.folders.terminal import printable
from customers.access.actors import Actor
from customers.access.tenancy import provider_scope
from customers.management.base import DeadbandCommand, find_provider, prepare_database
from customers.models import Provider
from customers.values.wording import count_of


def head_argument(text: str) -> Head:
    try:
        return Head.parse(text)
    except ValueError as error:
        raise ArgumentTypeError(str(error)) from None


class Command(DeadbandCommand):
    help = "Check the activity log, stored files, runs, invoices and energy accounts, and name each fault."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("provider", nargs="?", help="the provider's short name; all of them if left out")
        parser.add_argument(
            "--head",
            type=head_argument,
            metavar="SEQUENCE:HASH",
            help="an entry that the log must still hold, from a bundle's manifest or an earlier check",
        )

    def handle(self, *args: Any, **options: Any) -> None:
        prepare_database()
        providers = [find_provider(options["provider"])] if options["provider"] else list(Provider.objects.all())
        if not providers:
            raise CommandError("This database has no provider, so there is nothing to verify.")
        if options["head"] and len(providers) > 1:
            raise CommandError("Each provider has its own log. Name the provider that --head belongs to.")
        heads = [options["head"]] if options["head"] else []
        if count := sum(self._verify(provider, heads) for provider in providers):
            raise CommandError(f"Found {count_of(count, 'fault')}.")

    def _verify(self, provider: Provider, heads: list[Head]) -> int:
        console = Console(stderr=True)
        columns = TextColumn("{task.description}"), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
        live = console.is_terminal
        progress = Progress(*columns, console=console, transient=True, disable=not live, redirect_stdout=False)
        bar, stage = progress.add_task(provider.slug), ""

        def show(report: Report) -> None:
            nonlocal stage
            if stage != (title := f"{provider.slug}: {report.findings[-1].title}") and not live:
                self.stderr.write(f"{title}...", str)
            stage = title
            progress.update(bar, description=stage, completed=report.percent_done)

        def name(fault: str) -> None:
            line = printable(f"{provider.slug}: FAULT: {fault}").replace("\n", " ")
            if live and self.stdout.isatty():
                console.print(line, markup=False, highlight=False, soft_wrap=True)
            else:
                self.stdout.write(line)

        with provider_scope(provider), progress:
            report = verify_records(Actor.system(provider), on_fault=name, on_progress=show, known_heads=heads)
        if not report.fault_count:
            head = f" The log's head is {report.head}" if report.head else ""
            self.stdout.write(f"{provider.slug}: no faults.{head}")
        return report.fault_count
