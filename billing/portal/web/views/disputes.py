"""A customer's disputes: opening one, following its thread, and withdrawing it."""

from typing import Any

from django.http import FileResponse, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse

from billing.disputes.actions.deciding import decide_dispute
from billing.disputes.actions.thread import post_message
from billing.disputes.models import Case, Dispute
from billing.disputes.queries.credits import links_of
from billing.disputes.queries.disputable import last_date_to_dispute, why_not_disputable
from billing.disputes.queries.escrow import held_cents
from billing.disputes.queries.hours import disputed_hours
from billing.disputes.queries.limits import other_disputes
from billing.disputes.queries.visibility import read_thread, takes_replies, visible_disputes, visible_queries
from billing.disputes.web.downloads import download_attachment
from billing.disputes.web.forms.disputes import MessageForm, WithdrawalForm
from billing.disputes.web.forms.opening import OpeningForm
from billing.portal.web.views.frame import own_invoice, portal_page, portal_view
from customers.access.actors import ProviderRequest
from customers.models import Customer
from customers.web.paging import PORTAL_PAGE_SIZE, page_of
from customers.web.staff import FORM, Done, posted, submit_form


@portal_view()
def list_disputes(request: ProviderRequest, customer: Customer) -> HttpResponse:
    page = page_of(request.GET, visible_disputes(request.actor).filter(customer=customer), PORTAL_PAGE_SIZE)
    queries = page_of(
        request.GET, visible_queries(request.actor).filter(customer=customer), PORTAL_PAGE_SIZE, name="queries"
    )
    title = "Disputes and queries" if queries else "Disputes"
    return portal_page(request, "disputes", title, customer, "disputes", page=page, queries=queries)


@portal_view(FORM)
def add_dispute(request: ProviderRequest, pk: int) -> HttpResponse:
    invoice, provider = own_invoice(request.actor, pk), request.actor.provider
    form = OpeningForm(request, invoice)

    def act(_: dict[str, Any]) -> Done:
        dispute = form.open(request.actor)
        return Done(f"Your dispute is with {provider}. You will get an email when they answer.", then=_address(dispute))

    last_date = last_date_to_dispute(provider, invoice, form.run.month if form.run else None)
    address = reverse("portal:invoice", args=[invoice.pk])
    return submit_form(request, form, act) or portal_page(
        request,
        "add_dispute",
        f"Dispute {invoice.number}",
        invoice.customer,
        "disputes",
        crumbs=[(invoice.number, address)],
        cancel_url=address,
        invoice=invoice,
        form=form,
        fault=why_not_disputable(invoice),
        last_date=last_date,
        is_late=provider.local_date() > last_date,
    )


@portal_view(FORM)
def show_dispute(request: ProviderRequest, pk: int) -> HttpResponse:
    dispute = get_object_or_404(visible_disputes(request.actor), pk=pk)
    return thread_page(
        request,
        dispute,
        crumbs=[_list_crumb(dispute)],
        lines=[each.line for each in dispute.lines.select_related("line")],
        hours=disputed_hours(dispute),
        credit_links=links_of(dispute),
        others=other_disputes(dispute),
        escrow_entries=dispute.escrow_entries.all(),
        held_cents=held_cents(dispute),
    )


def thread_page(request: ProviderRequest, case: Case, **context: Any) -> HttpResponse:
    """A dispute's or a query's page, which takes the customer's replies."""
    name, form = str(case._meta.model_name), MessageForm(posted(request), request.FILES or None)

    def act(typed: dict[str, Any]) -> Done:
        post_message(request.actor, case, **typed)
        return Done("Your message is sent.", then=reverse(f"portal:{name}", args=[case.pk]))

    return submit_form(request, form, act) or portal_page(
        request,
        name,
        str(case),
        case.customer,
        "disputes",
        dispute=case,
        thread=read_thread(request.actor, case),
        form=form if form.is_bound or takes_replies(case) else None,
        **context,
    )


@portal_view(FORM)
def withdraw_dispute(request: ProviderRequest, pk: int) -> HttpResponse:
    dispute = get_object_or_404(visible_disputes(request.actor), pk=pk)
    form = WithdrawalForm(posted(request))

    def act(typed: dict[str, Any]) -> Done:
        decide_dispute(request.actor, dispute, Dispute.Status.WITHDRAWN, **typed)
        return Done(f"{dispute} is withdrawn.", then=_address(dispute))

    return submit_form(request, form, act) or portal_page(
        request,
        "withdraw_dispute",
        f"Withdraw {str(dispute).lower()}",
        dispute.customer,
        "disputes",
        crumbs=[_list_crumb(dispute), (str(dispute), _address(dispute))],
        dispute=dispute,
        held_cents=held_cents(dispute),
        form=form,
    )


@portal_view()
def get_attachment(request: ProviderRequest, pk: int) -> FileResponse:
    return download_attachment(request.actor, pk)


def _address(dispute: Dispute) -> str:
    return reverse("portal:dispute", args=[dispute.pk])


def _list_crumb(dispute: Dispute) -> tuple[str, str]:
    return "Disputes", reverse("portal:disputes", args=[dispute.customer_id])
