import logging
from collections.abc import Iterator
from contextlib import contextmanager

from celery import shared_task
from django.db import OperationalError, connection

from customers.access.tenancy import provider_scope
from customers.models import Provider
from customers.platform.jobs import SWEEPERS

logger = logging.getLogger(__name__)

LOCK_WAIT_MILLISECONDS = 1000


@shared_task(name="customers.tasks.sweep")
def sweep() -> None:
    """One provider's trouble or long transaction must not stop the others' recovery."""
    with _impatient():
        for provider in Provider.objects.all():
            with provider_scope(provider):
                for sweep_one in SWEEPERS:
                    try:
                        sweep_one(provider)
                    except OperationalError as error:
                        logger.warning("%s waits for the next sweep: %s", sweep_one.__name__, error)
                    except Exception:
                        logger.exception("%s failed.", sweep_one.__name__)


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
