"""The outbox: the one way that mail leaves. A row is saved with what it tells of, and a worker sends it.

Workers claim each row, so a repeated task sends none twice.
"""

import logging
import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta
from typing import Generic, TypeVar

from celery import Task
from django.conf import settings
from django.core.mail import EmailMessage
from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from customers.models import Outgoing, Provider
from customers.platform.failures import failure_of, name_error
from customers.platform.mail.causes import find_cause
from customers.platform.queueing import enqueue, provider_task
from customers.platform.sweeping import sweeper
from customers.values.pools import Pool

logger = logging.getLogger(__name__)

M = TypeVar("M", bound=Outgoing)
State = Outgoing.State

MAX_TRIES = 6
BATCH_SIZE = 25
BATCH_SECONDS = 5
# A tray keeps only this many of a provider's batches in the queue, so a large issue cannot hold up the others.
LANES = 4


@dataclass(frozen=True, eq=False)
class Tray(Generic[M]):
    """One table of the outbox. `provider` is None throughout for a table that belongs to none."""

    model: type[M]
    # The row's mail, or None if there is nobody to send it to.
    compose: Callable[[M], EmailMessage | None]
    # Hears of each try, and may amend the row before it is saved. There is no mail if none was composed.
    record: Callable[[M, EmailMessage | None], None] = lambda row, mail: None

    def queue(self, provider: Provider | None, count: int = 1) -> None:
        """Have workers start on so many new rows, once the current transaction commits."""
        for _ in range(min(LANES, -(-count // BATCH_SIZE))):
            enqueue(self.send_due, provider)

    def send_again(self, provider: Provider, rows: QuerySet[M]) -> int:
        """Give each of these all its tries again, unless it is on its first. Returns how many."""
        idle = rows.exclude(state=State.WAITING, failure="")
        count = idle.update(state=State.WAITING, tries=0, failure="", next_try_at=timezone.now())
        self.queue(provider, count)
        return count

    def send_due(self, provider: Provider | None) -> None:
        stop_at = time.monotonic() + BATCH_SECONDS
        for row in self._due().order_by("pk")[: BATCH_SIZE * LANES]:
            if self._claim(row):
                self._try(row)
            if time.monotonic() > stop_at:
                break
        if self._due().exists():
            self.queue(provider)

    def sweep(self, provider: Provider | None) -> None:
        """Finds retries that are due, claims whose worker died, and batches that the broker lost."""
        now = timezone.now()
        lost = self._waiting().filter(tries__gte=MAX_TRIES, next_try_at__lte=now)
        if lost.exists():
            lost.update(state=State.FAILED, failure=f"It did not finish in {MAX_TRIES} tries. Check the workers' logs.")
        under_way = self.model._default_manager.filter(tried_at__gt=now - timedelta(seconds=settings.SWEEP_SECONDS))
        if self._due().exists() and not under_way.exists():
            self.queue(provider)

    def _waiting(self) -> QuerySet[M]:
        return self.model._default_manager.filter(state=State.WAITING)

    def _due(self) -> QuerySet[M]:
        return self._waiting().filter(tries__lt=MAX_TRIES, next_try_at__lte=timezone.now())

    def _claim(self, row: M) -> bool:
        unclaimed, now = self._due().filter(pk=row.pk, tries=row.tries), timezone.now()
        row.tries += 1
        until = now + timedelta(seconds=settings.STALL_SECONDS)
        return bool(unclaimed.update(tries=row.tries, tried_at=now, next_try_at=until))

    def _try(self, row: M) -> None:
        mail = None
        try:
            if mail := self.compose(row):
                mail.send()
        except Exception as error:
            row.failure = name_error(error) if mail else failure_of(error)
            logger.warning("%s %s was not sent. %s", self.model.__name__, row.pk, row.failure)
            if row.tries >= MAX_TRIES or (mail and find_cause(row.failure).is_permanent):
                row.state = State.FAILED
        else:
            row.state, row.failure = State.SENT, ""
        now = timezone.now()
        next_try_at = now + timedelta(seconds=settings.SWEEP_SECONDS * 3 ** (row.tries - 1))
        with transaction.atomic():
            self.record(row, mail)
            unsent = self.model._default_manager.filter(pk=row.pk).exclude(state=State.SENT)
            unsent.update(state=row.state, failure=row.failure, tried_at=now, next_try_at=next_try_at)


def tray_task(name: str, tray: Tray[M]) -> Task:
    """Give a provider's tray its Celery task and its place in the sweep, in an app's `tasks` module."""
    sweeper(tray.sweep, Pool.MAIL)
    return provider_task(name, tray.send_due, Pool.MAIL)
