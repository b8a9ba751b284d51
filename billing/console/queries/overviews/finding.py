"""The one search box."""

import json
import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from django.db.models import Q, QuerySet
from django.urls import reverse

from billing.disputes.models import Dispute
from billing.intake.models import TagVersion
from billing.invoices.models import Invoice
from customers.models import Customer, Feed, Resource
from customers.queries.codes import holding
from customers.values.dates import show_day
from customers.values.units import show_money

MOST_OF_A_KIND = 8
SHORTEST_FOR_TAGS = 3  # no index helps that search


class Hit(NamedTuple):
    name: str
    detail: str
    url: str
    is_exact: bool


class Hits(NamedTuple):
    title: str
    hits: list[Hit]
    has_more: bool
    list_url: str


def find_everything(text: str) -> list[Hits]:
    kinds = (
        ("Customers", _customers, "admin:customers_customer_changelist"),
        ("Resources", _resources, "admin:customers_resource_changelist"),
        ("Invoices and statements", _invoices, "invoices:list"),
        ("Disputes", _disputes, "disputes:queue"),
        ("Tags", _tags, ""),
    )
    found = []
    for title, find, route in kinds:
        if hits := list(islice(find(text), MOST_OF_A_KIND + 1)):
            query = {"q": text} | ({"show": "all"} if find is _disputes else {})
            address = route and reverse(route, query=query)
            found.append(Hits(title, hits[:MOST_OF_A_KIND], len(hits) > MOST_OF_A_KIND, address))
    return found


def _exact_first(rows: QuerySet, exact: Q, loose: Q) -> Iterator[tuple]:
    yield from ((row, True) for row in rows.filter(exact)[: MOST_OF_A_KIND + 1])
    yield from ((row, False) for row in rows.filter(loose).exclude(exact)[: MOST_OF_A_KIND + 1])


def _every_word(text: str, *columns: str) -> Q:
    return Q(*(holding(word, *columns) for word in text.split()[:10]))


def _customers(text: str) -> Iterator[Hit]:
    loose = _every_word(text, "code", "name", "billing_email")
    for one, is_exact in _exact_first(Customer.objects.all(), Q(code__iexact=text) | Q(name__iexact=text), loose):
        yield Hit(one.label, one.billing_email, reverse("console:customer", args=[one.pk]), is_exact)


def _resources(text: str) -> Iterator[Hit]:
    fed = Feed.objects.filter(series__name__icontains=text).values("resource")
    loose = _every_word(text, "code", "name") | Q(pk__in=fed)
    for one, is_exact in _exact_first(Resource.objects.all(), Q(code__iexact=text) | Q(name__iexact=text), loose):
        yield Hit(one.label, one.get_kind_display(), reverse("console:resource", args=[one.pk]), is_exact)


def _invoices(text: str) -> Iterator[Hit]:
    """`CP-1003` finds `CP-001003`, as people say it."""
    exact = Q(number__iexact=text)
    if spoken := re.fullmatch(r"(.*?\D)[- ]?0*([0-9]{1,9})", text):
        exact |= Q(number__in=[f"{spoken[1].upper().rstrip('- ')}{joint}{int(spoken[2]):06}" for joint in ("-", "")])
    for one, is_exact in _exact_first(Invoice.objects.defer("energy_accounts"), exact, Q(number__icontains=text)):
        detail = f"{one.title} to {one.customer_name}, {show_day(one.issue_date)}: {show_money(one.total_cents)}"
        yield Hit(one.number, detail, reverse("invoices:invoice", args=[one.pk]), is_exact)


def _disputes(text: str) -> Iterator[Hit]:
    numbered = re.fullmatch(r"(?:dispute)?[ #]*([0-9]{1,9})", text, re.IGNORECASE)
    exact = Q(number=int(numbered[1])) if numbered else Q(pk=0)
    loose = Q(invoice__number__iexact=text) | _every_word(text, "customer__code", "customer__name")
    for one, is_exact in _exact_first(Dispute.objects.select_related("customer", "invoice"), exact, loose):
        detail = f"{one.customer.name}, {show_money(one.amount_cents)} of {one.invoice}: {one.get_status_display()}"
        yield Hit(str(one), detail, reverse("disputes:dispute", args=[one.pk]), is_exact)


def _tags(text: str) -> Iterator[Hit]:
    if len(text) < SHORTEST_FOR_TAGS:
        return
    naming = TagVersion.objects.filter(tags__icontains=json.dumps(text)[1:-1])
    for month in naming.order_by("-month").values_list("month", flat=True).distinct():
        current = TagVersion.current(month).filter(pk__in=naming.filter(month=month).values("pk"))
        for listed, *points in current.order_by("pk").values_list("tags", "from_point__name", "to_point__name"):
            for code in dict.fromkeys(code for code, *_ in json.loads(listed) if text.casefold() in code.casefold()):
                detail = f"{' to '.join(filter(None, points))}, {month.label}"
                address = reverse("intake:tag", args=[month], query={"code": code})
                yield Hit(code, detail, address, code.casefold() == text.casefold())
