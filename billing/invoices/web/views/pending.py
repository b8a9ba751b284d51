"""Amounts that issued runs have charged and no document has carried yet."""

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect

from billing.invoices.actions.issuing import send_difference
from billing.invoices.queries.pending import list_pending
from customers.access.actors import ProviderRequest
from customers.access.roles import Right
from customers.models import Customer
from customers.values.months import Month
from customers.web.paging import page_of
from customers.web.staff import POST, attempt, staff_page, staff_view


@staff_view()
def list_waiting(request: ProviderRequest) -> HttpResponse:
    waiting = [own for own in list_pending() if own.amount_cents or own.is_first_bill]
    page = page_of(request.GET, waiting)
    customers = Customer.objects.in_bulk({own.customer_id for own in page})
    return staff_page(
        request,
        "invoices/pending.html",
        "Invoices",
        page=page,
        rows=[(own, customers[own.customer_id]) for own in page],
        total_cents=sum(own.amount_cents for own in waiting),
    )


@staff_view(Right.ISSUE, methods=POST)
def send_now(request: ProviderRequest, month: Month, customer_id: int) -> HttpResponse:
    customer = get_object_or_404(Customer.objects, pk=customer_id)
    with attempt(request):
        messages.success(request, f"Issued {send_difference(request.actor, customer, month)} to {customer}.")
    return redirect("invoices:pending")
