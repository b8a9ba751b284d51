"""Builds audit bundles in the background."""

import logging
import tempfile
import time

from django.db import InterfaceError, OperationalError
from django.db.models import QuerySet
from django.utils import timezone

from billing.folders.models import Bundle
from billing.folders.queries.bundles.writing import write_bundle
from customers.access.actors import Actor
from customers.access.tenancy import provider_lock
from customers.errors import Refused
from customers.models import Provider
from customers.platform.activity import log
from customers.platform.files import store_file
from customers.platform.jobs import enqueue, requeue_stalled

logger = logging.getLogger(__name__)

REPORT_SECONDS = 0.5


def build_bundle(provider: Provider, bundle_id: int) -> None:
    bundle = _building(bundle_id).select_related("run").first()
    if bundle is None:
        return
    reported_at = time.monotonic()

    def report(percent: int) -> None:
        nonlocal reported_at
        if time.monotonic() - reported_at > REPORT_SECONDS:
            _building(bundle_id).update(percent_done=percent, progress_at=timezone.now())
            reported_at = time.monotonic()

    try:
        with tempfile.TemporaryFile() as file:
            write_bundle(file, bundle.run, with_sources=bundle.with_sources, report=report)
            size_bytes = file.tell()
            sha256 = store_file(provider, file)
    except (OperationalError, InterfaceError):
        raise  # the database is away, and the sweeper will try again
    except Refused as refusal:
        _fail(bundle, refusal.message)
    except Exception as error:
        logger.exception("Building %s failed.", bundle)
        _fail(bundle, f"It stopped on an unexpected error ({type(error).__name__}).")
    else:
        made = {"sha256": sha256, "size_bytes": size_bytes}
        with provider_lock(provider):
            if _building(bundle_id).update(state=Bundle.State.READY, percent_done=100, **made):
                log(Actor.system(provider, "task"), "bundle.build", f"Built {bundle}", subject=bundle.run, after=made)


def requeue_stalled_bundles(provider: Provider) -> None:
    requeue_stalled(
        Bundle.objects.filter(state=Bundle.State.BUILDING),
        queue=lambda bundle: enqueue(build_bundle, provider, bundle_id=bundle.pk),
        give_up=_fail,
    )


def _building(bundle_id: int) -> QuerySet[Bundle]:
    return Bundle.objects.filter(pk=bundle_id, state=Bundle.State.BUILDING)


def _fail(bundle: Bundle, failure: str) -> None:
    with provider_lock(bundle.provider):
        if _building(bundle.pk).update(state=Bundle.State.FAILED, failure=failure):
            actor = Actor.system(bundle.provider, "task")
            log(actor, "bundle.fail", f"Could not build {bundle}", subject=bundle.run, reason=failure)
