"""Pages that start a run."""

from collections.abc import Callable
from typing import Any

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect
from django.urls import reverse

from billing.console.queries.months.checks import first_of_each_kind
from billing.console.queries.months.fixes import find_fixes
from billing.console.web.forms.runs import StartForm, WhatIfForm
from billing.console.web.views.pages import month_crumbs, newest_number
from billing.settlement.actions.runs import Start, prepare_month_end, prepare_month_to_date, prepare_what_if
from billing.settlement.models import Run
from billing.settlement.queries.problems import CannotSettle
from customers.access.actors import ProviderRequest
from customers.access.roles import Right
from customers.access.tenancy import provider_lock
from customers.errors import Refused
from customers.values.months import Month
from customers.web.staff import POST, form_page, posted, staff_view


@staff_view(Right.EDIT, methods=POST)
def settle(request: ProviderRequest, month: Month) -> HttpResponse:
    form = StartForm(request.POST)
    try:
        if not form.is_valid():
            raise Refused("That page was out of date. Nothing was started.")
        _start_once(request, month, form, lambda: prepare_month_end(request.actor, month), kind=Run.Kind.MONTH_END)
    except CannotSettle:
        messages.error(request, f"{month.label} cannot be settled until the problems below are put right.")
    except Refused as refusal:
        messages.error(request, refusal.message)
    return redirect("console:month", month)


@staff_view(Right.EDIT)
def what_if(request: ProviderRequest, month: Month) -> HttpResponse:
    form = WhatIfForm(posted(request), month, initial={"seen": newest_number(month)})

    def start() -> Run:
        label = form.describe()
        return _start_once(
            request,
            month,
            form,
            lambda: prepare_what_if(request.actor, month, form.what_if(), label=label),
            label=label,
        )

    intro = (
        f"Settle {month.label} under another tariff or reading, and compare it by customer with the month as it "
        "stands now. A what-if changes nothing, and can never be issued."
    )
    if month >= request.actor.provider.local_month():
        intro += " The month is not over, so both are settled through its last complete day."
    return _start_page(request, month, "What-if", form, start, submit="Run the what-if", intro=intro)


@staff_view(Right.EDIT)
def month_to_date(request: ProviderRequest, month: Month) -> HttpResponse:
    form = StartForm(posted(request), initial={"seen": newest_number(month)})

    def start() -> Run:
        kind = Run.Kind.MONTH_TO_DATE
        return _start_once(request, month, form, lambda: prepare_month_to_date(request.actor, month), kind=kind)

    intro = (
        f"Settle {month.label} through its last complete day, for provisional charges and account balances. "
        "Adjustments and host charges are left out, and no account is cashed out. The run can never be issued."
    )
    if request.actor.provider.publishes_month_to_date:
        intro += " Customers will see its figures in the portal."
    return _start_page(request, month, "Month-to-date", form, start, submit="Run month-to-date", intro=intro)


def _start_page(
    request: ProviderRequest, month: Month, title: str, form: StartForm, start: Callable[[], Run], **context: Any
) -> HttpResponse:
    fixes = []

    def act(_: dict[str, Any]) -> str:
        try:
            return reverse("console:run", args=[start().pk])
        except CannotSettle as refusal:
            fixes.extend(find_fixes(first_of_each_kind(refusal.problems), month))
            count = len(refusal.problems)
            raise Refused(f"Nothing was started: {count:,} problem{'s stop' if count > 1 else ' stops'} it.") from None

    context |= {"crumbs": month_crumbs(month), "fixes": fixes}
    return form_page(request, title, form, act, template="console/start.html", **context)


def _start_once(
    request: ProviderRequest, month: Month, form: StartForm, prepare: Callable[[], Start], **same: Any
) -> Run:
    """An old page gets the run that has been started since the page was made."""
    since = Run.objects.filter(month=month, number__gt=form.cleaned_data["seen"], **same)
    if started := since.first():
        return started
    start = prepare()
    with provider_lock(request.actor.provider):
        return since.first() or start()
