from typing import Any

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse

from customers.access.actors import ProviderRequest
from customers.access.roles import Right
from customers.actions.checking import Way
from customers.values.dates import show_day
from customers.values.months import DAY
from customers.web.staff import form_page, posted, show_warnings, staff_view
from tariffs.actions.agreements import enter_successor
from tariffs.models import Agreement
from tariffs.queries.wording.terms import describe_terms
from tariffs.web.forms.agreements import HandOverForm


@staff_view(Right.EDIT)
def sell_or_change(request: ProviderRequest, agreement_id: int) -> HttpResponse:
    agreement = get_object_or_404(Agreement, pk=agreement_id)
    address = reverse("admin:tariffs_agreement_change", args=[agreement.pk])

    def act(data: dict[str, Any]) -> str:
        reason = data.pop("reason")
        successor = Agreement(**data)
        warnings = enter_successor(request.actor, agreement, successor, reason=reason, way=Way.FORM)
        messages.success(
            request, f"The old agreement ends on {show_day(successor.start_date - DAY)}. Added {successor}."
        )
        show_warnings(request, successor, warnings)
        return reverse("admin:tariffs_agreement_change", args=[successor.pk])

    return form_page(
        request,
        "Sell or change tariff",
        HandOverForm(posted(request), agreement),
        act,
        submit="End this agreement and begin the next",
        template="tariffs/hand_over.html",
        agreement=agreement,
        terms=describe_terms(agreement),
        crumbs=[("Agreements", reverse("admin:tariffs_agreement_changelist")), (agreement.resource.code, address)],
    )
