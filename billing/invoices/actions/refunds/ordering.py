"""Use cases for a refund order. The workers then take each month through the usual use case."""

import hashlib
from collections.abc import Mapping

from django.utils import timezone

from billing.invoices.actions.effects import CHANGED
from billing.invoices.actions.issuing import why_not_ready
from billing.invoices.actions.refunds.advancing import queue_order
from billing.invoices.models import RefundMonth, RefundOrder
from billing.invoices.queries.approvals import Decisions, digest_asked, why_answer_needed
from billing.invoices.queries.deciders import why_not_decider
from billing.invoices.queries.effects.effect import digest_of
from billing.invoices.queries.effects.issues import IssuePlan, issue_effect
from billing.invoices.queries.refunds.stages import TO_SETTLE, RefundStage, read_stages, runs_at
from billing.invoices.queries.time_limit import is_past_limit
from billing.settlement.models import IssuedRun, Run
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.access.tenancy import provider_lock
from customers.actions.reasons import clean_reason
from customers.errors import Refused, refuse_for
from customers.platform.activity import log, snapshot
from customers.values.months import Month
from customers.values.wording import count_of

Step = RefundMonth.Step
MAX_REFERENCE_LENGTH = 200


def record_order(
    actor: Actor, *, reference: str, first_month: Month, last_month: Month, with_interest: bool = False
) -> RefundOrder:
    """It covers the months of the range that are issued, or recorded as billed elsewhere."""
    actor.require(Right.EDIT)
    reference = clean_reason(reference, if_blank="Cite the order.", field="reference")
    if len(reference) > MAX_REFERENCE_LENGTH:
        raise Refused(f"Use at most {MAX_REFERENCE_LENGTH} characters.", field="reference")
    if last_month < first_month:
        raise Refused("The last month is before the first.", field="last_month")
    terms = {
        "reference": reference,
        "first_month": first_month,
        "last_month": last_month,
        "with_interest": with_interest,
    }
    with provider_lock(actor.provider):
        issued = IssuedRun.objects.filter(month__gte=first_month, month__lte=last_month, supersedes=None)
        if not (months := list(issued.values_list("month", flat=True))):
            raise Refused("No month in this range has been issued.", field="first_month")
        if taken := RefundMonth.objects.filter(month__in=months, is_open=True).select_related("order").first():
            if all(getattr(taken.order, name) == value for name, value in terms.items()):
                return taken.order  # a double click
            message = f"{taken.month.label} is still open under {taken.order}. Issue or withdraw that order first."
            raise Refused(message, field="first_month")
        order = RefundOrder.objects.create(recorded_by=actor.user, **terms)
        RefundMonth.objects.bulk_create(RefundMonth(order=order, month=month) for month in months)
        summary = f"Recorded refund order {order}, for {order.months_label}"
        log(actor, "refundorder.add", summary, subject=order, after=snapshot(order))
    return order


def resettle_order(actor: Actor, order: RefundOrder) -> list[Month]:
    """Settle each open month that has no run that can be issued."""
    actor.require(Right.EDIT)
    months = [own.row.month for own in read_stages(order) if own.stage in TO_SETTLE]
    with provider_lock(actor.provider):
        asked = _ask(actor, order, Step.SETTLE, dict.fromkeys(months), "No month of this order needs resettling.", {})
        RefundOrder.objects.filter(pk=order.pk, started_at=None).update(started_at=timezone.now())
    order.refresh_from_db()
    return asked


def digest_runs(runs: list[Run]) -> str:
    """Stands for the exact figures of all these runs."""
    return hashlib.sha256(repr([(run.pk, run.results_digest) for run in runs]).encode()).hexdigest()


def why_not_range_decider(actor: Actor, runs: list[Run]) -> str | None:
    return next((f"{run}: {fault}" for run in runs if (fault := why_not_decider(actor, run))), None)


def late_runs(runs: list[Run]) -> list[Run]:
    return [run for run in runs if is_past_limit(run.provider, run.month)]


