"""Month-end as tasks: settle each chunk, share the pool and host charges, finish. Each can safely run twice."""

import logging
from functools import partial
from typing import Any

from django.db import IntegrityError
from django.db.models import Q
from django.utils import timezone

from billing.settlement.actions.month_end.finishing import finish_run
from billing.settlement.actions.month_end.host import pass_on_host_charges
from billing.settlement.actions.month_end.pool import credit_pool
from billing.settlement.actions.month_end.settling import settle_chunk
from billing.settlement.models import ChunkResult, PoolResult, Run
from customers.access.actors import Actor
from customers.models import Provider
from customers.platform.activity import log
from customers.platform.jobs import Attempt, JobKind, afresh
from customers.platform.queueing import enqueue

logger = logging.getLogger(__name__)

# A run keeps only this many chunks in the queue, so one huge month cannot hold up other providers.
LANES = 4


class _Settling(JobKind[Run]):
    """Several workers share this step, so none claims the run. A chunk's one result stops a second."""

    def queue(self, job: Run) -> None:
        waiting = job.chunks.filter(result=None).order_by("-number").values_list("number", flat=True)
        for number in sorted({number % LANES: number for number in waiting}.values()):
            enqueue(self.run, job.provider, run_id=job.pk, number=number)
        if not waiting:
            _move(job, Run.State.SETTLING, Run.State.CREDITING)

    def run(self, provider: Provider, **arguments: Any) -> None:
        if run := self.jobs().filter(pk=arguments["run_id"]).first():
            self.carry_out(Attempt(self, run), partial(_settle, number=arguments["number"]))


def queue_remaining(run: Run) -> None:
    """Queue whatever the rows say is next, for a run that no worker has."""
    if Run.objects.filter(pk=run.pk, state__in=Run.ACTIVE).update(**afresh()):
        STEPS[run.state].queue(run)


def _settle(attempt: Attempt[Run], number: int = 0) -> None:
    run = attempt.job
    done = ChunkResult.objects.filter(chunk__run=run, chunk__number=number)
    if done.exists():
        return
    try:
        settle_chunk(run.chunks.get(number=number))
    except IntegrityError:
        if not done.exists():
            raise
        return
    logger.info("Settled chunk %d of %d.", number + 1, run.chunk_count)
    attempt.save(**afresh())
    if number + LANES < run.chunk_count:
        enqueue(SETTLING.run, run.provider, run_id=run.pk, number=number + LANES)
    elif not run.chunks.filter(result=None).exists():
        _move(run, Run.State.SETTLING, Run.State.CREDITING)


def _credit(attempt: Attempt[Run]) -> None:
    try:
        credit_pool(attempt.job)
    except IntegrityError:
        if not PoolResult.objects.filter(run=attempt.job).exists():
            raise
    pass_on_host_charges(attempt.job, attempt.report)
    _move(attempt.job, Run.State.CREDITING, Run.State.FINISHING)


def _finish(attempt: Attempt[Run]) -> None:
    finish_run(attempt.job)
    logger.info("Finished %s.", attempt.job)


def _move(run: Run, state: str, next_state: str) -> None:
    if Run.objects.filter(pk=run.pk, state=state).update(state=next_state, **afresh()):
        STEPS[next_state].queue(run)


def _fail(attempt: Attempt[Run], failure: str) -> None:
    run = attempt.job
    attempt.save(state=Run.State.FAILED, failure=failure, finished_at=timezone.now())
    log(Actor.system(run.provider, "task"), "run.fail", f"{run} failed", subject=run, reason=failure)


SETTLING = _Settling(Run, _settle, _fail, Q(state=Run.State.SETTLING))
CREDITING = JobKind(Run, _credit, _fail, Q(state=Run.State.CREDITING), argument="run_id")
FINISHING = JobKind(Run, _finish, _fail, Q(state=Run.State.FINISHING), argument="run_id")
STEPS: dict[str, JobKind[Run]] = dict(zip(Run.ACTIVE, (SETTLING, CREDITING, FINISHING), strict=True))
