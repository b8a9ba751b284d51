"""PDFs and mail follow an issue in batches. Workers claim each invoice, so a repeated task sends none twice."""

import time
from datetime import timedelta

from django.conf import settings
from django.db.models import QuerySet
from django.utils import timezone

from billing.invoices.actions.delivery.sending import MAX_TRIES, send_invoice
from billing.invoices.models import Delivery, Dispatch
from customers.models import Provider
from customers.platform.queueing import enqueue

BATCH_SIZE = 25
BATCH_SECONDS = 5
# A provider keeps only this many batches in the queue, so a large issue cannot hold up the others.
LANES = 4


def send_batch(provider: Provider) -> None:
    stop_at = time.monotonic() + BATCH_SECONDS
    for dispatch in _due().order_by("pk")[: BATCH_SIZE * LANES]:
        if _claim(dispatch):
            send_invoice(provider, dispatch)
        if time.monotonic() > stop_at:
            break
    if _due().exists():
        enqueue(send_batch, provider)


def queue_dispatches(provider: Provider, count: int) -> None:
    for _ in range(min(LANES, -(-count // BATCH_SIZE))):
        enqueue(send_batch, provider)


def requeue_dispatches(provider: Provider) -> None:
    """Finds retries that are due, claims whose worker died, and batches that the broker lost."""
    now = timezone.now()
    lost = Dispatch.objects.filter(state=Dispatch.State.WAITING, tries__gte=MAX_TRIES, next_try_at__lte=now)
    if lost.exists():
        lost.update(
            state=Dispatch.State.FAILED, failure=f"It did not finish in {MAX_TRIES} tries. Check the workers' logs."
        )
    under_way = Delivery.objects.filter(tried_at__gt=now - timedelta(seconds=settings.SWEEP_SECONDS))
    if _due().exists() and not under_way.exists():
        enqueue(send_batch, provider)


def _due() -> QuerySet[Dispatch]:
    return Dispatch.objects.filter(state=Dispatch.State.WAITING, tries__lt=MAX_TRIES, next_try_at__lte=timezone.now())


def _claim(dispatch: Dispatch) -> bool:
    unclaimed = _due().filter(pk=dispatch.pk, tries=dispatch.tries)
    dispatch.tries += 1
    return bool(
        unclaimed.update(tries=dispatch.tries, next_try_at=timezone.now() + timedelta(seconds=settings.STALL_SECONDS))
    )
