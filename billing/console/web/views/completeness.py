"""The completeness check: of a month as it stands, where staff answer for it, and as a run froze it."""

from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect
from django.urls import reverse

from billing.console.web.views.pages import month_crumbs
from billing.console.web.views.review import tab
from billing.settlement.actions.adjustments import carry_instalment
from billing.settlement.actions.completeness import accept_listed
from billing.settlement.models import Run
from billing.settlement.queries.completeness import Standing, read_month_standing, read_standing
from billing.settlement.queries.instalments import Calendar
from customers.access.actors import ProviderRequest
from customers.access.roles import Right
from customers.values.months import Month
from customers.values.units import show_money
from customers.web.forms.base import PageForm
from customers.web.forms.fields import ReasonField
from customers.web.paging import page_of
from customers.web.staff import FORM, POST, Done, attempt, posted, staff_page, staff_view, submit_form


class AcceptForm(PageForm):
    reason = ReasonField(
        label="Why is this right as it stands?",
        widget=forms.TextInput,
        help_text="The approver sees it. An acceptance lapses if the hours or their values change.",
    )


@staff_view(methods=FORM, to_post=Right.EDIT)
def of_month(request: ProviderRequest, month: Month) -> HttpResponse:
    provider, form = request.actor.provider, AcceptForm(posted(request))

    def act(typed: dict[str, Any]) -> Done:
        chosen = request.POST.getlist("shown" if "all" in request.POST else "ticked")
        count = accept_listed(request.actor, month, chosen, **typed)
        return Done(f"You accepted {count:,} of the listed items.", then=request.path)

    return submit_form(request, form, act) or staff_page(
        request,
        "console/completeness/month.html",
        "Completeness",
        crumbs=month_crumbs(month),
        month=month,
        form=form,
        answering=request.actor.can(Right.EDIT),
        ticked=request.POST.getlist("ticked"),
        open_month=Calendar(provider, month).open_month,
        **_pages(request, read_month_standing(provider, month)),
    )


@staff_view(Right.EDIT, methods=POST)
def carry(request: ProviderRequest, month: Month) -> HttpResponse:
    with attempt(request):
        added = carry_instalment(request.actor, request.POST.get("carry", ""), month)
        messages.success(request, f"{month.label} now bills {show_money(added.amount_cents)}: {added.note}.")
    return redirect(reverse("console:completeness", args=[month]))


@tab
def completeness(request: ProviderRequest, run: Run, earlier: Run | None) -> dict[str, Any]:
    return _pages(request, read_standing(run))


def _pages(request: ProviderRequest, standing: Standing) -> dict[str, Any]:
    energy = page_of(request.GET, standing.energy)
    instalments = page_of(request.GET, standing.instalments, name="adjustments_page")
    shown = [row.entry.fingerprint for row in (*energy, *instalments) if row.is_open]
    return {"standing": standing, "energy": energy, "instalments": instalments, "open_shown": shown}