def approve_order(
    actor: Actor, order: RefundOrder, *, digest: str, comment: str = "", late_reason: str = "", shown: str | None = None
) -> list[Month]:
    """Approve each run that awaits it. `digest` is `digest_runs` of those that the approver saw."""
    actor.require(Right.APPROVE)
    comment = clean_reason(comment, field="comment")
    runs = runs_at(read_stages(order), RefundStage.TO_APPROVE)
    if runs and digest != digest_runs(runs):
        raise Refused("These are no longer the runs that you saw. Review the figures again.")
    refuse_for(why_not_range_decider(actor, runs))
    late = late_runs(runs)
    needed = f"{late[0].month.label} is past the time limit. Give the reason for billing it again." if late else None
    late_reason = clean_reason(late_reason, if_blank=needed, field="late_reason")
    digests = {run.month: digest_asked(IssuePlan(run)) for run in runs} if shown else {}
    _check_shown(digests, shown)
    if shown and not comment:
        decisions = Decisions(runs)
        refuse_for(
            why_answer_needed(actor, (own for run in runs for own in decisions.unanswered(run))), field="comment"
        )
    with provider_lock(actor.provider):
        steps = {run.month: run for run in runs}
        asked = _ask(actor, order, Step.APPROVE, steps, "No month of this order awaits approval.", digests)
        order.months.filter(month__in=asked).update(comment=comment, late_reason="")
        order.months.filter(month__in={run.month for run in late}.intersection(asked)).update(late_reason=late_reason)
    return asked


def why_not_range_ready(runs: list[Run]) -> str | None:
    return next((f"{run.month.label}: {fault}" for run in runs if (fault := why_not_ready(run))), None)


def issue_order(actor: Actor, order: RefundOrder, *, digest: str, shown: str | None = None) -> list[Month]:
    """Issue each approved run. If any lacks an interest rate, none is issued."""
    actor.require(Right.ISSUE)
    runs = runs_at(read_stages(order), RefundStage.APPROVED)
    if runs and digest != digest_runs(runs):
        raise Refused("These are no longer the runs that you saw. Check the list again.")
    if fault := why_not_range_ready(runs):
        raise Refused(f"Nothing was issued. {fault}")
    digests = {run.month: issue_effect(run).digest for run in runs}
    _check_shown(digests, shown)
    with provider_lock(actor.provider):
        steps = {run.month: run for run in runs}
        return _ask(actor, order, Step.ISSUE, steps, "No month of this order is ready to issue.", digests)


def withdraw_order(actor: Actor, order: RefundOrder, *, reason: str) -> None:
    """Close its open months. What it has issued stands, and so do tariff versions that cite it."""
    actor.require(Right.EDIT)
    reason = clean_reason(reason, if_blank="Say why the order is withdrawn.")
    with provider_lock(actor.provider):
        if not order.months.filter(is_open=True).update(is_open=False, step="", failure=""):
            raise Refused("This order has no open month.")
        order.withdrawn_at = timezone.now()
        order.save(update_fields=["withdrawn_at"])
        log(actor, "refundorder.withdraw", f"Withdrew refund order {order}", subject=order, reason=reason)


def _check_shown(digests: Mapping[Month, str], shown: str | None) -> None:
    """`shown` is `digest_of` the months' own digests. A worker checks each again when it comes to its month."""
    if digests and shown not in (None, digest_of(*digests.values())):
        raise Refused(CHANGED)


def _ask(
    actor: Actor,
    order: RefundOrder,
    step: str,
    runs: Mapping[Month, Run | None],
    if_none: str,
    digests: Mapping[Month, str],
) -> list[Month]:
    rows = list(order.months.filter(month__in=runs, is_open=True, step=""))
    if not rows:
        raise Refused(if_none)
    for row in rows:
        row.step, row.step_run, row.asked_by, row.failure = step, runs[row.month], actor.user, ""
        row.shown = digests.get(row.month, "")
    RefundMonth.objects.bulk_update(rows, ["step", "step_run", "asked_by", "failure", "shown"])
    months = [row.month for row in rows]
    summary = f"Asked to {step} {count_of(len(months), 'month')} of refund order {order}"
    after = {row.month: row.step_run.results_digest if row.step_run else None for row in rows}
    log(actor, f"refundorder.{step}", summary, subject=order, after={"months": after})
    queue_order(order)
    return months
