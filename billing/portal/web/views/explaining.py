"""The explanations that staff see, for the runs that are this customer's to see."""

from dataclasses import dataclass
from typing import Any

from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse

from billing.disputes.queries.billed import billed_runs, latest_reissue
from billing.disputes.queries.disputable import last_date_to_dispute
from billing.disputes.queries.hours import HourKey
from billing.disputes.queries.publishing import Published, published_drafts, read_published
from billing.disputes.queries.visibility import visible_queries
from billing.invoices.models import Invoice
from billing.portal.queries.figures import find_bill, provisional_drafts
from billing.portal.web.views.frame import portal_page, portal_view
from billing.settlement.models import Draft, Line
from billing.settlement.web.explaining import contexts
from billing.settlement.web.explaining.links import Links
from customers.access.actors import ProviderRequest
from customers.models import Customer


@dataclass(frozen=True)
class Shown:
    """A run that the customer may see. With no invoice, it is a preliminary statement or month-to-date."""

    draft: Draft
    invoice: Invoice | None = None
    later_invoice: Invoice | None = None
    preliminary: Published | None = None

    @property
    def is_month_to_date(self) -> bool:
        return not (self.invoice or self.preliminary)


@portal_view()
def month_to_date(request: ProviderRequest, customer: Customer) -> HttpResponse:
    if not request.actor.provider.publishes_month_to_date:
        raise Http404
    if draft := provisional_drafts(request.actor.provider, customer).first():
        return redirect("portal:month", customer.pk, draft.run_id)
    return portal_page(request, "no_month_to_date", "Month to date", customer, "month_to_date")


@portal_view()
def month_page(request: ProviderRequest, customer: Customer, run_id: int) -> HttpResponse:
    shown = _find(request, customer, run_id)
    context = contexts.draft_context(shown.draft, request.GET)
    if shown.is_month_to_date:
        context["other_drafts"] = provisional_drafts(request.actor.provider, customer).exclude(pk=shown.draft.pk)
    if shown.preliminary:
        context["queries"] = visible_queries(request.actor).filter(customer=customer, month=shown.draft.run.month)
    return _page(request, shown, "draft", _month_title(shown), **context)


@portal_view()
def line_page(request: ProviderRequest, customer: Customer, line_id: int) -> HttpResponse:
    line = get_object_or_404(Line.objects.filter(customer=customer), pk=line_id)
    shown = _find(request, customer, line.run_id)
    line.run = shown.draft.run
    billed = shown.invoice.lines.filter(line=line).first() if shown.invoice else None
    dispute = ("Dispute this line", f"lines={billed.pk}") if billed else None
    return _page(request, shown, "line", dispute=dispute, **contexts.line_context(line, request.GET))


@portal_view()
def resource_page(request: ProviderRequest, customer: Customer, run_id: int, resource_id: int) -> HttpResponse:
    shown = _find(request, customer, run_id)
    return _page(request, shown, "resource", **contexts.resource_context(shown.draft, resource_id, request.GET))


@portal_view()
def hour_page(
    request: ProviderRequest, customer: Customer, run_id: int, resource_id: int, position: int
) -> HttpResponse:
    shown = _find(request, customer, run_id)
    dispute = "Dispute this hour", f"hours={HourKey(run_id, resource_id, position)}"
    return _page(request, shown, "hour", dispute=dispute, **contexts.hour_context(shown.draft, resource_id, position))


@portal_view()
def pool_hour_page(request: ProviderRequest, customer: Customer, run_id: int, position: int) -> HttpResponse:
    shown = _find(request, customer, run_id)
    return _page(request, shown, "pool_hour", **contexts.pool_hour_context(shown.draft, position))


def _find(request: ProviderRequest, customer: Customer, run_id: int) -> Shown:
    billed = billed_runs(customer.pk)
    own = next((each for each in billed if each.run_id == run_id), None)
    if own is None and (draft := published_drafts(customer.pk).filter(run__pk=run_id).first()):
        return Shown(draft, None, find_bill(customer, draft.run.month), read_published(draft))
    if own is None:
        return Shown(get_object_or_404(provisional_drafts(request.actor.provider, customer), run__pk=run_id))
    draft = get_object_or_404(Draft.objects.select_related("run"), run=run_id, customer=customer)
    last = [each for each in billed if each.month == own.month][-1]
    invoice, latest = (latest_reissue(Invoice.objects.get(pk=each.invoice_id)) for each in (own, last))
    return Shown(draft, invoice, None if last == own else latest)


def _links(draft: Draft) -> Links:
    customer_id, run_id = draft.customer_id, draft.run_id
    return Links(
        line=lambda line_id: reverse("portal:line", args=[customer_id, line_id]),
        resource=lambda resource_id: reverse("portal:resource", args=[customer_id, run_id, resource_id]),
        hour=lambda resource_id, position: reverse("portal:hour", args=[customer_id, run_id, resource_id, position]),
        pool_hour=lambda position: reverse("portal:pool_hour", args=[customer_id, run_id, position]),
    )


def _month_title(shown: Shown) -> str:
    ending = ", explained" if shown.invoice else ", preliminary" if shown.preliminary else " to date"
    return f"{shown.draft.run.month.label}{ending}"


def _page(
    request: ProviderRequest,
    shown: Shown,
    name: str,
    title: str,
    under: tuple[str, int] | None = None,
    dispute: tuple[str, str] | None = None,
    **context: Any,
) -> HttpResponse:
    """`under` is the code and id of the page's resource. `dispute` is a button's words and its query."""
    draft, invoice, provider = shown.draft, shown.invoice, request.actor.provider
    links = _links(draft)
    crumbs = [(invoice.number, reverse("portal:invoice", args=[invoice.pk]))] if invoice else []
    if name != "draft":
        crumbs.append((_month_title(shown), reverse("portal:month", args=[draft.customer_id, draft.run_id])))
    if under:
        crumbs.append((under[0], links.resource(under[1])))
    in_time = invoice and provider.local_date() <= last_date_to_dispute(provider, invoice, draft.run.month)
    return portal_page(
        request,
        "explanation",
        title,
        draft.customer,
        "month_to_date" if shown.is_month_to_date else "invoices",
        partial=f"explaining/{name}.html",
        crumbs=crumbs,
        links=links,
        shown=shown,
        dispute_button=dispute if in_time else None,
        is_whole_month=name == "draft",
        queried=dispute[1] if dispute and name == "hour" else "",
        **context,
    )
