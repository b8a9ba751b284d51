"""Leaving an issued month as it was billed, though its inputs have changed."""

from datetime import datetime

from django.utils import timezone

from billing.invoices.models import NotRebilled
from billing.settlement.models import Run
from billing.settlement.queries.issued_runs import why_not_issuable
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.access.tenancy import provider_lock
from customers.actions.reasons import clean_reason
from customers.errors import Refused
from customers.platform.activity import log


def mark_not_rebilled(actor: Actor, run: Run, *, reason: str, now: datetime | None = None) -> NotRebilled:
    """Clear the month's flag until its inputs change again. A later resettlement still bills the whole difference."""
    actor.require(Right.ISSUE)
    reason = clean_reason(reason, if_blank="Say why the differences are not billed.")
    with provider_lock(actor.provider):
        if review := NotRebilled.objects.filter(run=run).first():
            return review
        if fault := why_not_issuable(run, thorough=True):
            raise Refused(fault)
        if run.supersedes_id is None:
            raise Refused(f"{run.month.label} has not been issued, so there is nothing to rebill.")
        review = NotRebilled.objects.create(
            run=run, month=run.month, reason=reason, reviewed_by=actor.user, reviewed_at=now or timezone.now()
        )
        log(actor, "run.not_rebill", f"Reviewed {run} and did not rebill it", subject=run, reason=reason)
    return review
