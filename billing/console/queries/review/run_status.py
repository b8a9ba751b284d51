"""Where a finished run stands, and what this person can do with it."""

from dataclasses import dataclass

from billing.console.queries.months.preliminary import PreliminaryStatus, read_preliminary
from billing.invoices.models import Decision, NotRebilled
from billing.invoices.queries.approvals import Decisions, why_not_approved
from billing.invoices.queries.deciders import why_not_decider
from billing.settlement.models import IssuedRun, Run
from billing.settlement.queries.completeness import why_incomplete
from billing.settlement.queries.runs import why_not_issuable
from billing.settlement.queries.staleness import is_stale
from customers.access.actors import Actor
from customers.access.roles import Right


@dataclass(frozen=True)
class RunStatus:
    issue: IssuedRun | None
    replaced_by: Run | None  # the month's issued run, if that came later
    newer: Run | None  # a later month-end run, issued or not
    not_rebilled: NotRebilled | None
    decision: Decision | None
    other_rejections: list[Decision]  # of other figures, and not yet answered
    is_stale: bool
    blocker: str | None  # why it cannot be issued, approved or not
    lacks_approval: str | None
    bar: str | None  # why this approver cannot decide
    can_approve: bool
    can_reject: bool
    can_issue: bool
    can_hold: bool
    can_leave_unbilled: bool
    preliminary: PreliminaryStatus | None
    can_publish: bool


def read_run_status(actor: Actor, run: Run) -> RunStatus:
    issues = list(IssuedRun.objects.filter(month=run.month).select_related("run", "issued_by"))
    issue = next((each for each in issues if each.run_id == run.pk), None)
    month_end = run.kind == Run.Kind.MONTH_END
    overtaken = month_end and issues and issues[-1].run_id not in (run.pk, run.supersedes_id)
    review = NotRebilled.objects.filter(run=run).select_related("reviewed_by").first()
    blocker, decisions = why_not_issuable(run), Decisions([run])
    lacks_approval, decision = blocker or why_not_approved(run), decisions.standing(run)
    approver = actor.can(Right.APPROVE) and blocker is None
    bar = why_not_decider(actor, run) if approver else None
    issuer = actor.can(Right.ISSUE) and blocker is None
    incomplete = None if blocker else why_incomplete(run, approved=lacks_approval is None)
    later = Run.objects.filter(month=run.month, kind=Run.Kind.MONTH_END, number__gt=run.number)
    preliminary = read_preliminary(run.month) if month_end and not run.supersedes_id else None
    is_published = bool(preliminary and preliminary.standing.run_id == run.pk)
    return RunStatus(
        issue=issue,
        replaced_by=issues[-1].run if overtaken else None,
        newer=later.first() if month_end else None,
        not_rebilled=review,
        decision=decision,
        other_rejections=[]
        if issue or overtaken
        else [own for own in decisions.unanswered(run) if blocker or review or own != decision],
        is_stale=is_stale(run),
        blocker=blocker or incomplete,
        lacks_approval=lacks_approval,
        bar=bar,
        can_approve=approver and not (bar or incomplete) and lacks_approval is not None,
        can_reject=approver and not bar and (decision is None or decision.approved),
        can_issue=issuer and not incomplete and lacks_approval is None,
        can_hold=issuer,
        can_leave_unbilled=issuer and run.supersedes_id is not None and review is None,
        preliminary=preliminary,
        can_publish=issuer and not (issues or is_published) and (decision is None or decision.approved),
    )
