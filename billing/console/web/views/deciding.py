"""Pages that approve or reject a run, or leave its differences unbilled."""

from collections.abc import Callable
from typing import Any

from django.http import HttpResponse
from django.urls import reverse

from billing.console.web.forms.deciding import ApproveForm, ReasonForm, RejectForm
from billing.console.web.views.pages import find_run, run_crumbs
from billing.invoices.actions.approving import approve_run, mark_not_rebilled, reject_run
from billing.invoices.queries.approvals import Decisions, digest_asked
from billing.invoices.queries.deciders import why_not_decider
from billing.invoices.queries.effects.issues import IssuePlan
from billing.invoices.queries.time_limit import is_past_limit, limit_date
from billing.settlement.models import Run
from billing.settlement.queries.completeness import why_incomplete
from billing.settlement.queries.runs import why_not_issuable
from customers.access.actors import ProviderRequest
from customers.access.roles import Right
from customers.web.forms.base import PageForm
from customers.web.staff import Done, form_page, posted, staff_view


@staff_view(Right.APPROVE)
def approve(request: ProviderRequest, run_id: int) -> HttpResponse:
    run = find_run(run_id)
    late = is_past_limit(run.provider, run.month)
    plan = None if why_not_issuable(run) else IssuePlan(run)
    rejections = Decisions([run]).unanswered(run) if plan else []
    seen = {"results_digest": run.results_digest, "shown": plan and digest_asked(plan)}
    form = ApproveForm(posted(request), late=late, answers=bool(rejections), initial=seen)

    def act(typed: dict[str, Any]) -> str:
        approve_run(request.actor, run, **typed)
        return f"You approved {run}."

    return _decision_page(
        request,
        run,
        "Approve",
        form,
        act,
        submit="Approve these figures",
        intro=(
            "You approve each customer's amount and postings. If one changes before issue, the run needs approving "
            "again. Interest runs on to the day of issue, and a hold only defers."
        ),
        plan=plan,
        rejections=rejections,
        blocker=why_not_issuable(run) or why_not_decider(request.actor, run) or why_incomplete(run),
        limit_date=limit_date(run.provider, run.month) if late else None,
    )


@staff_view(Right.APPROVE)
def reject(request: ProviderRequest, run_id: int) -> HttpResponse:
    run = find_run(run_id)

    def act(typed: dict[str, Any]) -> str:
        reject_run(request.actor, run, **typed)
        return f"You rejected {run}."

    return _decision_page(
        request,
        run,
        "Reject",
        RejectForm(posted(request)),
        act,
        submit="Reject this run",
        intro="These figures cannot then be issued, in this run or any other, even if they were approved before.",
        blocker=why_not_decider(request.actor, run),
    )


@staff_view(Right.ISSUE)
def leave_unbilled(request: ProviderRequest, run_id: int) -> HttpResponse:
    run = find_run(run_id)

    def act(typed: dict[str, Any]) -> str:
        mark_not_rebilled(request.actor, run, **typed)
        return f"{run.month.label} is marked as reviewed and not rebilled."

    return _decision_page(
        request,
        run,
        "Do not rebill",
        ReasonForm(posted(request)),
        act,
        submit="Mark as reviewed, not rebilled",
        intro=(
            f"Nothing is sent, and {run.month.label} is no longer flagged. "
            "If it is resettled later, that run bills these differences too."
        ),
        blocker=why_not_issuable(run),
        rejections=Decisions([run]).unanswered(run),
    )


def _decision_page(
    request: ProviderRequest,
    run: Run,
    title: str,
    form: PageForm,
    decide: Callable[..., str],
    *,
    plan: IssuePlan | None = None,
    **context: Any,
) -> HttpResponse:
    def act(typed: dict[str, Any]) -> Done:
        return Done(decide(typed), then=reverse("console:month", args=[run.month]))

    plan = plan or (None if why_not_issuable(run) else IssuePlan(run))
    context |= {"run": run, "effect": plan and plan.effect(run.provider), "crumbs": run_crumbs(run)}
    return form_page(request, title, form, act, template="console/run/decide.html", **context)
