"""Publishing a run as preliminary statements, and a month's page of them."""

from datetime import timedelta
from typing import Any

from django.db.models import Count
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse

from billing.disputes.actions.notices import unsent_notices
from billing.disputes.actions.publishing import USUAL_DAYS, publish_preliminary
from billing.disputes.queries.publishing import plan_publication, why_not_publishable
from billing.disputes.queries.visibility import visible_queries
from billing.disputes.web.forms.querying import PublishForm
from billing.disputes.web.views.dispute import send_again
from billing.invoices.models import Preliminary
from billing.invoices.queries.preliminaries import takes_queries
from billing.settlement.models import IssuedRun, Run
from billing.settlement.queries.staleness import is_stale
from customers.access.actors import ProviderRequest
from customers.access.roles import Right
from customers.values.dates import show_day
from customers.values.months import Month
from customers.web.paging import page_of
from customers.web.staff import POST, READ, Done, form_page, posted, staff_page, staff_view

UNSENT_NAMED = 10


@staff_view(Right.ISSUE)
def publish(request: ProviderRequest, run_id: int) -> HttpResponse:
    run, today = get_object_or_404(Run, pk=run_id), request.actor.provider.local_date()
    blocker = why_not_publishable(run)
    plan = None if blocker else plan_publication(run)
    standing = plan.standing if plan else None
    is_same = bool(standing and standing.run_id == run.pk)
    initial = {"last_query_date": today + timedelta(USUAL_DAYS), "shown": plan and plan.digest}
    if standing and standing.last_query_date >= today:
        initial["last_query_date"] = standing.last_query_date
    initial["message"] = standing.message if standing and is_same else ""

    def act(typed: dict[str, Any]) -> Done:
        preliminary = publish_preliminary(request.actor, run, **typed)
        news = f"Run {run.number} is published. Customers can query it until {show_day(preliminary.last_query_date)}."
        return Done(news, then=month_address(run.month))

    return form_page(
        request,
        "Change the last day for queries" if is_same else "Publish preliminary statements",
        PublishForm(posted(request), initial=initial),
        act,
        submit="Save and mail the customers" if is_same else "Publish and mail the customers",
        template="disputes/preliminary/publish.html",
        crumbs=[_month_crumb(run.month), (f"Run {run.number}", reverse("console:run", args=[run.pk]))],
        run=run,
        plan=plan,
        is_same=is_same,
        page=plan and page_of(request.GET, plan.recipients),
        blocker=blocker,
    )


@staff_view(methods=READ)
def show_month(request: ProviderRequest, month: Month) -> HttpResponse:
    if (standing := Preliminary.standing(month)) is None:
        raise Http404
    issue = IssuedRun.latest_of(month)
    newest = None if issue else Run.settled().filter(month=month).first()
    return staff_page(
        request,
        "disputes/preliminary/month.html",
        "Preliminary statements",
        crumbs=[_month_crumb(month)],
        month=month,
        standing=standing,
        takes_queries=takes_queries(standing, request.actor.provider.local_date()),
        issue=issue,
        is_stale=not issue and is_stale(standing.run),
        newer=newest if newest and newest != standing.run and not why_not_publishable(newest) else None,
        history=Preliminary.objects.filter(month=month).select_related("run", "published_by").reverse(),
        queries=page_of(request.GET, visible_queries(request.actor).filter(month=month), name="queries"),
        recipients=page_of(request.GET, plan_publication(standing.run).recipients),
        mail=dict(standing.notices.order_by().values_list("state").annotate(Count("pk"))),
        unsent=unsent_notices(standing)[:UNSENT_NAMED],
    )


@staff_view(Right.EDIT, methods=POST)
def resend(request: ProviderRequest, pk: int) -> HttpResponse:
    preliminary = get_object_or_404(Preliminary, pk=pk)
    send_again(request, preliminary)
    return redirect(month_address(preliminary.month))


def month_address(month: Month) -> str:
    return reverse("disputes:preliminary", args=[month])


def _month_crumb(month: Month) -> tuple[str, str]:
    return month.label, reverse("console:month", args=[month])
