"""A preliminary statement's hourly detail, and a customer's queries of it."""

from typing import Any

from django.http import FileResponse, HttpResponse, StreamingHttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse

from billing.disputes.actions.querying import decide_query, open_query
from billing.disputes.models import Query
from billing.disputes.queries.publishing import published_drafts, read_published
from billing.disputes.queries.querying import queried_hours
from billing.disputes.queries.visibility import visible_queries
from billing.disputes.web.downloads import download_query_attachment
from billing.disputes.web.forms.disputes import WithdrawalForm
from billing.disputes.web.forms.querying import QueryForm
from billing.invoices.web.downloads import download_preliminary_detail
from billing.portal.queries.figures import find_bill
from billing.portal.web.views.disputes import thread_page
from billing.portal.web.views.frame import portal_page, portal_view
from customers.access.actors import ProviderRequest
from customers.models import Customer
from customers.web.staff import FORM, Done, posted, submit_form


@portal_view()
def get_detail(request: ProviderRequest, customer: Customer, run_id: int, extension: str) -> StreamingHttpResponse:
    draft = get_object_or_404(published_drafts(customer.pk), run__pk=run_id)
    return download_preliminary_detail(request.actor, draft, extension)


@portal_view(FORM)
def add_query(request: ProviderRequest, customer: Customer, run_id: int) -> HttpResponse:
    draft = get_object_or_404(published_drafts(customer.pk), run__pk=run_id)
    form, back = QueryForm(request, draft), reverse("portal:month", args=[customer.pk, run_id])

    def act(typed: dict[str, Any]) -> Done:
        query = open_query(request.actor, draft, **typed)
        news = f"Your query is with {request.actor.provider}. You will get an email when they answer."
        return Done(news, then=_address(query))

    return submit_form(request, form, act) or portal_page(
        request,
        "add_query",
        f"Query {draft.run.month.label}",
        customer,
        "disputes",
        crumbs=[(f"{draft.run.month.label}, preliminary", back)],
        cancel_url=back,
        preliminary=read_published(draft),
        form=form,
    )


@portal_view(FORM)
def show_query(request: ProviderRequest, pk: int) -> HttpResponse:
    query = get_object_or_404(visible_queries(request.actor), pk=pk)
    invoice = find_bill(query.customer, query.month)
    return thread_page(request, query, crumbs=[_list_crumb(query)], hours=queried_hours(query), invoice=invoice)


@portal_view(FORM)
def withdraw_query(request: ProviderRequest, pk: int) -> HttpResponse:
    query = get_object_or_404(visible_queries(request.actor), pk=pk)
    form = WithdrawalForm(posted(request))

    def act(typed: dict[str, Any]) -> Done:
        decide_query(request.actor, query, Query.Status.WITHDRAWN, **typed)
        return Done(f"{query} is withdrawn.", then=_address(query))

    crumbs = [_list_crumb(query), (str(query), _address(query))]
    title = f"Withdraw {str(query).lower()}"
    return submit_form(request, form, act) or portal_page(
        request, "withdraw_query", title, query.customer, "disputes", crumbs=crumbs, query=query, form=form
    )


@portal_view()
def get_attachment(request: ProviderRequest, pk: int) -> FileResponse:
    return download_query_attachment(request.actor, pk)


def _address(query: Query) -> str:
    return reverse("portal:query", args=[query.pk])


def _list_crumb(query: Query) -> tuple[str, str]:
    return "Disputes and queries", reverse("portal:disputes", args=[query.customer_id])
