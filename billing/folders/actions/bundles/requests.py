"""The use cases behind every way of asking for a bundle and of taking it."""

from django.http import FileResponse

from billing.folders.actions.bundles.building import BUNDLES
from billing.folders.models import Bundle
from billing.settlement.models import Run
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.access.tenancy import provider_lock
from customers.errors import Refused
from customers.platform.activity import log
from customers.platform.files import download_file


def request_bundle(actor: Actor, run: Run, *, with_sources: bool = False) -> Bundle:
    """Start building a finished run's audit bundle, or return the same one if it is being built."""
    actor.require(Right.VIEW)
    with provider_lock(actor.provider):
        if not Run.objects.filter(pk=run.pk, state=Run.State.FINISHED).exists():
            raise Refused(f"{run} has not finished, so it has no results to bundle.")
        bundle = run.bundles.filter(with_sources=with_sources, state=Bundle.State.BUILDING).first()
        if bundle is None:
            bundle = Bundle.objects.create(run=run, with_sources=with_sources, requested_by=actor.user)
            BUNDLES.queue(bundle)
        sources = " with its source files" if with_sources else ""
        log(actor, "bundle.export", f"Asked for {bundle}{sources}", subject=run)
    return bundle


def take_bundle(actor: Actor, bundle: Bundle) -> FileResponse:
    actor.require(Right.VIEW)
    response = download_file(actor.provider, bundle.sha256, bundle.file_name)
    log(actor, "bundle.download", f"Downloaded {bundle}", subject=bundle.run, after={"sha256": bundle.sha256})
    return response
