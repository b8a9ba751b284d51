"""Celery tasks that work for one provider, and the sweep that finds what the queue has lost."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from celery import Task, shared_task
from django.db import OperationalError, connection, transaction
from django_scopes import scope
from kombu.exceptions import KombuError
from redis import RedisError

from customers.access.tenancy import provider_scope
from customers.models import Provider

logger = logging.getLogger(__name__)

LOCK_WAIT_MILLISECONDS = 1000
TASKS: dict[Callable[..., None], Task] = {}
SWEEPERS: list[Callable[[Provider], None]] = []
INSTALLATION_SWEEPERS: list[Callable[[], None]] = []


def provider_task(name: str, work: Callable[..., None]) -> Task:
    """Make `work(provider, **arguments)` a Celery task that runs in that provider's scope, if it has one.

    Queued messages outlive an upgrade, so a task keeps its name wherever its work moves.
    """

    def run(provider_id: int | None, **arguments: Any) -> None:
        if provider_id is None:
            return work(None, **arguments)
        provider = Provider.objects.get(pk=provider_id)
        # The run is in scope only for the log lines.
        with provider_scope(provider), scope(run=arguments.get("run_id")):
            return work(provider, **arguments)

    TASKS[work] = shared_task(run, name=name, typing=False)
    return TASKS[work]


def enqueue(work: Callable[..., None], provider: Provider | None, **arguments: Any) -> None:
    """Queue the task that an app's `tasks` module makes of `work`, once the current transaction commits."""
    task = TASKS[work]

    def send() -> None:
        try:
            task.apply_async((provider.pk if provider else None,), arguments, retry=False)
        except (KombuError, RedisError) as error:
            logger.warning("%s could not be queued, and waits for the sweeper: %s", task.name, error)

    transaction.on_commit(send)


def sweeper(sweep: Callable[[Provider], None]) -> None:
    """Register a function, in an app's `tasks` module, that each sweep calls in each provider's scope."""
    SWEEPERS.append(sweep)


def installation_sweeper(sweep: Callable[[], None]) -> None:
    """Register a function that each sweep calls once, for rows that belong to no provider."""
    INSTALLATION_SWEEPERS.append(sweep)


def sweep_all() -> None:
    """One provider's trouble or long transaction must not stop the others' recovery."""
    with _impatient():
        for sweep_once in INSTALLATION_SWEEPERS:
            _try_sweep(sweep_once)
        for provider in Provider.objects.all():
            with provider_scope(provider):
                for sweep in SWEEPERS:
                    _try_sweep(sweep, provider)


def _try_sweep(sweep: Callable[..., None], *provider: Provider) -> None:
    try:
        sweep(*provider)
    except OperationalError as error:
        logger.warning("%s waits for the next sweep: %s", sweep.__qualname__, error)
    except Exception:
        logger.exception("%s failed.", sweep.__qualname__)


@contextmanager
def _impatient() -> Iterator[None]:
    if connection.vendor != "postgresql":
        yield
        return
    with connection.cursor() as cursor:
        cursor.execute(f"SET lock_timeout = {LOCK_WAIT_MILLISECONDS}")
    try:
        yield
    finally:
        with connection.cursor() as cursor:
            cursor.execute("RESET lock_timeout")
