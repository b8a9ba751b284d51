"""Builds audit bundles in the background."""

import tempfile

from django.db.models import Q

from billing.folders.models import Bundle
from billing.folders.queries.bundles.writing import write_bundle
from customers.access.actors import Actor
from customers.access.tenancy import provider_lock
from customers.platform.activity import log
from customers.platform.files import store_file
from customers.platform.jobs import Attempt, JobKind


def _build(attempt: Attempt[Bundle]) -> None:
    bundle, provider = attempt.job, attempt.job.provider

    def report(percent: int) -> None:
        attempt.report(percent_done=percent)

    with tempfile.TemporaryFile() as file:
        write_bundle(file, bundle.run, with_sources=bundle.with_sources, report=report)
        made = {"size_bytes": file.tell(), "sha256": store_file(provider, file)}
    with provider_lock(provider):
        attempt.save(state=Bundle.State.READY, percent_done=100, **made)
        log(Actor.system(provider, "task"), "bundle.build", f"Built {bundle}", subject=bundle.run, after=made)


def _fail(attempt: Attempt[Bundle], failure: str) -> None:
    bundle, actor = attempt.job, Actor.system(attempt.job.provider, "task")
    attempt.save(state=Bundle.State.FAILED, failure=failure)
    log(actor, "bundle.fail", f"Could not build {bundle}", subject=bundle.run, reason=failure)


BUNDLES = JobKind(Bundle, _build, _fail, Q(state=Bundle.State.BUILDING), argument="bundle_id")
