"""Issuing without making anyone wait: a small run at once, and a large one on a worker."""

from datetime import timedelta

from django.conf import settings
from django.db import transaction
from django.db.models import F
from django.utils import timezone

from billing.invoices.issuing import issue_run, why_not_ready
from billing.invoices.models import Invoice, IssueRequest
from billing.settlement.models import Run
from customers.actors import Actor
from customers.errors import NotAllowed, Refused
from customers.jobs import enqueue, provider_task, sweeper
from customers.models import Provider
from customers.roles import Right
from customers.tenancy import provider_lock

MAX_REQUEUES = 5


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


@provider_task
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


@sweeper
def requeue_issue_requests(provider: Provider) -> None:
    now = timezone.now()
    stalled = IssueRequest.objects.filter(failure="", progress_at__lt=now - timedelta(seconds=settings.STALL_SECONDS))
    for request in stalled:
        row = stalled.filter(pk=request.pk)
        if request.requeues >= MAX_REQUEUES:
            row.update(failure=f"It did not finish in {MAX_REQUEUES} tries. Check the workers' logs, then try again.")
        elif row.update(requeues=F("requeues") + 1, progress_at=now):
            enqueue(issue_requested, provider, run_id=request.run_id)
