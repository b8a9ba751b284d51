"""Amounts that issued runs have charged and no document has carried yet."""

from typing import Any, NamedTuple

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse

from billing.invoices.actions.issuing import send_difference
from billing.invoices.queries.effects.charges import sending_effect
from billing.invoices.queries.pending import Pending, list_pending
from billing.invoices.queries.pool import held_shares
from billing.invoices.queries.treatments import Treatments, name_documents
from billing.invoices.web.forms.effects import EffectForm
from customers.access.actors import ProviderRequest
from customers.access.roles import Right
from customers.errors import Refused
from customers.models import Customer
from customers.values.months import Month
from customers.web.navigation import sidebar_title
from customers.web.paging import page_of
from customers.web.staff import Done, form_page, posted, staff_page, staff_view


class HeldShare(NamedTuple):
    """A pool allocation's credit, or its reversal, as a row of the list."""

    customer_id: int
    month: Month
    amount_cents: int
    billing: str
    held: bool = True
    about: str = "pool allocation"


@staff_view()
def list_waiting(request: ProviderRequest) -> HttpResponse:
    waiting: list[Pending | HeldShare] = [own for own in list_pending() if own.amount_cents or own.is_first_bill]
    if shares := [(own.customer_id, own.allocation.month, -own.amount_cents) for own in held_shares()]:
        treatments = Treatments({month for _, month, _ in shares})
        waiting += [HeldShare(pk, month, cents, treatments.of(pk, month)) for pk, month, cents in shares]
    page = page_of(request.GET, waiting)
    customers = Customer.objects.in_bulk({own.customer_id for own in page})
    return staff_page(
        request,
        "invoices/pending.html",
        sidebar_title(request, "invoices:list"),
        page=page,
        rows=[(own, customers[own.customer_id], name_documents([own.billing])) for own in page],
        total_cents=sum(own.amount_cents for own in waiting),
    )


@staff_view(Right.ISSUE)
def send_now(request: ProviderRequest, month: Month, customer_id: int) -> HttpResponse:
    customer, back = get_object_or_404(Customer.objects, pk=customer_id), reverse("invoices:pending")
    try:
        effect = sending_effect(request.actor.provider, customer, month)
    except Refused as refusal:
        messages.error(request, refusal.message)
        return redirect(back)

    def act(typed: dict[str, Any]) -> Done:
        return Done(f"Issued {send_difference(request.actor, customer, month, **typed)} to {customer}.", then=back)

    noun = name_documents(bill.billing for bill in effect.bills)
    return form_page(
        request,
        "Send now",
        EffectForm(posted(request)).showing(effect),
        act,
        submit="Issue 1 document",
        template="invoices/confirm.html",
        lead=f"The difference for {month.label} goes out on its own, and no longer waits for a monthly {noun}.",
        effect=effect,
        blocker=effect.blocker,
        crumbs=[(sidebar_title(request, "invoices:list"), back)],
    )
