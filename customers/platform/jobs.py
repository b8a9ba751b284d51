"""The job runner: claims, progress, failure and retries for all background work.

The database owns the state. A task only says which row to look at, so one that is lost is queued again by the
sweeper, and one that comes twice finds the job claimed or finished.
"""

import logging
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import timedelta
from typing import Any, Generic, TypeVar

from celery import Task
from django.conf import settings
from django.db import OperationalError, connection
from django.db.models import F, Q, QuerySet
from django.utils import timezone

from customers.access.tenancy import provider_lock
from customers.models import Job, Provider, RequestedJob
from customers.platform.failures import failure_of
from customers.platform.queueing import enqueue, provider_task, waits_its_turn
from customers.platform.sweeping import sweeper
from customers.values.pools import Pool

logger = logging.getLogger(__name__)

J = TypeVar("J", bound=Job)

MAX_REQUEUES = 5
REPORT_SECONDS = 0.5


class Overtaken(Exception):
    """The job has ended, or another worker has it now."""


def afresh() -> dict[str, Any]:
    """The columns of a job that is about to be queued with all its tries."""
    return {"progress_at": timezone.now(), "tries": 0, "requeues": 0}


class Attempt(Generic[J]):
    """One worker's try at a job."""

    def __init__(self, kind: "JobKind[J]", job: J) -> None:
        self.job = job
        self._row = kind.jobs().filter(pk=job.pk, **{name: getattr(job, name) for name in kind.same})
        self._reported_at = time.monotonic()

    def claim(self) -> bool:
        free = self._row.filter(requeues=self.job.requeues, tries__lte=self.job.requeues)
        self.job.tries = self.job.requeues + 1
        return bool(free.update(tries=self.job.tries, progress_at=timezone.now(), **self.job.WHEN_CLAIMED))

    def report(self, **progress: Any) -> None:
        """Store these columns as a sign of life, twice a second at most. Cheap enough to call for every row."""
        if time.monotonic() - self._reported_at < REPORT_SECONDS:
            return
        try:
            if not self._row.filter(tries=self.job.tries).update(progress_at=timezone.now(), **progress):
                raise Overtaken
        except OperationalError:
            # SQLite refuses a write in the middle of a read that another writer has passed. The next will do.
            if connection.in_atomic_block:
                raise
        self._reported_at = time.monotonic()

    def save(self, **columns: Any) -> None:
        """Store these now, unless the job has ended. Call it in the transaction that holds the job's results.

        It asks for no claim: of two workers, the first to finish wins, however slow it seemed to the sweeper.
        """
        if not self._row.update(**{"progress_at": timezone.now(), **columns}):
            raise Overtaken

    def finish(self, **outcome: Any) -> None:
        """`save` a RequestedJob as done."""
        self.save(state=RequestedJob.State.DONE, percent_done=100, finished_at=timezone.now(), **outcome)


def mark_failed(attempt: Attempt[Any], failure: str) -> None:
    attempt.save(state=RequestedJob.State.FAILED, failure=failure, finished_at=timezone.now())


@dataclass(frozen=True, eq=False)
class JobKind(Generic[J]):
    """How one kind of job is done. The defaults suit a RequestedJob."""

    model: type[J]
    work: Callable[[Attempt[J]], None]
    # Ends the job with this failure, under the provider's lock.
    fail: Callable[[Attempt[J], str], None] = field(default=mark_failed)
    unfinished: Q = field(default_factory=lambda: Q(state__in=RequestedJob.ACTIVE))
    # The task's argument, and the column that it holds.
    argument: str = "job_id"
    key: str = "pk"
    # Columns whose change makes it another job, which a worker on the earlier one must leave alone.
    same: tuple[str, ...] = ()

    def jobs(self) -> QuerySet[J]:
        return self.model.objects.filter(self.unfinished)

    def queue(self, job: J) -> None:
        """Have a worker start on it, once the current transaction commits."""
        enqueue(self.run, job.provider, **{self.argument: getattr(job, self.key)})

    def run(self, provider: Provider, **arguments: Any) -> None:
        job = self.jobs().filter(**{self.key: arguments[self.argument]}).first()
        if job and (attempt := Attempt(self, job)).claim():
            self.carry_out(attempt, self.work)

    def carry_out(self, attempt: Attempt[J], work: Callable[[Attempt[J]], None]) -> None:
        try:
            work(attempt)
        except Overtaken:
            logger.info("Left %s, which has ended or is with another worker.", attempt.job)
        except Exception as error:
            self._give_up(attempt, failure_of(error))

    def sweep(self, provider: Provider) -> None:
        """Queue again each job that shows no progress, until its tries run out."""
        now = timezone.now()
        stalled = self.jobs().filter(progress_at__lt=now - timedelta(seconds=settings.STALL_SECONDS))
        for job in stalled:
            if waits_its_turn(self.run, provider, **{self.argument: getattr(job, self.key)}):
                continue
            if job.requeues >= MAX_REQUEUES:
                failure = f"It made no progress in {MAX_REQUEUES} tries. Check the workers' logs, then try again."
                self._give_up(Attempt(self, job), failure)
            elif stalled.filter(pk=job.pk).update(requeues=F("requeues") + 1, progress_at=now):
                self.queue(job)

    def _give_up(self, attempt: Attempt[J], failure: str) -> None:
        with suppress(Overtaken), provider_lock(attempt.job.provider):
            self.fail(attempt, failure)


def job_task(name: str, kind: JobKind[Any], pool: Pool = Pool.BILLING, *, is_brief: bool = False) -> Task:
    """Give a kind of job its Celery task and its place in the sweep, in an app's `tasks` module."""
    sweeper(kind.sweep, pool)
    return provider_task(name, kind.run, pool, is_brief=is_brief)
