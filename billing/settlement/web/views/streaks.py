"""A month's streaks, and the page that confirms or waives some."""

from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect
from django.urls import reverse

from billing.intake.queries.uploads.warnings import warn_of_issued_months
from billing.settlement.actions.streaks import CHANGED, confirm_streaks, waive_streaks
from billing.settlement.queries.deviations.costs import Coster, fingerprint_choice
from billing.settlement.queries.deviations.streaks import read_streaks
from billing.settlement.queries.freezing import freeze
from billing.settlement.web.streak_tags import describe_streaks, matching
from customers.access.actors import ProviderRequest
from customers.access.roles import Right
from customers.errors import Refused
from customers.models import Customer
from customers.values.months import Month
from customers.values.wording import count_of
from customers.web.forms.base import PageForm
from customers.web.forms.fields import ReasonField
from customers.web.paging import page_of, read_text
from customers.web.staff import FORM, READ, Done, form_page, posted, staff_page, staff_view

STREAKS_A_PAGE = 10


class ConfirmForm(PageForm):
    note = ReasonField(required=False, widget=forms.TextInput, help_text="The customer sees it, with the tests failed.")


class WaiveForm(PageForm):
    reason = ReasonField(label="Why it is waived", widget=forms.TextInput, help_text="Kept in the activity log.")


def _crumbs(month: Month) -> list[tuple[str, str]]:
    return [(f"Hourly data, {month.label}", reverse("intake:month", args=[month]))]


@staff_view(methods=READ)
def month_streaks(request: ProviderRequest, month: Month) -> HttpResponse:
    provider, search, show_waived = request.actor.provider, read_text(request.GET), "waived" in request.GET
    found = read_streaks(provider, month)
    waiting, waived = matching(found.open, search), matching(found.waived, search)
    page = page_of(request.GET, waived if show_waived else waiting, STREAKS_A_PAGE)
    return staff_page(
        request,
        "settlement/streaks.html",
        "Persistent deviations",
        crumbs=_crumbs(month),
        month=month,
        search=search,
        show_waived=show_waived,
        count=len(waiting),
        waived_count=len(waived),
        page=page,
        rows=describe_streaks(provider, month, found, list(page)),
    )


@staff_view(Right.EDIT, methods=FORM)
def decide(request: ProviderRequest, month: Month) -> HttpResponse:
    """`?confirm=` or `?waive=` is one streak's key, `ticked` for those in `streak`, or `all` that are open."""
    actor, back = request.actor, reverse("settlement:streaks", args=[month])
    is_waiver, found = "waive" in request.GET, read_streaks(actor.provider, month)
    which = request.GET.get("waive" if is_waiver else "confirm", "")
    keys = set(request.GET.getlist("streak") if which == "ticked" else [which])
    chosen = [each for each in found.streaks if each.key in keys]
    if which == "all":
        chosen = matching(found.open, read_text(request.GET))
    if not chosen or (which != "all" and len(chosen) < len(keys)):
        messages.error(request, CHANGED if keys else "Tick the streaks first.")
        return redirect(back)
    costs = Coster(freeze(actor.provider, month)).by_customer(chosen)
    seen, fingerprints = fingerprint_choice(chosen, costs), [each.fingerprint for each in chosen]
    counted = count_of(len(chosen), "streak")

    def act(typed: dict[str, Any]) -> Done:
        if request.POST.get("seen") != seen:
            raise Refused(CHANGED)
        if is_waiver:
            waive_streaks(actor, month, fingerprints, **typed)
            return Done(f"Waived {counted}.", back)
        confirm_streaks(actor, month, fingerprints, seen=seen, **typed)
        return Done(f"Confirmed {counted} as intentional. To undo one, delete its event.", back)

    hours, names = actor.provider.hours(month), _name_customers(chosen)
    return form_page(
        request,
        f"{'Waive' if is_waiver else 'Confirm'} {counted}",
        (WaiveForm if is_waiver else ConfirmForm)(posted(request)),
        act,
        submit="Waive" if is_waiver else "Confirm as intentional",
        template="settlement/streaks_decide.html",
        crumbs=[*_crumbs(month), ("Persistent deviations", back)],
        is_waiver=is_waiver,
        seen=seen,
        page=page_of(request.GET, [(each, hours.name_span(each.hours)) for each in chosen], 25),
        costs=sorted((names[pk], cost) for pk, cost in costs.items()),
        total_cents=sum(cost.amount_cents for cost in costs.values() if cost) if all(costs.values()) else None,
        moves_shares=any(cost and cost.moves_shares for cost in costs.values()),
        issued="" if is_waiver else warn_of_issued_months([month]),
    )


def _name_customers(streaks: list[Any]) -> dict[int, str]:
    return dict(Customer.objects.filter(pk__in={each.customer_id for each in streaks}).values_list("pk", "name"))
