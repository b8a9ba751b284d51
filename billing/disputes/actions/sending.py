"""Sending notices. Workers claim each one, so a repeated task sends none twice."""

import logging
from datetime import timedelta

from django.conf import settings
from django.db.models import F, QuerySet
from django.utils import timezone

from billing.disputes.models import Notice
from customers.models import Provider
from customers.platform.mail import send_mail
from customers.platform.queueing import enqueue

logger = logging.getLogger(__name__)

MAX_TRIES = 6
BATCH_SIZE = 10


def send_notices(provider: Provider) -> None:
    for notice in _due().filter(tries__lt=MAX_TRIES)[:BATCH_SIZE]:
        claimed_until = timezone.now() + timedelta(seconds=settings.STALL_SECONDS)
        if _due().filter(pk=notice.pk, tries=notice.tries).update(tries=F("tries") + 1, next_try_at=claimed_until):
            _send(provider, notice, tries=notice.tries + 1)
    if _due().filter(tries__lt=MAX_TRIES).exists():
        enqueue(send_notices, provider)


def requeue_notices(provider: Provider) -> None:
    """Finds retries that are due, claims whose worker died, and tasks that the broker lost."""
    if _due().exists():
        _due().filter(tries__gte=MAX_TRIES).update(state=Notice.State.FAILED, failure="A worker stopped on it.")
        enqueue(send_notices, provider)


def _due() -> QuerySet[Notice]:
    return Notice.objects.filter(state=Notice.State.WAITING, next_try_at__lte=timezone.now())


def _send(provider: Provider, notice: Notice, *, tries: int) -> None:
    row = Notice.objects.filter(pk=notice.pk)
    try:
        send_mail(provider, to=[notice.address], subject=notice.subject, body=notice.body)
    except (OSError, ValueError) as error:
        logger.warning("Notice %s was not sent: %s", notice.pk, error)
        row.update(
            state=Notice.State.WAITING if tries < MAX_TRIES else Notice.State.FAILED,
            failure="".join(filter(str.isprintable, f"{type(error).__name__}: {error}"))[:500],
            next_try_at=timezone.now() + timedelta(seconds=settings.SWEEP_SECONDS * 3 ** (tries - 1)),
        )
    else:
        row.update(state=Notice.State.SENT, failure="")
