"""Issuing without making anyone wait: a small run at once, and a large one on a worker."""

from django.db.models import Q

from billing.invoices.actions.effects import check_shown
from billing.invoices.actions.issuing import issue_run, why_not_cleared
from billing.invoices.models import Invoice, IssueRequest
from billing.invoices.queries.effects.issues import issue_effect
from billing.settlement.models import Run
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.access.tenancy import provider_lock
from customers.errors import refuse_for
from customers.platform.jobs import Attempt, JobKind


def request_issue(actor: Actor, run: Run, *, shown: str | None = None) -> list[Invoice] | None:
    """The documents of a run that fits one chunk. For a larger one None: a worker issues it, all or nothing."""
    if run.chunk_count <= 1:
        return issue_run(actor, run, shown=shown)
    actor.require(Right.ISSUE)
    with provider_lock(actor.provider):
        refuse_for(why_not_cleared(run))
        check_shown(effect := issue_effect(run), shown)
        IssueRequest.objects.filter(run=run).exclude(failure="", shown=effect.digest).delete()
        asked = {"asked_by": actor.user, "shown": effect.digest}
        ISSUES.queue(IssueRequest.objects.get_or_create(run=run, defaults=asked)[0])
    return None


def _issue(attempt: Attempt[IssueRequest]) -> None:
    request = attempt.job
    with provider_lock(request.provider):
        attempt.save()
        actor = Actor.on_behalf_of(request.provider, request.asked_by_id)
        issue_run(actor, request.run, shown=request.shown or None)
        IssueRequest.objects.filter(pk=request.pk).delete()


def _fail(attempt: Attempt[IssueRequest], failure: str) -> None:
    attempt.save(failure=failure)


ISSUES = JobKind(IssueRequest, _issue, _fail, Q(failure=""), argument="run_id", key="run_id")
