"""A second person's approval or rejection of one run's exact figures."""

from datetime import datetime

from django.utils import timezone

from billing.invoices.models import Decision
from billing.invoices.time_limit import is_past_limit, limit_date
from billing.settlement.issuing import why_not_issuable
from billing.settlement.models import Adjustment, IssuedRun, Run
from customers.activity import log
from customers.actors import Actor
from customers.errors import Refused
from customers.reasons import clean_reason
from customers.roles import Right
from customers.tenancy import provider_lock


def latest_decision(run: Run) -> Decision | None:
    return Decision.objects.filter(run=run).select_related("decided_by").last()


def why_not_decider(actor: Actor, run: Run) -> str | None:
    """Why this person can neither approve nor reject the run."""
    if actor.user is None or actor.user.is_service_account or not actor.can(Right.APPROVE):
        return "Only a person with the approver's role can approve or reject a run."
    if not actor.provider.second_person_approves:
        return None
    if run.started_by_id == actor.user.pk:
        return "You started this run, so a second person must approve or reject it."
    entered = Adjustment.objects.filter(entered_by=actor.user).values_list("pk", flat=True)
    if {adjustment.id for adjustment in run.manifest.adjustments}.intersection(entered):
        return "You entered an adjustment in this run, so a second person must approve or reject it."
    return None


def why_not_approved(run: Run, *, now: datetime | None = None) -> str | None:
    """What approval the run still lacks before it can be issued."""
    decision = latest_decision(run)
    if decision is None or decision.results_digest != run.results_digest:
        return "This run has not been approved."
    if not decision.approved:
        return f"{decision.decided_by} rejected this run: {decision.comment}"
    if not decision.late_reason and is_past_limit(run.provider, run.month, run.provider.local_date(now)):
        return f"{_passed_limit(run)} It needs approving again, with a reason."
    return None


def approve_run(
    actor: Actor,
    run: Run,
    *,
    results_digest: str,
    comment: str = "",
    late_reason: str = "",
    now: datetime | None = None,
) -> Decision:
    """`results_digest` is that of the figures that the approver saw."""
    actor.require(Right.APPROVE)
    now = now or timezone.now()
    comment = clean_reason(comment, field="comment")
    with provider_lock(actor.provider):
        if fault := why_not_decider(actor, run) or why_not_issuable(run, thorough=True):
            raise Refused(fault)
        late = is_past_limit(actor.provider, run.month, actor.provider.local_date(now))
        needed = f"{_passed_limit(run)} Give the reason for billing it again." if late else None
        late_reason = clean_reason(late_reason, if_blank=needed, field="late_reason")
        decision = Decision(approved=True, results_digest=results_digest, comment=comment, late_reason=late_reason)
        return _record(actor, run, decision, now)


def reject_run(
    actor: Actor, run: Run, *, comment: str, results_digest: str | None = None, now: datetime | None = None
) -> Decision:
    """Also withdraws an approval, until the run is issued."""
    actor.require(Right.APPROVE)
    comment = clean_reason(comment, if_blank="Say what is wrong, so that it can be fixed.", field="comment")
    with provider_lock(actor.provider):
        if fault := why_not_decider(actor, run):
            raise Refused(fault)
        if run.kind != Run.Kind.MONTH_END or run.state != Run.State.FINISHED:
            raise Refused("Only a finished month-end run can be rejected.")
        if IssuedRun.objects.filter(run=run).exists():
            raise Refused("This run has already been issued.")
        decision = Decision(approved=False, results_digest=results_digest or run.results_digest, comment=comment)
        return _record(actor, run, decision, now or timezone.now())


def _record(actor: Actor, run: Run, decision: Decision, now: datetime) -> Decision:
    if decision.results_digest != run.results_digest:
        raise Refused("These are not this run's figures. Open the run and review it again.")
    assert actor.user is not None
    decision.run, decision.decided_by, decision.decided_at = run, actor.user, now
    latest = latest_decision(run)
    same = ("approved", "comment", "late_reason", "decided_by_id")
    if latest and all(getattr(latest, name) == getattr(decision, name) for name in same):
        return latest  # a double click
    decision.save()
    log(
        actor,
        "run.approve" if decision.approved else "run.reject",
        f"{'Approved' if decision.approved else 'Rejected'} {run}",
        subject=run,
        reason="\n".join(filter(None, [decision.comment, decision.late_reason])),
        after={"results_digest": decision.results_digest},
    )
    return decision


def _passed_limit(run: Run) -> str:
    return f"The time limit for {run.month.label} ended on {limit_date(run.provider, run.month)}."
