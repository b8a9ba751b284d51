"""The ageing report, a customer's statement, and applying credit."""

from typing import Any

from django.contrib import messages
from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect

from billing.receivables.actions.credits import apply_credits, take_back_application
from billing.receivables.models import Application, WriteOffRequest
from billing.receivables.queries.ageing import HEADINGS, Ageing, AgeingRow, build_ageing
from billing.receivables.queries.balances import account_items
from billing.receivables.queries.statements import Statement, build_statement
from billing.receivables.web.downloads import export_ageing, export_statement
from billing.receivables.web.views.parts import (
    ItemField,
    crumbs_to,
    find_customers,
    key_of_item,
    statement_url,
)
from customers.access.actors import ProviderRequest
from customers.access.roles import Right
from customers.models import Customer
from customers.values.dates import show_day
from customers.values.units import show_money
from customers.web.forms.base import PageForm
from customers.web.forms.fields import DayField, SearchField
from customers.web.paging import page_of
from customers.web.staff import POST, Done, attempt, form_page, posted, staff_page, staff_view


class AgeingFilter(PageForm):
    q = SearchField("Customer")
    as_of = DayField(required=False)

    def build(self, request: ProviderRequest) -> Ageing | None:
        if not self.is_valid():
            return None
        as_of = self.cleaned_data["as_of"] or request.actor.provider.local_date()
        if not (text := self.cleaned_data["q"]):
            return build_ageing(as_of)
        found = find_customers(text).in_bulk()
        ageing = build_ageing(as_of, list(found))
        listed = {row.customer for row in ageing.rows}
        ageing.rows.extend(AgeingRow(customer) for customer in found.values() if customer not in listed)
        return ageing


class PeriodFilter(PageForm):
    start_date = DayField(label="From", required=False)
    end_date = DayField(label="To", required=False)

    def build(self, customer: Customer) -> Statement | None:
        if not self.is_valid():
            return None
        start, end = self.cleaned_data["start_date"], self.cleaned_data["end_date"] or customer.provider.local_date()
        if start and start > end:
            self.add_error("start_date", f"The statement ends before this, on {show_day(end)}.")
            return None
        return build_statement(customer, start_date=start, end_date=end)


class CreditForm(PageForm):
    def __init__(self, data: Any, customer: Customer) -> None:
        super().__init__(data)
        items = account_items([customer.pk], only_open=False)
        self.fields["credit"] = ItemField((own for own in items if own.amount_cents < 0), blank="Every open credit")
        self.fields["debit"] = ItemField(
            (own for own in items if own.amount_cents > 0), blank="Late interest, then the oldest", label="Apply it to"
        )


@staff_view()
def show_ageing(request: ProviderRequest) -> HttpResponse:
    form = AgeingFilter(request.GET)
    ageing = form.build(request)
    rows = ageing.rows if ageing else []
    return staff_page(
        request,
        "receivables/ageing.html",
        "Receivables",
        form=form,
        ageing=ageing,
        headings=HEADINGS,
        page=page_of(request.GET, rows),
        with_credit=0 if form.has_changed() else sum(row.can_apply_credit for row in rows),
    )


@staff_view(methods=POST)
def get_ageing(request: ProviderRequest, extension: str) -> HttpResponseBase:
    ageing = AgeingFilter(request.GET).build(request)
    return export_ageing(request.actor, ageing, extension) if ageing else show_ageing(request)


@staff_view()
def show_statement(request: ProviderRequest, pk: int) -> HttpResponse:
    customer = get_object_or_404(Customer.objects, pk=pk)
    form = PeriodFilter(request.GET)
    statement = form.build(customer)
    open_items = statement.open_items if statement else []
    return staff_page(
        request,
        "receivables/statement.html",
        str(customer),
        crumbs=crumbs_to(),
        customer=customer,
        form=form,
        statement=statement,
        open_items=[(item, statement.set_aside.get(item.key)) for item in open_items if statement],
        page=page_of(request.GET, statement.lines[::-1] if statement else []),
        can_apply=len({item.open_cents > 0 for item in open_items}) == 2,
        waiting=WriteOffRequest.waiting().filter(customer=customer),
    )


@staff_view(methods=POST)
def get_statement(request: ProviderRequest, pk: int, extension: str) -> HttpResponseBase:
    statement = PeriodFilter(request.GET).build(get_object_or_404(Customer.objects, pk=pk))
    return export_statement(request.actor, statement, extension) if statement else show_statement(request, pk)


@staff_view(Right.EDIT)
def apply_credit(request: ProviderRequest, pk: int) -> HttpResponse:
    customer = get_object_or_404(Customer.objects, pk=pk)

    def act(chosen: dict[str, Any]) -> Done:
        cents = apply_credits(request.actor, customer, **{name: key_of_item(item) for name, item in chosen.items()})
        return Done(f"Applied {show_money(cents)} of credit.", then=statement_url(customer))

    return form_page(
        request,
        "Apply credit",
        CreditForm(posted(request), customer),
        act,
        submit="Apply",
        intro="As much is applied as will go, from the day on which both stood. The balance stays the same.",
        crumbs=crumbs_to(customer),
    )


@staff_view(Right.EDIT, methods=POST)
def apply_all(request: ProviderRequest) -> HttpResponse:
    with attempt(request):
        messages.success(request, f"Applied {show_money(apply_credits(request.actor))} of credit.")
    return redirect("receivables:ageing")


@staff_view(Right.EDIT, methods=POST)
def take_back(request: ProviderRequest, pk: int) -> HttpResponse:
    application = get_object_or_404(Application.objects, pk=pk)
    with attempt(request, f"{show_money(application.amount_cents)} is back on the account, to be applied again."):
        take_back_application(request.actor, application)
    return redirect(statement_url(application.customer))
