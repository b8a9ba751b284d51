"""The first page: one customer's overview, or the choice among several."""

from typing import Any

from django.db.models import Count
from django.http import HttpResponse

from billing.disputes.models import Dispute, Query
from billing.disputes.queries.visibility import visible_disputes, visible_queries
from billing.portal.queries.accounts import list_accounts
from billing.portal.queries.figures import list_preliminaries, provisional_drafts
from billing.portal.queries.standing import ids_with_balance
from billing.portal.web.views.frame import own_customers, portal_page, portal_view, standing_of
from billing.portal.web.views.invoices import invoice_rows, invoices_of
from billing.receivables.models import Payment
from billing.receivables.queries.balances import customer_balances
from billing.receivables.queries.set_aside import SetAside
from billing.receivables.queries.statements import build_statement
from customers.access.actors import ProviderRequest
from customers.models import Customer
from customers.web.paging import PORTAL_PAGE_SIZE, page_of

MOST_ROWS = 5


@portal_view()
def home(request: ProviderRequest) -> HttpResponse:
    customers = own_customers(request.actor)
    if len(request.actor.customer_ids) == 1:
        return _overview(request, customers.get())
    page = page_of(request.GET, customers, PORTAL_PAGE_SIZE)
    ids = [customer.pk for customer in page]
    with_balance = ids_with_balance(request.actor.provider, list(page))
    balances = customer_balances(with_balance)
    disputes = dict(Dispute.undecided().filter(customer__in=ids).values_list("customer").annotate(Count("pk")))
    rows = [(each, balances[each.pk] if each.pk in with_balance else None, disputes.get(each.pk, 0)) for each in page]
    return portal_page(
        request, "customers", "Your accounts", None, page=page, rows=rows, has_balances=bool(with_balance)
    )


@portal_view()
def overview(request: ProviderRequest, customer: Customer) -> HttpResponse:
    return _overview(request, customer)


def _overview(request: ProviderRequest, customer: Customer) -> HttpResponse:
    provider = customer.provider = request.actor.provider
    return portal_page(
        request,
        "overview",
        customer.name,
        customer,
        "customer",
        rows=invoice_rows(request, list(invoices_of(customer)[:MOST_ROWS])),
        preliminaries=list_preliminaries(customer),
        provisional=provisional_drafts(provider, customer).first(),
        accounts=list_accounts(customer)[:MOST_ROWS],
        disputes=visible_disputes(request.actor).filter(customer=customer)[:MOST_ROWS],
        queries=visible_queries(request.actor).filter(customer=customer, status=Query.Status.OPEN)[:MOST_ROWS],
        **(_balance(customer) if standing_of(request, customer).has_balance else {}),
    )


def _balance(customer: Customer) -> dict[str, Any]:
    statement = build_statement(customer)
    coming = (
        (item, item.open_cents - statement.set_aside.get(item.key, SetAside()).disputed_cents)
        for item in statement.open_items
        if item.due_date >= statement.end_date
    )
    next_due, cents = next(((item, cents) for item, cents in coming if cents > 0), (None, None))
    payments = Payment.objects.filter(customer=customer)[:MOST_ROWS]
    return {"statement": statement, "next_due": next_due, "next_due_cents": cents, "payments": payments}
