"""Issuing without making anyone wait: a small run at once, and a large one on a worker."""

from django.db import transaction

from billing.invoices.actions.issuing import issue_run, why_not_ready
from billing.invoices.models import Invoice, IssueRequest
from billing.settlement.models import Run
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.access.tenancy import provider_lock
from customers.errors import NotAllowed, Refused
from customers.models import Provider
from customers.platform.jobs import enqueue, requeue_stalled


def request_issue(actor: Actor, run: Run) -> list[Invoice] | None:
    """The documents of a run that fits one chunk. For a larger one None: a worker issues it, all or nothing."""
    if run.chunk_count <= 1:
        return issue_run(actor, run)
    actor.require(Right.ISSUE)
    with provider_lock(actor.provider):
        if fault := why_not_ready(run):
            raise Refused(fault)
        IssueRequest.objects.filter(run=run).exclude(failure="").delete()
        IssueRequest.objects.get_or_create(run=run, defaults={"asked_by": actor.user})
        enqueue(issue_requested, actor.provider, run_id=run.pk)
    return None


def issue_requested(provider: Provider, run_id: int) -> None:
    with provider_lock(provider):
        request = IssueRequest.objects.filter(run=run_id, failure="").first()
        if request is None:
            return
        try:
            with transaction.atomic():
                issue_run(Actor.on_behalf_of(provider, request.asked_by_id), request.run)
                request.delete()
        except (Refused, NotAllowed) as refusal:
            request.failure = str(refusal)
            request.save()


def requeue_issue_requests(provider: Provider) -> None:
    requeue_stalled(
        IssueRequest.objects.filter(failure=""),
        queue=lambda request: enqueue(issue_requested, provider, run_id=request.run_id),
        give_up=lambda request, failure: IssueRequest.objects.filter(pk=request.pk).update(failure=failure),
    )
