"""A customer's or a resource's page, which answers a phone call, and the search that finds it."""

from collections.abc import Callable
from typing import Any

from django.db.models import F, QuerySet
from django.http import HttpResponse, HttpResponseRedirect
from django.shortcuts import get_object_or_404
from django.urls import reverse

from billing.console.queries.overviews.data_status import read_data_status
from billing.console.queries.overviews.finding import find_everything
from billing.console.queries.overviews.year import Own, read_customer_year, read_resource_year
from billing.console.web.charts import draw_months
from billing.disputes.models import Dispute, DisputedHour, DisputedLine, Query
from billing.invoices.models import Hold, Invoice
from billing.invoices.queries.accounts.balances import with_balances
from billing.receivables.models import Payment
from billing.receivables.queries.in_use import why_no_receivable
from billing.receivables.queries.statements import build_statement
from billing.settlement.models import Event, Run
from billing.settlement.queries.events.periods import describe_period
from customers.access.actors import ProviderRequest
from customers.models import Activity, Customer, Invitation, Resource
from customers.models.dates import overlaps
from customers.models.resources import FLAGS
from customers.queries.history import history_of
from customers.web.paging import page_of, read_text
from customers.web.staff import READ, staff_page, staff_view

ROWS = 5
LONGER_ROWS = 10


@staff_view(methods=READ)
def show_customer(request: ProviderRequest, customer_id: int) -> HttpResponse:
    customer = get_object_or_404(Customer, pk=customer_id)
    provider = customer.provider = request.actor.provider
    has_balance, today = why_no_receivable(customer) is None, provider.local_date()
    return _page(
        request,
        customer,
        read_customer_year(customer),
        lambda run, _: reverse("settlement:draft", args=[run.pk, customer.pk]),
        Dispute.objects.filter(customer=customer),
        customer=customer,
        statement=build_statement(customer, start_date=today) if has_balance else None,
        payment=Payment.objects.filter(customer=customer, reverses=None, reversal=None).first(),
        invoices=list(Invoice.objects.filter(customer=customer).select_related("cancellation")[:ROWS]),
        holds=Hold.active().filter(customer=customer),
        queries=Query.objects.filter(customer=customer, status=Query.Status.OPEN)[:ROWS],
        members=customer.members.filter(removed_at=None).select_related("user")[:LONGER_ROWS],
        invitations=Invitation.objects.filter(customers=customer)[:LONGER_ROWS],
    )


@staff_view(methods=READ)
def show_resource(request: ProviderRequest, resource_id: int) -> HttpResponse:
    resource, provider = get_object_or_404(Resource, pk=resource_id), request.actor.provider
    today = provider.local_date()
    traits = resource.changes.filter(start_date__lte=today).last() or resource
    by_hour = DisputedHour.objects.filter(resource=resource).values("dispute")
    by_line = DisputedLine.objects.filter(line__resource=resource).values("dispute")
    events = Event.objects.filter(resource=resource).order_by("-starts_at")[:ROWS]
    return _page(
        request,
        resource,
        read_resource_year(resource),
        lambda run, holder: reverse("settlement:resource", args=[run.pk, holder, resource.pk]),
        Dispute.objects.filter(pk__in=by_hour) | Dispute.objects.filter(pk__in=by_line),
        resource=resource,
        traits=traits,
        flags=[getattr(Resource, name).field.verbose_name for name in FLAGS if getattr(traits, name)],
        current=resource.agreements.filter(overlaps(today, today)).select_related("customer", "tariff").first(),
        feeds=resource.feeds.select_related("series")[:LONGER_ROWS],
        point_count=resource.point_holdings.count(),
        events=[(event, describe_period(provider, event), provider.local_month(event.starts_at)) for event in events],
    )


@staff_view(methods=READ)
def search(request: ProviderRequest) -> HttpResponse:
    text = " ".join(read_text(request.GET, "find").split())
    found = find_everything(text) if text else []
    hits = [hit for kind in found for hit in kind.hits]
    if len(exact := [hit for hit in hits if hit.is_exact]) == 1 or len(hits) == 1:
        return HttpResponseRedirect((exact or hits)[0].url)
    return staff_page(request, "console/overviews/search.html", "Search", find=text, found=found)


def _page(
    request: ProviderRequest,
    record: Customer | Resource,
    year: list[Own],
    explain: Callable[[Run, int | None], str],
    disputes: QuerySet[Dispute],
    **context: Any,
) -> HttpResponse:
    noun, provider = record._meta.model_name, request.actor.provider
    urls = [explain(own.settled.run, own.customer_id) if own.settled.run and own.customer_id else "" for own in year]
    months = [(own, url) for own, url in zip(year, urls, strict=True) if url][::-1]
    chart = draw_months([own.settled for own in year], {"Penalties": [own.penalty_cents for own in year]}, urls)
    agreements = record.agreements.select_related("customer", "resource", "tariff")
    agreements = agreements.order_by(F("end_date").desc(nulls_first=True), "resource__code")
    accounts = with_balances(record.energy_accounts.select_related("customer", "resource"))
    return staff_page(
        request,
        f"console/overviews/{noun}.html",
        record.label,
        crumbs=[(f"{str(noun).capitalize()}s", reverse(f"admin:customers_{noun}_changelist"))],
        record=record,
        noun=noun,
        today=provider.local_date(),
        chart=chart,
        months=months,
        year_penalty_cents=sum(own.penalty_cents or 0 for own, _ in months) if months else None,
        agreements=page_of(request.GET, agreements, LONGER_ROWS, name="agreements"),
        accounts=page_of(request.GET, accounts, LONGER_ROWS, name="accounts"),
        data=list(read_data_status(provider, record)),
        disputes=disputes.select_related("invoice")[:ROWS],
        open_dispute_count=disputes.filter(status=Dispute.Status.OPEN).count(),
        history=Activity.objects.filter(history_of(record)).defer("entry")[:ROWS],
        **context,
    )
