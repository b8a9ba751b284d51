import logging

from celery import shared_task

from customers.jobs import SWEEPERS
from customers.models import Provider
from customers.tenancy import provider_scope

logger = logging.getLogger(__name__)


@shared_task
def sweep() -> None:
    for provider in Provider.objects.all():
        for sweep_one in SWEEPERS:
            try:
                with provider_scope(provider):
                    sweep_one(provider)
            except Exception:
                # One provider's trouble must not stop the others' recovery.
                logger.exception("%s failed for %s.", sweep_one.__name__, provider.slug)
