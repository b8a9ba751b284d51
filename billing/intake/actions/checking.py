"""Keeps a month's findings up to date, in the background. Only what has changed is looked at again."""

import logging

from django.db import InterfaceError, OperationalError
from django.utils import timezone

from billing.intake.models import Coverage, Finding, MonthCheck
from billing.intake.queries.validation.inspecting import Inspected, inspect
from billing.intake.queries.validation.needs import digest_need, due_hour_count, read_needs
from billing.intake.queries.validation.summary import is_up_to_date
from customers.access.tenancy import provider_lock
from customers.models import Provider
from customers.platform.jobs import enqueue, requeue_stalled
from customers.queries.hourly import BATCH, read_versions
from customers.queries.revisions import month_revision
from customers.values.months import Month

logger = logging.getLogger(__name__)

# Older months are checked when their data changes or someone opens them, not after every change to a resource.
WATCHED_MONTHS = 3


def request_check(provider: Provider, month: Month) -> None:
    """Have a month checked soon, unless it is up to date."""
    check, _ = MonthCheck.objects.get_or_create(month=month)
    if not is_up_to_date(provider, check):
        MonthCheck.objects.filter(pk=check.pk).update(progress_at=timezone.now(), requeues=0, failure="")
        enqueue(check_in_background, provider, month=str(month))


def check_month(provider: Provider, month: Month) -> None:
    """Bring a month's findings up to date now."""
    check, _ = MonthCheck.objects.get_or_create(month=month)
    while not is_up_to_date(provider, check):
        _check_once(provider, check)
        check.refresh_from_db()
    MonthCheck.objects.filter(pk=check.pk).update(progress_at=None, percent=0, requeues=0, failure="")


def check_in_background(provider: Provider, month: str) -> None:
    try:
        check_month(provider, Month(month))
    except (OperationalError, InterfaceError):
        raise  # the database is away, and the sweeper will try again
    except Exception as error:
        logger.exception("Checking %s failed.", month)
        failure = f"It stopped on an unexpected error ({type(error).__name__}: {error})."
        MonthCheck.objects.filter(month=month).update(progress_at=None, failure=failure)


def sweep_checks(provider: Provider) -> None:
    requeue_stalled(
        MonthCheck.objects.all(),
        queue=lambda check: enqueue(check_in_background, provider, month=str(check.month)),
        give_up=lambda check, failure: MonthCheck.objects.filter(pk=check.pk).update(progress_at=None, failure=failure),
    )
    this_month = provider.local_month()
    latest = MonthCheck.objects.filter(month__lte=this_month).order_by("-month")[:WATCHED_MONTHS]
    watched = {check.month: check for check in latest}
    for month in {this_month.plus(-1), *watched}:
        if month not in watched or not (watched[month].progress_at or watched[month].failure):
            request_check(provider, month)


def _check_once(provider: Provider, check: MonthCheck) -> None:
    month, row = check.month, MonthCheck.objects.filter(pk=check.pk)
    # Read first, so that a write during the check leaves it out of date.
    revision, hour_count = month_revision(month), due_hour_count(provider, month)
    stored = dict(Coverage.objects.filter(month=month).values_list("inputs_digest", "pk"))
    needs = {digest_need(need): need for need in read_needs(provider, month, hour_count)}
    changed = [need for digest, need in needs.items() if digest not in stored]
    inspected: list[Inspected] = []
    for start in range(0, len(changed), BATCH):
        batch = changed[start : start + BATCH]
        row.update(progress_at=timezone.now(), percent=100 * start // len(changed))
        versions = read_versions(version_id for need in batch for version_id in need.version_ids)
        inspected += [inspect(need, provider.hours(month), versions) for need in batch]
    outdated = [pk for digest, pk in stored.items() if digest not in needs]
    with provider_lock(provider):
        if row.get().checked_at != check.checked_at:
            return  # another worker finished first, so `stored` no longer holds
        for start in range(0, len(outdated), BATCH):
            Coverage.objects.filter(pk__in=outdated[start : start + BATCH]).delete()
        Coverage.objects.bulk_create([one.coverage for one in inspected], batch_size=BATCH)
        Finding.objects.bulk_create([finding for one in inspected for finding in one.findings], batch_size=BATCH)
        row.update(revision=revision, hour_count=hour_count, checked_at=timezone.now())
