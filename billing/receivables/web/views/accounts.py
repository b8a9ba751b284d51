"""The ageing report, and a customer's statement."""

from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404

from billing.receivables.models import WriteOffRequest
from billing.receivables.queries.accruals import list_overcharged
from billing.receivables.queries.ageing import HEADINGS, Ageing, AgeingRow, build_ageing
from billing.receivables.queries.balances import read_account
from billing.receivables.queries.statements import Statement, build_statement
from billing.receivables.queries.write_offs import excess_written_off
from billing.receivables.web.downloads import export_ageing, export_statement
from billing.receivables.web.views.parts import (
    crumbs_to,
    find_customers,
)
from customers.access.actors import ProviderRequest
from customers.models import Customer
from customers.values.dates import show_day
from customers.web.forms.base import PageForm
from customers.web.forms.fields import DayField, SearchField
from customers.web.paging import page_of
from customers.web.staff import POST, staff_page, staff_view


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
    open_items, aside = (statement.open_items, statement.set_aside) if statement else ([], {})
    return staff_page(
        request,
        "receivables/statement.html",
        str(customer),
        crumbs=crumbs_to(),
        customer=customer,
        form=form,
        statement=statement,
        open_page=page_of(request.GET, [(item, aside.get(item.key)) for item in open_items], name="open_page"),
        page=page_of(request.GET, statement.lines[::-1] if statement else []),
        can_direct=any(item.open_cents > 0 for item in open_items) and bool(read_account(pk).spare_credits()),
        excess_cents=excess_written_off([pk]).get(pk),
        overcharged=list_overcharged(request.actor.provider.local_date(), [pk]),
        waiting=WriteOffRequest.waiting().filter(customer=customer),
    )


@staff_view(methods=POST)
def get_statement(request: ProviderRequest, pk: int, extension: str) -> HttpResponseBase:
    statement = PeriodFilter(request.GET).build(get_object_or_404(Customer.objects, pk=pk))
    return export_statement(request.actor, statement, extension) if statement else show_statement(request, pk)
