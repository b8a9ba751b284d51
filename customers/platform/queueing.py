"""Celery tasks that work for one provider, each in its pool and its turn."""

import json
import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from celery import Task, current_app, shared_task
from django.conf import settings
from django.db import transaction
from django_scopes import scope
from kombu.exceptions import KombuError
from redis import RedisError

from customers.access.tenancy import provider_scope
from customers.models import Provider
from customers.platform.turns import Line, connect_to_redis
from customers.values.pools import Pool

logger = logging.getLogger(__name__)

MOVE_LINE = "customers.tasks.move_line"


class Registered(NamedTuple):
    name: str
    pool: Pool


TASKS: dict[Callable[..., None], Registered] = {}


def provider_task(name: str, work: Callable[..., None], pool: Pool = Pool.BILLING, *, is_brief: bool = False) -> Task:
    """Make `work(provider, **arguments)` a Celery task that runs in that provider's scope, if it has one.

    It waits for the provider's turn, unless it `is_brief` and never takes the provider's lock.
    Queued messages outlive an upgrade, so a task keeps its name wherever its work moves.
    """

    def run(provider_id: int | None, **arguments: Any) -> None:
        if is_brief or settings.EMBEDDED_WORKER:
            _do(work, provider_id, arguments)
        else:
            move_line(pool, provider_id, joining=_describe(work, arguments))

    TASKS[work] = Registered(name, pool)
    return shared_task(run, name=name, typing=False)


def enqueue(work: Callable[..., None], provider: Provider | None, **arguments: Any) -> None:
    """Queue the task that an app's `tasks` module makes of `work`, once the current transaction commits."""
    transaction.on_commit(lambda: _send(*TASKS[work], provider.pk if provider else None, **arguments))


def move_line(pool: str, provider_id: int | None, joining: str = "") -> None:
    """Do the provider's oldest waiting task, if it has a turn. The next goes to the back of the queue."""
    with _line(Pool(pool), provider_id) as line:
        if joining:
            line.join(joining)
        with line.next_in_turn() as errand:
            if errand:
                name, arguments = json.loads(errand)
                _do(next(work for work, task in TASKS.items() if task.name == name), provider_id, arguments)
    nudge_line(Pool(pool), provider_id)


def waits_its_turn(work: Callable[..., None], provider: Provider, **arguments: Any) -> bool:
    if not settings.EMBEDDED_WORKER:
        with _line(TASKS[work].pool, provider.pk) as line:
            return _describe(work, arguments) in line
    return False


def _do(work: Callable[..., None], provider_id: int | None, arguments: dict[str, Any]) -> None:
    if provider_id is None:
        return work(None, **arguments)
    provider = Provider.objects.get(pk=provider_id)
    # The run is in scope only for the log lines.
    with provider_scope(provider), scope(run=arguments.get("run_id")):
        return work(provider, **arguments)


def _describe(work: Callable[..., None], arguments: dict[str, Any]) -> str:
    return json.dumps([TASKS[work].name, arguments], sort_keys=True)


def _send(name: str, pool: Pool, /, *positional: Any, **arguments: Any) -> None:
    try:
        current_app.tasks[name].apply_async(positional, arguments, queue=pool.value, retry=False)
    except (KombuError, RedisError) as error:
        logger.warning("%s could not be queued, and waits for the sweeper: %s", name, error)


@contextmanager
def _line(pool: Pool, provider_id: int | None) -> Iterator[Line]:
    try:
        with connect_to_redis() as redis:
            yield Line(redis, pool, provider_id)
    except RedisError as error:
        logger.warning("Redis is unreachable, so a task waits for the sweeper: %s", error)


def nudge_line(pool: Pool, provider_id: int | None) -> None:
    if not settings.EMBEDDED_WORKER:
        with _line(pool, provider_id) as line:
            if line.can_move():
                _send(MOVE_LINE, pool, pool.value, provider_id)
