"""Cells that the lists of customers, resources and agreements share."""

from collections.abc import Iterable
from datetime import date
from typing import Any

from django.contrib import admin
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.template.loader import render_to_string
from django.urls import reverse

from customers.models import Customer, Resource
from customers.values.dates import show_day


def name_link(record: Customer | Resource, address: str = "") -> str:
    address = address or reverse(f"console:{record._meta.model_name}", args=[record.pk])
    return render_to_string("customers/name.html", {"record": record, "address": address})


def standing_agreements(agreements: Iterable[Any], today: date) -> list[Any]:
    """Those in service or still to begin, the earliest first."""
    return sorted((one for one in agreements if (one.end_date or today) >= today), key=lambda one: one.start_date)


def no_agreement(agreements: Iterable[Any]) -> str:
    ended = max((one.end_date for one in agreements), default=None)
    return render_to_string("customers/no_agreement.html", {"ended": ended and show_day(ended)})


class AgreementFilter(admin.SimpleListFilter):
    title = parameter_name = "agreement"

    def lookups(self, request: Any, model_admin: Any) -> list[tuple[str, str]]:
        return [("yes", "Has one"), ("no", "No agreement")]

    def queryset(self, request: Any, queryset: QuerySet[Any]) -> QuerySet[Any]:
        if self.value() not in ("yes", "no"):
            return queryset
        today, relation = request.actor.provider.local_date(), queryset.model.agreements.field
        own = relation.model.objects.filter(
            Q(end_date=None) | Q(end_date__gte=today), **{relation.name: OuterRef("pk")}
        )
        return queryset.filter(Exists(own) if self.value() == "yes" else ~Exists(own))
