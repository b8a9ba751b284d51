"""Claiming, following and requeueing a Job. Exports and verifications share it."""

import logging
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import timedelta
from typing import Any, Generic, TypeVar

from celery import Task
from django.conf import settings
from django.db import InterfaceError, OperationalError
from django.db.models import F, QuerySet
from django.utils import timezone

from billing.audit.models import Job
from customers.access.actors import Actor
from customers.access.tenancy import provider_lock
from customers.errors import Refused
from customers.platform.activity import log
from customers.platform.jobs import enqueue

logger = logging.getLogger(__name__)

J = TypeVar("J", bound=Job)

MAX_TRIES = 3
# A job that only waits behind other work has done nothing wrong, so it gets far longer.
MAX_REQUEUES = 60
REPORT_SECONDS = 0.5


class Overtaken(Exception):
    """Another worker has the job now."""


class Attempt(Generic[J]):
    """One worker's try at a job."""

    def __init__(self, job: J) -> None:
        self.job = job
        self._reported_at = time.monotonic()

    def report(self, **progress: Any) -> None:
        """Cheap enough to call for every row."""
        if time.monotonic() - self._reported_at < REPORT_SECONDS:
            return
        # SQLite refuses a write in the middle of a read that another writer has passed. The next will do.
        with suppress(OperationalError):
            if not self._own().update(state=Job.State.WORKING, progress_at=timezone.now(), **progress):
                raise Overtaken
        self._reported_at = time.monotonic()

    def finish(self, summary: str, logged: dict[str, Any], **outcome: Any) -> None:
        with provider_lock(self.job.provider):
            if not self._own().update(state=Job.State.DONE, percent_done=100, finished_at=timezone.now(), **outcome):
                raise Overtaken
            _log(self.job, "finish", summary, after=logged)

    def _own(self) -> QuerySet[J]:
        return self.job.active().filter(pk=self.job.pk, tries=self.job.tries)


def work_on(model: type[J], job_id: int, work: Callable[[Attempt[J]], None]) -> None:
    """Do a waiting job. A second message for the same job does nothing."""
    job = model.objects.filter(pk=job_id, state=Job.State.WAITING).first()
    if job is None:
        return
    unclaimed = model.objects.filter(pk=job_id, state=Job.State.WAITING, tries=job.tries)
    job.tries += 1
    if not unclaimed.update(state=Job.State.WORKING, tries=job.tries, progress_at=timezone.now()):
        return
    try:
        work(Attempt(job))
    except Overtaken:
        logger.info("Left %s to another worker.", job)
    except (OperationalError, InterfaceError):
        raise  # the database is away, and the sweeper will try again
    except Refused as refusal:
        _fail(job, refusal.message)
    except OSError as error:
        logger.exception("Could not finish %s.", job)
        _fail(job, f"A file could not be written: {error.strerror or error}.")
    except Exception as error:
        logger.exception("Could not finish %s.", job)
        _fail(job, f"It stopped on an unexpected error ({type(error).__name__}).")


def requeue_stalled(model: type[Job], task: Task) -> None:
    now = timezone.now()
    stalled = model.active().filter(progress_at__lt=now - timedelta(seconds=settings.STALL_SECONDS))
    for job in stalled:
        if (job.state == Job.State.WORKING and job.tries >= MAX_TRIES) or job.requeues >= MAX_REQUEUES:
            _fail(job, "It made no progress. Check the workers' logs, then ask again.")
        elif stalled.filter(pk=job.pk).update(state=Job.State.WAITING, requeues=F("requeues") + 1, progress_at=now):
            enqueue(task, job.provider, job_id=job.pk)


def _fail(job: Job, failure: str) -> None:
    with provider_lock(job.provider):
        own = job.active().filter(pk=job.pk, tries=job.tries)
        if own.update(state=Job.State.FAILED, failure=failure, finished_at=timezone.now()):
            _log(job, "fail", f"Could not finish {job}", reason=failure)


def _log(job: Job, verb: str, summary: str, **details: Any) -> None:
    log(Actor.system(job.provider, "task"), f"{job._meta.model_name}.{verb}", summary, subject=job, **details)
