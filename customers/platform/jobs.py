"""Background work for one provider.

The database owns the state. A task is short and idempotent, is queued on commit, and records its own
completion in rows. Each app's sweeper finds what has stalled and queues it again.
"""

import logging
from collections.abc import Callable
from datetime import timedelta
from functools import wraps
from typing import Any

from celery import Task, shared_task
from django.conf import settings
from django.db import transaction
from django.db.models import F, QuerySet
from django.utils import timezone
from django_scopes import scope
from kombu.exceptions import KombuError
from redis import RedisError

from customers.access.tenancy import provider_scope
from customers.models import Provider

logger = logging.getLogger(__name__)

MAX_REQUEUES = 5
TASKS: dict[Callable[..., None], Task] = {}
SWEEPERS: list[Callable[[Provider], None]] = []


def provider_task(name: str, work: Callable[..., None]) -> Task:
    """Make `work(provider, **arguments)` a Celery task that runs in that provider's scope.

    Queued messages outlive an upgrade, so a task keeps its name wherever its work moves.
    """

    @wraps(work, assigned=("__module__", "__name__", "__qualname__", "__doc__"))
    def run(provider_id: int, **arguments: Any) -> None:
        provider = Provider.objects.get(pk=provider_id)
        # The run is in scope only for the log lines.
        with provider_scope(provider), scope(run=arguments.get("run_id")):
            work(provider, **arguments)

    TASKS[work] = shared_task(run, name=name, typing=False)
    return TASKS[work]


def enqueue(work: Callable[..., None], provider: Provider, **arguments: Any) -> None:
    """Queue the task that an app's `tasks` module makes of `work`, once the current transaction commits."""
    task = TASKS[work]

    def send() -> None:
        try:
            task.apply_async((provider.pk,), arguments, retry=False)
        except (KombuError, RedisError) as error:
            logger.warning("%s could not be queued, and waits for the sweeper: %s", task.name, error)

    transaction.on_commit(send)


def sweeper(sweep: Callable[[Provider], None]) -> Callable[[Provider], None]:
    """Register a function, in an app's `tasks` module, that is called in each provider's scope."""
    SWEEPERS.append(sweep)
    return sweep


def requeue_stalled(
    unfinished: QuerySet[Any], *, queue: Callable[[Any], object], give_up: Callable[[Any, str], object]
) -> None:
    """Queue again each row whose `progress_at` is old, until its `requeues` run out."""
    now = timezone.now()
    stalled = unfinished.filter(progress_at__lt=now - timedelta(seconds=settings.STALL_SECONDS))
    for row in stalled:
        if row.requeues >= MAX_REQUEUES:
            give_up(row, f"It made no progress in {MAX_REQUEUES} tries. Check the workers' logs, then try again.")
        elif stalled.filter(pk=row.pk).update(requeues=F("requeues") + 1, progress_at=now):
            queue(row)
