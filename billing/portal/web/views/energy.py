"""Energy accounts, and requests for return energy."""

from typing import Any

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse

from billing.portal.queries.accounts import list_accounts, list_returns, read_billed_ledger
from billing.portal.queries.figures import provisional_drafts
from billing.portal.queries.return_energy import requests_of, returnable_resources
from billing.portal.web.forms.return_energy import ReturnForm
from billing.portal.web.views.frame import portal_page, portal_view
from billing.settlement.actions.returns import request_return_energy, withdraw_return_request
from billing.settlement.models import AccountResult
from billing.settlement.queries.events.periods import count_hours, describe_period
from billing.settlement.queries.events.requests import describe_asked
from customers.access.actors import ProviderRequest
from customers.models import Customer
from customers.web.paging import PORTAL_PAGE_SIZE, page_of
from customers.web.staff import FORM, POST, attempt, posted, submit_form


@portal_view()
def show_accounts(request: ProviderRequest, customer: Customer) -> HttpResponse:
    page = page_of(request.GET, list_accounts(customer), PORTAL_PAGE_SIZE)
    draft = provisional_drafts(request.actor.provider, customer).first()
    so_far: dict[tuple[int, str], int] = {}
    for result in AccountResult.objects.filter(run=draft.run_id, customer=customer) if draft else ():
        key = result.resource_id, result.peak_class
        so_far[key] = so_far.get(key, 0) + result.closing_kwh
    rows = [(account, so_far.get((account.resource_id, account.peak_class))) for account in page]
    return portal_page(request, "accounts", "Energy accounts", customer, "accounts", page=page, rows=rows, draft=draft)


@portal_view()
def show_ledger(request: ProviderRequest, customer: Customer, pk: int) -> HttpResponse:
    account = get_object_or_404(list_accounts(customer), pk=pk)
    return portal_page(
        request,
        "ledger",
        f"{account.resource.label}, {account.get_peak_class_display().lower()}",
        customer,
        "accounts",
        crumbs=[("Energy accounts", reverse("portal:accounts", args=[customer.pk]))],
        account=account,
        returns=list_returns(request.actor.provider, account),
        page=page_of(request.GET, read_billed_ledger(account), PORTAL_PAGE_SIZE),
    )


@portal_view(FORM)
def show_returns(request: ProviderRequest, customer: Customer) -> HttpResponse:
    actor, provider = request.actor, request.actor.provider
    resources = returnable_resources(provider, customer)
    form = ReturnForm(provider, resources, posted(request))

    def act(_: dict[str, Any]) -> str:
        request_return_energy(actor, customer=customer, **form.requested())
        messages.success(request, f"Your request is with {provider}. You will get an email when they answer.")
        return reverse("portal:returns", args=[customer.pk])

    page = page_of(request.GET, requests_of(customer).select_related("resource"), PORTAL_PAGE_SIZE)
    return submit_form(request, form, act) or portal_page(
        request,
        "returns",
        "Return energy",
        customer,
        "returns",
        form=form if form.is_bound or resources.exists() else None,
        page=page,
        rows=[
            (event, describe_period(provider, event), count_hours(provider, event), describe_asked(provider, event))
            for event in page
        ],
    )


@portal_view(POST)
def withdraw_return(request: ProviderRequest, customer: Customer, pk: int) -> HttpResponse:
    event = get_object_or_404(requests_of(customer), pk=pk)
    with attempt(request, "The request is withdrawn."):
        withdraw_return_request(request.actor, event)
    return redirect("portal:returns", customer.pk)
