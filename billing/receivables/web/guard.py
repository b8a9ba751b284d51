"""Keeps these pages from a provider that invoices nobody, and from a customer that has never been invoiced."""

from functools import wraps
from typing import Any

from django.http import HttpResponse
from django.urls import URLPattern

from billing.receivables.queries.in_use import keeps_receivables, why_no_receivable
from customers.access.actors import ProviderRequest
from customers.access.roles import Right
from customers.models import Customer
from customers.web.staff import staff_page, staff_view

# Interest on resettlements and refund orders needs rates, whoever collects it.
ALWAYS_OPEN = {"rates"}


def shows_receivables(request: ProviderRequest) -> bool:
    """Asked once a request, however many links depend on it."""
    known = vars(request)
    if "shows_receivables" not in known:
        known["shows_receivables"] = keeps_receivables(request.actor.provider)
    return bool(known["shows_receivables"])


def hides_receivables(request: ProviderRequest) -> bool:
    return not shows_receivables(request)


def guarded(route: URLPattern) -> URLPattern:
    if route.name in ALWAYS_OPEN:
        return route
    view, names_customer = route.callback, str(route.pattern).startswith("customers/<int:pk>/")

    @wraps(view)
    def checked(request: ProviderRequest, **arguments: Any) -> Any:
        if getattr(request, "actor", None) and request.actor.can(Right.VIEW):
            customer = Customer.objects.filter(pk=arguments["pk"]).first() if names_customer else None
            if customer and (why := why_no_receivable(customer, request.actor.provider)):
                return _explain(request, why, customer)
            if hides_receivables(request):
                return _explain(request, "No customer is invoiced here, so there are no balances or payments.")
        return view(request, **arguments)

    return URLPattern(route.pattern, checked, route.default_args, route.name)


@staff_view()
def _explain(request: ProviderRequest, why: str, customer: Customer | None = None) -> HttpResponse:
    return staff_page(request, "receivables/not_kept.html", "No receivables", why=why, customer=customer)
