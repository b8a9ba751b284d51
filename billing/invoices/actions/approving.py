"""Deciding a run: a second person approves or rejects its exact figures, or staff leave its differences unbilled."""

from collections import Counter
from datetime import datetime

from django.utils import timezone

from billing.invoices.actions.effects import CHANGED
from billing.invoices.models import Decision, NotRebilled
from billing.invoices.queries.approvals import (
    Decisions,
    digest_asked,
    latest_decision,
    passed_limit,
    why_answer_needed,
    why_lapsed,
)
from billing.invoices.queries.deciders import why_not_decider
from billing.invoices.queries.effects.issues import IssuePlan
from billing.invoices.queries.time_limit import is_past_limit
from billing.invoices.queries.treatments import not_invoiced
from billing.settlement.models import IssuedRun, Run
from billing.settlement.queries.completeness import why_incomplete
from billing.settlement.queries.runs import why_not_issuable
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.access.tenancy import provider_lock
from customers.actions.reasons import clean_reason
from customers.errors import Refused, refuse_for
from customers.platform.activity import log


def approve_run(
    actor: Actor,
    run: Run,
    *,
    results_digest: str,
    comment: str = "",
    late_reason: str = "",
    now: datetime | None = None,
    shown: str | None = None,
) -> Decision:
    """Fix each customer's amount, postings and billing, and answer any rejection.

    `results_digest` is that of the figures that the approver saw, and `shown` is `digest_asked` of the same page.
    """
    actor.require(Right.APPROVE)
    now = now or timezone.now()
    comment = clean_reason(comment, field="comment")
    with provider_lock(actor.provider):
        refuse_for(why_not_decider(actor, run) or why_not_issuable(run, thorough=True))
        refuse_for(why_incomplete(run))
        late = is_past_limit(actor.provider, run.month, actor.provider.local_date(now))
        needed = f"{passed_limit(run)} Give the reason for billing it again." if late else None
        late_reason = clean_reason(late_reason, if_blank=needed, field="late_reason")
        plan, decisions = IssuePlan(run), Decisions([run])
        decision = Decision(approved=True, results_digest=results_digest, comment=comment, late_reason=late_reason)
        decision.effect_digest, decision.not_invoiced = plan.approval_digest, not_invoiced(run)
        if shown not in (None, digest_asked(plan)) and not _repeats(actor, run, decision):
            raise Refused(CHANGED)
        if not comment:
            # A program, which is shown no rejection, answers only one of these very figures.
            faced = [own for own in decisions.unanswered(run) if shown or own == decisions.standing(run)]
            refuse_for(why_answer_needed(actor, faced), field="comment")
        return _record(actor, run, decision, now)


def reject_run(
    actor: Actor, run: Run, *, comment: str, results_digest: str | None = None, now: datetime | None = None
) -> Decision:
    """Stop these figures, in whichever run has them, until they are approved again."""
    actor.require(Right.APPROVE)
    comment = clean_reason(comment, if_blank="Say what is wrong, so that it can be fixed.", field="comment")
    with provider_lock(actor.provider):
        refuse_for(why_not_decider(actor, run))
        if run.kind != Run.Kind.MONTH_END or run.state != Run.State.FINISHED:
            raise Refused("Only a finished month-end run can be rejected.")
        if IssuedRun.objects.filter(run=run).exists():
            raise Refused("This run has already been issued.")
        if (issue := IssuedRun.latest_of(run.month)) and issue.run_id != run.supersedes_id:
            raise Refused(f"Run {issue.run.number} has been issued meanwhile, so there is nothing left to reject.")
        decision = Decision(approved=False, results_digest=results_digest or run.results_digest, comment=comment)
        return _record(actor, run, decision, now or timezone.now())


def _repeats(actor: Actor, run: Run, decision: Decision) -> Decision | None:
    """The standing decision, if this one is a double click on it."""
    latest, same = latest_decision(run), ("approved", "effect_digest", "comment", "late_reason")
    if latest is None or (latest.run_id, latest.decided_by) != (run.pk, actor.user):
        return None
    if any(getattr(latest, name) != getattr(decision, name) for name in same):
        return None
    return None if latest.approved and why_lapsed(latest, run) else latest


def _record(actor: Actor, run: Run, decision: Decision, now: datetime) -> Decision:
    if decision.results_digest != run.results_digest:
        raise Refused("These are not this run's figures. Open the run and review it again.")
    assert actor.user is not None
    decision.run, decision.decided_by, decision.decided_at = run, actor.user, now
    if earlier := _repeats(actor, run, decision):
        return earlier
    decision.save()
    after: dict[str, object] = {"results_digest": decision.results_digest, "effect_digest": decision.effect_digest}
    log(
        actor,
        "run.approve" if decision.approved else "run.reject",
        f"{'Approved' if decision.approved else 'Rejected'} {run}",
        subject=run,
        reason="\n".join(filter(None, [decision.comment, decision.late_reason])),
        after=after | Counter(f"{billing}_customers" for billing in decision.not_invoiced.values()),
    )
    return decision


def mark_not_rebilled(actor: Actor, run: Run, *, reason: str, now: datetime | None = None) -> NotRebilled:
    """Clear the month's flag until its inputs change again. A later resettlement still bills the whole difference."""
    actor.require(Right.ISSUE)
    reason = clean_reason(reason, if_blank="Say why the differences are not billed.")
    with provider_lock(actor.provider):
        if review := NotRebilled.objects.filter(run=run).first():
            return review
        refuse_for(why_not_issuable(run, thorough=True))
        if run.supersedes_id is None:
            raise Refused(f"{run.month.label} has not been issued, so there is nothing to rebill.")
        review = NotRebilled.objects.create(
            run=run, month=run.month, reason=reason, reviewed_by=actor.user, reviewed_at=now or timezone.now()
        )
        log(actor, "run.not_rebill", f"Reviewed {run} and did not rebill it", subject=run, reason=reason)
    return review
