"""Month-end as tasks: settle each chunk, credit the pool, finish. Any of them can safely run twice."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from django.db import IntegrityError, InterfaceError, OperationalError
from django.utils import timezone

from billing.settlement.actions.month_end.finishing import finish_run
from billing.settlement.actions.month_end.pool import credit_pool
from billing.settlement.actions.month_end.settling import settle_chunk
from billing.settlement.models import ChunkResult, PoolResult, Run
from customers.access.actors import Actor
from customers.access.tenancy import provider_lock
from customers.errors import Refused
from customers.models import Provider
from customers.platform.activity import log
from customers.platform.jobs import enqueue, requeue_stalled

logger = logging.getLogger(__name__)

# A run keeps only this many chunks in the queue, so one huge month cannot hold up other providers.
LANES = 4


def settle(provider: Provider, run_id: int, number: int) -> None:
    run = Run.objects.filter(pk=run_id, state=Run.State.SETTLING).first()
    if run is None:
        return
    done = ChunkResult.objects.filter(chunk__run=run, chunk__number=number)
    if done.exists():
        return
    with _failing(run):
        try:
            settle_chunk(run.chunks.get(number=number))
        except IntegrityError:
            if not done.exists():
                raise
            return
        logger.info("Settled chunk %d of %d.", number + 1, run.chunk_count)
        _move(run, Run.State.SETTLING, Run.State.SETTLING)
        if number + LANES < run.chunk_count:
            enqueue(settle, provider, run_id=run_id, number=number + LANES)
        elif not run.chunks.filter(result=None).exists() and _move(run, Run.State.SETTLING, Run.State.CREDITING):
            enqueue(credit, provider, run_id=run_id)


def credit(provider: Provider, run_id: int) -> None:
    run = Run.objects.filter(pk=run_id, state=Run.State.CREDITING).first()
    if run is None:
        return
    with _failing(run):
        try:
            credit_pool(run)
        except IntegrityError:
            if not PoolResult.objects.filter(run=run).exists():
                raise
        if _move(run, Run.State.CREDITING, Run.State.FINISHING):
            enqueue(finish, provider, run_id=run_id)


def finish(provider: Provider, run_id: int) -> None:
    if run := Run.objects.filter(pk=run_id, state=Run.State.FINISHING).first():
        with _failing(run):
            finish_run(run)
            logger.info("Finished %s.", run)


def queue_remaining(run: Run) -> None:
    """Queue whatever the rows say is next."""
    if run.state == Run.State.SETTLING:
        waiting = run.chunks.filter(result=None).order_by("-number").values_list("number", flat=True)
        first_in_lane = sorted({number % LANES: number for number in waiting}.values())
        for number in first_in_lane:
            enqueue(settle, run.provider, run_id=run.pk, number=number)
        if not first_in_lane:
            _move(run, Run.State.SETTLING, Run.State.CREDITING)
            enqueue(credit, run.provider, run_id=run.pk)
    elif run.is_active:
        enqueue(credit if run.state == Run.State.CREDITING else finish, run.provider, run_id=run.pk)


def requeue_stalled_runs(provider: Provider) -> None:
    requeue_stalled(Run.objects.filter(state__in=Run.ACTIVE), queue=queue_remaining, give_up=_fail)


def _move(run: Run, state: str, next_state: str) -> bool:
    return bool(
        Run.objects.filter(pk=run.pk, state=state).update(state=next_state, progress_at=timezone.now(), requeues=0)
    )


@contextmanager
def _failing(run: Run) -> Iterator[None]:
    """Fail the run on an error that trying again cannot cure."""
    try:
        yield
    except (OperationalError, InterfaceError):
        raise  # the database is away, and the sweeper will try again
    except Refused as refusal:
        _fail(run, refusal.message)
    except Exception as error:
        logger.exception("%s failed.", run)
        _fail(run, f"It stopped on an unexpected error ({type(error).__name__}: {error}).")


def _fail(run: Run, failure: str) -> None:
    with provider_lock(run.provider):
        active = Run.objects.filter(pk=run.pk, state__in=Run.ACTIVE)
        if active.update(state=Run.State.FAILED, failure=failure, finished_at=timezone.now()):
            log(Actor.system(run.provider, "task"), "run.fail", f"{run} failed", subject=run, reason=failure)
