"""What every portal page is built from. Staff roles open nothing here: only the customers that a user is given."""

from collections.abc import Callable, Iterator
from functools import wraps
from typing import Any

from django.db.models import QuerySet
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_http_methods

from billing.invoices.models import Invoice
from billing.portal.queries.accounts import list_accounts
from billing.portal.queries.return_energy import requests_of, returnable_resources
from billing.portal.queries.standing import Standing, read_standing
from customers.access.actors import Actor, ProviderRequest
from customers.access.roles import Right
from customers.models import Customer, Provider
from customers.queries.memberships import memberships_of
from customers.web.staff import READ, View


def portal_view(methods: tuple[str, ...] = READ) -> Callable[[View], View]:
    """Open a view to customers' users. A route's `customer_id` reaches it as the `customer`, if that is theirs."""

    def decorate(view: View) -> View:
        limited = require_http_methods(list(methods))(view)

        @wraps(view)
        @never_cache
        def checked(request: ProviderRequest, **arguments: Any) -> Any:
            request.actor.require(Right.PORTAL)
            if "customer_id" in arguments:
                arguments["customer"] = get_object_or_404(own_customers(request.actor), pk=arguments.pop("customer_id"))
            return limited(request, **arguments)

        return checked

    return decorate


def own_customers(actor: Actor) -> QuerySet[Customer]:
    return Customer.objects.filter(pk__in=actor.customer_ids)


def own_invoice(actor: Actor, pk: int) -> Invoice:
    related = ("customer", "corrects", "cancels", "replaces", "cancellation", "replacement")
    return get_object_or_404(Invoice.objects.filter(customer__in=actor.customer_ids).select_related(*related), pk=pk)


def standing_of(request: ProviderRequest, customer: Customer) -> Standing:
    """Read once a request, which is about one customer."""
    known = vars(request)
    if "standing" not in known:
        known["standing"] = read_standing(request.actor.provider, customer)
    standing: Standing = known["standing"]
    return standing


def with_balance(view: View) -> View:
    """Below `portal_view`. A customer that has no balance here is taken to its overview, which says why."""

    @wraps(view)
    def checked(request: ProviderRequest, customer: Customer, **arguments: Any) -> Any:
        if not standing_of(request, customer).has_balance:
            return redirect("portal:customer", customer.pk)
        return view(request, customer, **arguments)

    return checked


def portal_page(
    request: ProviderRequest, template: str, title: str, customer: Customer | None, tab: str = "", **context: Any
) -> HttpResponse:
    """Render `portal/TEMPLATE.html`. `tab` is the route of the section, and `crumbs` a list of (title, address)."""
    provider = request.actor.provider
    standing = standing_of(request, customer) if customer else None
    sections = _sections(provider, customer, standing) if customer and standing else ()
    frame = {
        "title": title,
        "provider": provider,
        "has_other_providers": bool(request.actor.user and len(memberships_of(request.actor.user)) > 1),
        "customer": customer,
        "standing": standing,
        "tabs": [(name, reverse(f"portal:{route}", args=[pk]), route == tab) for name, route, pk in sections],
    }
    return render(request, f"portal/{template}.html", frame | context)


def _sections(provider: Provider, customer: Customer, standing: Standing) -> Iterator[tuple[str, str, int]]:
    may_return = returnable_resources(provider, customer).exists() or requests_of(customer).exists()
    for name, route, shown in (
        ("Overview", "customer", True),
        (standing.title, "invoices", True),
        ("Payments", "statement", standing.has_balance),
        ("Month to date", "month_to_date", provider.publishes_month_to_date),
        ("Penalties", "penalties", True),
        ("Energy accounts", "accounts", list_accounts(customer).exists()),
        ("Return energy", "returns", may_return),
        ("Disputes", "disputes", True),
    ):
        if shown:
            yield name, route, customer.pk
