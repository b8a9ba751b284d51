"""The staff pages that explain a finished run."""

from typing import Any

from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse

from billing.settlement.models import Draft, IssuedRun, Line, Run
from billing.settlement.queries.explaining.line import draft_of
from billing.settlement.web.explaining import contexts
from billing.settlement.web.explaining.links import Links
from customers.access.actors import ProviderRequest
from customers.web.staff import staff_page, staff_view


@staff_view()
def draft_page(request: ProviderRequest, run_id: int, customer_id: int) -> HttpResponse:
    draft = _find_draft(run_id, customer_id)
    return _page(request, draft, "draft", str(draft.customer), **contexts.draft_context(draft, request.GET))


@staff_view()
def line_page(request: ProviderRequest, line_id: int) -> HttpResponse:
    line = get_object_or_404(Line.objects.select_related("run"), pk=line_id, run__state=Run.State.FINISHED)
    return _page(request, draft_of(line), "line", **contexts.line_context(line, request.GET, for_staff=True))


@staff_view()
def resource_page(request: ProviderRequest, run_id: int, customer_id: int, resource_id: int) -> HttpResponse:
    draft = _find_draft(run_id, customer_id)
    return _page(request, draft, "resource", **contexts.resource_context(draft, resource_id, request.GET))


@staff_view()
def hour_page(request: ProviderRequest, run_id: int, resource_id: int, position: int) -> HttpResponse:
    run = _finished_run(run_id)
    covering = run.services.filter(resource__pk=resource_id, start__lte=position, stop__gt=position)
    draft = run.drafts.get(customer=get_object_or_404(covering.defer("hours")).customer_id)
    return _page(request, draft, "hour", **contexts.hour_context(draft, resource_id, position, for_staff=True))


@staff_view()
def pool_hour_page(request: ProviderRequest, run_id: int, customer_id: int, position: int) -> HttpResponse:
    draft = _find_draft(run_id, customer_id)
    return _page(request, draft, "pool_hour", **contexts.pool_hour_context(draft, position))


def _finished_run(run_id: int) -> Run:
    return get_object_or_404(Run, pk=run_id, state=Run.State.FINISHED)


def _find_draft(run_id: int, customer_id: int) -> Draft:
    return get_object_or_404(_finished_run(run_id).drafts, customer__pk=customer_id)


def _staff_links(draft: Draft) -> Links:
    run_id, customer_id = draft.run_id, draft.customer_id
    return Links(
        line=lambda line_id: reverse("settlement:line", args=[line_id]),
        resource=lambda resource_id: reverse("settlement:resource", args=[run_id, customer_id, resource_id]),
        hour=lambda resource_id, position: reverse("settlement:hour", args=[run_id, resource_id, position]),
        pool_hour=lambda position: reverse("settlement:pool_hour", args=[run_id, customer_id, position]),
        source=lambda source_id: reverse("intake:source", args=[source_id]),
        tariff=lambda tariff_id: reverse("tariffs:tariff", args=[tariff_id]),
        statement=lambda statement_id: reverse("intake:host_statement", args=[statement_id]),
    )


def _page(
    request: ProviderRequest, draft: Draft, name: str, title: str, under: tuple[str, int] | None = None, **context: Any
) -> HttpResponse:
    """`under` is the code and id of the resource that the page belongs to."""
    run, links = draft.run, _staff_links(draft)
    crumbs = [(str(run), reverse("console:run", args=[run.pk]))]
    if name != "draft":
        crumbs.append((draft.customer.name, reverse("settlement:draft", args=[run.pk, draft.customer_id])))
    if under:
        crumbs.append((under[0], links.resource(under[1])))
    issues = list(IssuedRun.objects.filter(month=run.month).values_list("run", flat=True))
    return staff_page(
        request,
        "settlement/explanation.html",
        title,
        partial=f"explaining/{name}.html",
        crumbs=crumbs,
        links=links,
        run=run,
        customer_id=draft.customer_id,
        is_issued=run.pk in issues,
        superseded_by=issues[-1] if run.pk in issues[:-1] else None,
        **context,
    )
