"""The page that leads through one month."""

from typing import Any

from django.db.models import Count, Sum
from django.http import HttpResponse
from django.shortcuts import render
from django.urls import reverse

from billing.console.queries.home.completeness import why_held_up
from billing.console.queries.months.entered import count_entered
from billing.console.queries.months.fixes import find_fixes
from billing.console.queries.months.preliminary import read_preliminary
from billing.console.queries.months.status import MonthStatus, Stage, look_at, read_statuses
from billing.console.queries.months.steps import DATA_PROBLEMS, SETTLE_NEXT, list_steps, next_step
from billing.console.queries.to_do import ToDo
from billing.console.web.views.pages import month_crumbs, newest_number
from billing.intake.queries.unbilled.stored import count_unanswered
from billing.intake.queries.validation.summary import summarise_data
from billing.invoices.actions.issuing import why_not_ready
from billing.invoices.models import Hold, RefundOrder
from billing.invoices.queries.approvals import latest_decision
from billing.invoices.queries.deciders import why_not_decider
from billing.invoices.queries.deliveries import delivery_progress
from billing.invoices.queries.treatments import month_billings
from billing.settlement.models import Run
from billing.settlement.queries.problems import Problem
from billing.settlement.queries.runs import count_steps
from customers.access.actors import Actor, ProviderRequest
from customers.access.roles import Right, Role
from customers.models import Member
from customers.values.months import Month
from customers.web.paging import page_of
from customers.web.staff import staff_page, staff_view

HOLDS_SHOWN = 50


@staff_view()
def month(request: ProviderRequest, month: Month) -> HttpResponse:
    provider = request.actor.provider
    [status] = read_statuses(provider, [month])
    look_at(provider, status)
    runs = Run.objects.filter(month=month).select_related("started_by", "issue", "not_rebilled")
    return staff_page(
        request,
        "console/month/page.html",
        month.label,
        crumbs=month_crumbs(month)[:1],
        month=month,
        status=status,
        stage=status.stage.name.lower(),
        steps=list_steps(status),
        next_step=_next_step(status),
        settle_is_next=status.stage in SETTLE_NEXT,
        has_begun=month.first_date < provider.local_date(),
        page=page_of(request.GET, runs.defer("warnings"), 8),
        seen=newest_number(month),
        holds=Hold.active().filter(month=month).select_related("customer", "held_by")[:HOLDS_SHOWN],
        delivery=delivery_progress(month),
        billings=() if status.issue else {*month_billings(provider, month).values()} or {provider.default_billing},
        refund_order=RefundOrder.objects.filter(months__month=month, months__is_open=True).first(),
        preliminary=read_preliminary(month),
        entered=count_entered(provider, month),
        data=summarise_data(provider, month),
        unanswered=count_unanswered(provider, [month]).get(month),
        **_problems(status),
        **_run(status),
    )


@staff_view()
def deliveries(request: ProviderRequest, month: Month) -> HttpResponse:
    return render(request, "console/month/delivery.html", {"month": month, "delivery": delivery_progress(month)})


def _next_step(status: MonthStatus) -> ToDo | None:
    if why := why_held_up(status):
        url = reverse("console:completeness", args=[status.month])
        return ToDo(f"{status.month.label} waits for an answer", why, "See what is listed", url, Right.EDIT, "warn")
    return next_step(status)


def _problems(status: MonthStatus) -> dict[str, Any]:
    assert status.check is not None
    fixes = find_fixes((Problem(**fields) for fields in status.check.problems), status.month)
    data_count = sum(status.check.problem_counts.get(kind, 0) for kind in DATA_PROBLEMS)
    data = [fix for fix in fixes if fix.problem.kind in DATA_PROBLEMS]
    other = [fix for fix in fixes if fix.problem.kind not in DATA_PROBLEMS]
    return {
        "no_agreements": "no_agreements" in status.check.problem_counts,
        "data_fixes": data,
        "more_data_problems": data_count - len(data),
        "other_fixes": other,
        "more_other_problems": status.problem_count - data_count - len(other),
    }


def _run(status: MonthStatus) -> dict[str, Any]:
    """The run that the steps describe: the one under way, or the issued one if the month is at rest."""
    at_rest = status.issue if status.stage == Stage.ISSUED else None
    run = at_rest.run if at_rest else status.run
    if run is None:
        return {}
    if run.is_active:
        return {"run": run, "progress": count_steps(run)}
    approvers = (
        list(Member.people(Role.APPROVER).select_related("user")[:10]) if status.stage == Stage.TO_APPROVE else []
    )
    waiting = status.stage in (Stage.OUT_OF_TURN, Stage.APPROVED)
    return {
        "run": run,
        "sums": run.drafts.aggregate(customers=Count("pk"), net=Sum("total_cents", default=0)),
        "decision": latest_decision(run),
        "approvers": [one.user for one in approvers if not why_not_decider(Actor.of(one, "admin"), run)],
        "barred_approvers": [one.user for one in approvers],
        "blocker": why_not_ready(run) if waiting else None,
    }
