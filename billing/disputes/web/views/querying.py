"""Queries of preliminary statements in the admin: the list, one query's page, and what staff do with it."""

from typing import Any

from django.db.models import Count, Q
from django.http import FileResponse, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse

from billing.disputes.actions.notices import unsent_notices
from billing.disputes.actions.querying import decide_query, open_query
from billing.disputes.models import Query
from billing.disputes.queries.publishing import published_drafts, why_not_queriable
from billing.disputes.queries.querying import is_put_right, newer_run, queried_hours
from billing.disputes.queries.visibility import read_thread, visible_queries
from billing.disputes.web.downloads import download_query_attachment
from billing.disputes.web.forms.disputes import MessageForm
from billing.disputes.web.forms.querying import AnswerForm, QueryForm
from billing.disputes.web.remedies import list_query_remedies
from billing.disputes.web.views.dispute import send_again, submit_message
from billing.disputes.web.views.preliminaries import month_address
from billing.disputes.web.views.queue import queue_crumb
from billing.invoices.models import Preliminary
from billing.settlement.models import IssuedRun
from customers.access.actors import ProviderRequest
from customers.access.roles import Right
from customers.web.paging import page_of, read_choice
from customers.web.staff import FORM, POST, READ, Done, form_page, posted, staff_page, staff_view, submit_form

TABS = {"open": ("Open", Q(status=Query.Status.OPEN)), "all": ("All", Q(pk__gt=0))}


@staff_view(methods=READ)
def list_queries(request: ProviderRequest) -> HttpResponse:
    queries, tab = visible_queries(request.actor), read_choice(request.GET, "show", TABS)
    counts = queries.aggregate(**{name: Count("pk", filter=rule) for name, (_, rule) in TABS.items()})
    return staff_page(
        request,
        "disputes/preliminary/queries.html",
        "Queries",
        crumbs=[queue_crumb()],
        tabs=[(name, title, counts[name]) for name, (title, _) in TABS.items()],
        tab=tab,
        queries=page_of(request.GET, queries.filter(TABS[tab][1])),
    )


@staff_view(Right.EDIT, methods=FORM)
def add_query(request: ProviderRequest, run_id: int, customer_id: int) -> HttpResponse:
    draft = get_object_or_404(published_drafts(customer_id), run__pk=run_id)
    form, back = QueryForm(request, draft), month_address(draft.run.month)

    def act(typed: dict[str, Any]) -> Done:
        query = open_query(request.actor, draft, **typed)
        return Done(f"Recorded {str(query).lower()}.", then=_address(query))

    return submit_form(request, form, act) or staff_page(
        request,
        "disputes/preliminary/add.html",
        f"Record a query of {draft.customer.name}",
        crumbs=[(f"Preliminary statements, {draft.run.month.label}", back)],
        cancel_url=back,
        form=form,
        draft=draft,
        fault=why_not_queriable(draft.run, Preliminary.standing(draft.run.month)),
    )


@staff_view(methods=FORM, to_post=Right.EDIT)
def show_query(request: ProviderRequest, pk: int) -> HttpResponse:
    query, form = _find(request, pk), MessageForm(posted(request), request.FILES or None)
    hours, newer = queried_hours(query), newer_run(query)
    later = {hour.subject: hour for hour in queried_hours(query, newer)} if newer else {}
    is_left = query.status == Query.Status.ACCEPTED and not (newer and is_put_right(query, newer))
    has_work = (query.is_open or is_left) and request.actor.can(Right.EDIT)
    return submit_message(request, query, form, then=_address(query)) or staff_page(
        request,
        "disputes/preliminary/query.html",
        f"{query}: {query.customer.name}",
        crumbs=_crumbs(),
        dispute=query,
        thread=read_thread(request.actor, query),
        message_form=form,
        hours=[(hour, later.get(hour.subject)) for hour in hours],
        draft=query.run.drafts.get(customer=query.customer_id),
        newer=newer,
        newer_draft=newer and newer.drafts.filter(customer=query.customer_id).first(),
        is_left=is_left,
        is_issued=IssuedRun.objects.filter(month=query.month).exists(),
        remedies=list_query_remedies(query, hours) if has_work else [],
        unsent=unsent_notices(query),
    )


@staff_view(Right.EDIT, methods=FORM)
def answer(request: ProviderRequest, pk: int) -> HttpResponse:
    query = _find(request, pk)

    def act(typed: dict[str, Any]) -> str:
        decide_query(request.actor, query, **typed)
        return _address(query)

    return form_page(
        request,
        "Answer",
        AnswerForm(posted(request)),
        act,
        submit="Close the query",
        crumbs=[*_crumbs(), (str(query), _address(query))],
        intro="An outcome is final, and the customer is told at once. "
        "Accepting changes no figure by itself: correct the data, and settle the month again.",
        blocker=None if query.is_open else f"{query} has already been {query.status}.",
    )


@staff_view(Right.EDIT, methods=POST)
def resend(request: ProviderRequest, pk: int) -> HttpResponse:
    query = _find(request, pk)
    send_again(request, query)
    return redirect(_address(query))


@staff_view(methods=READ)
def get_attachment(request: ProviderRequest, pk: int) -> FileResponse:
    return download_query_attachment(request.actor, pk)


def _find(request: ProviderRequest, pk: int) -> Query:
    return get_object_or_404(visible_queries(request.actor), pk=pk)


def _address(query: Query) -> str:
    return reverse("disputes:query", args=[query.pk])


def _crumbs() -> list[tuple[str, str]]:
    return [queue_crumb(), ("Queries", reverse("disputes:queries"))]
