"""What management commands share."""

from argparse import ArgumentTypeError
from typing import Any

from django.conf import settings
from django.core.management import BaseCommand, CommandError, call_command
from django.db import NotSupportedError, OperationalError, connection
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.recorder import MigrationRecorder

from customers.errors import Refused
from customers.models import Provider
from customers.values.months import Month


class DeadbandCommand(BaseCommand):
    """Shows a refusal as a plain message and a non-zero exit."""

    requires_system_checks: list[str] = []

    def execute(self, *args: Any, **options: Any) -> str | None:
        try:
            return super().execute(*args, **options)
        except Refused as refusal:
            raise CommandError(refusal.message) from refusal
        except (OperationalError, NotSupportedError) as error:
            raise CommandError(f"The database cannot be used: {error}") from error
        except KeyboardInterrupt:
            raise CommandError("Stopped.", returncode=130) from None


def has_unapplied_migrations() -> bool:
    executor = MigrationExecutor(connection)
    return bool(executor.migration_plan(executor.loader.graph.leaf_nodes()))


def prepare_database() -> None:
    """Migrate an empty or single-process database. A shared one is migrated on purpose, never in passing."""
    if not has_unapplied_migrations():
        return
    if MigrationRecorder(connection).applied_migrations() and not settings.EMBEDDED_WORKER:
        raise CommandError("The database is older than this version. Back it up, then run `deadband migrate`.")
    call_command("migrate", verbosity=0, skip_checks=True)


def find_provider(slug: str) -> Provider:
    if provider := Provider.objects.filter(slug=slug).first():
        return provider
    known = ", ".join(Provider.objects.values_list("slug", flat=True)) or "none yet; run `deadband setup`"
    raise CommandError(f"There is no provider '{slug}'. Providers: {known}.")


def month_argument(text: str) -> Month:
    try:
        return Month(text)
    except ValueError as error:
        raise ArgumentTypeError(str(error)) from None
