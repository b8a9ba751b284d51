"""The guided page for moving in, and its steps."""

from typing import Any

from django.contrib import messages
from django.http import FileResponse, Http404, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect
from django.template.defaultfilters import pluralize
from django.urls import reverse

from billing.intake.web.views.tables import table_page
from billing.invoices.actions.moving_in.elsewhere import correct_billed_elsewhere, record_comparison
from billing.invoices.actions.moving_in.totals import TotalTable, save_totals, why_not_earlier
from billing.invoices.queries.moving_in import Comparison, compare_month, list_earlier_months, stranded_months
from billing.invoices.queries.reckonings import billed_cents, elsewhere_cents, settled_cents
from billing.invoices.queries.variances import reopened_months
from billing.invoices.web.forms.moving_in import CorrectionForm, GoLiveForm, RecordForm, TotalsForm
from billing.settlement.actions.runs import start_month_end
from billing.settlement.models import AccountEntry
from billing.settlement.queries.problems import CannotSettle
from billing.settlement.queries.runs import count_steps, why_not_issuable
from billing.settlement.queries.staleness import is_stale
from billing.settlement.queries.turns import skipped_months
from customers.access.actors import ProviderRequest
from customers.access.roles import Right
from customers.actions.providers import change_settings, locked_settings
from customers.errors import Refused, refuse_for
from customers.models import Customer
from customers.platform.failures import split_failure
from customers.platform.sheets.downloads import download_sheet
from customers.values.months import Month
from customers.values.units import show_money
from customers.web.paging import page_of
from customers.web.staff import POST, Done, form_page, posted, staff_page, staff_view

NAMED_DIFFERENCES = 10
STRANDED_TOTALS = "If you billed these totals, go-live must be a later month. If you did not, clear them."


@staff_view()
def guide(request: ProviderRequest) -> HttpResponse:
    months = list_earlier_months(request.actor.provider)
    return staff_page(
        request,
        "invoices/moving_in/guide.html",
        "Moving in",
        go_live_month=request.actor.provider.go_live_month,
        is_locked="go_live_month" in locked_settings(request.actor.provider),
        skipped=skipped_months(request.actor.provider),
        stranded=stranded_months(request.actor.provider),
        opened_count=AccountEntry.objects.filter(kind=AccountEntry.Kind.OPENING).values("account").distinct().count(),
        months=months,
        settling=sum(bool(own.run and own.run.is_active) for own, _, _ in months),
    )


@staff_view(Right.ADMINISTER)
def go_live(request: ProviderRequest) -> HttpResponse:
    def act(typed: dict[str, Any]) -> str:
        change_settings(request.actor, typed)
        return reverse("invoices:moving_in")

    form = GoLiveForm(posted(request), record=request.actor.provider)
    intro = "The first month of service that you invoice from Deadband. Months are then issued in order from it."
    if stranded := stranded_months(request.actor.provider):
        intro += f" {stranded[-1].label} was billed elsewhere, so choose a month after it."
    elif skipped := skipped_months(request.actor.provider):
        intro += f" Choose {skipped[0].label} to bill it now. A month before go-live counts as billed elsewhere."
    return form_page(request, "Go-live month", form, act, submit="Save", intro=intro, crumbs=_crumbs())


@staff_view(Right.EDIT, methods=POST)
def settle(request: ProviderRequest, month: Month) -> HttpResponse:
    try:
        refuse_for(why_not_earlier(request.actor.provider, month))
        start_month_end(request.actor, month)
    except CannotSettle:
        messages.error(request, f"{month.label} cannot be settled until the problems below are put right.")
        return redirect("console:month", month)
    except Refused as refusal:
        messages.error(request, refusal.message)
        return redirect("invoices:moving_in")
    return redirect("invoices:compare", month)


@staff_view(Right.EDIT)
def upload(request: ProviderRequest, month: Month | None = None) -> HttpResponseBase:
    crumbs = _crumbs(month)
    own: dict[str, Any] = {}
    if month:
        own = {"defaults": {"month": month}, "about": f"A row that names no month is for {month.label}."}
        own["filled_url"] = reverse("invoices:comparison_sheet", args=[month, "xlsx"])
    return table_page(request, TotalTable, request.path, then=crumbs[-1][1], crumbs=crumbs, **own)


@staff_view(to_post=Right.EDIT)
def compare(request: ProviderRequest, month: Month) -> HttpResponse:
    comparison = _find(request, month)
    rows, run = comparison.rows, comparison.run
    if request.GET.get("show") == "differing":
        rows = [(customer, pair) for customer, pair in rows if pair.difference_cents != 0]
    page = page_of(request.GET, rows)
    # A row that has left the page since it was opened still brings what was typed in it.
    sent = (customer for customer, _ in comparison.rows if f"billed_{customer.pk}" in request.POST)
    form = TotalsForm(posted(request), month, [*(customer for customer, _ in page), *sent])

    too_late = None if comparison.is_recorded else why_not_earlier(request.actor.provider, month)

    def act(_: dict[str, Any]) -> str:
        totals = dict.fromkeys(one.pk for one, _ in comparison.rows) if "clear" in request.POST else form.totals()
        _announce(request, save_totals(request.actor, {(month, pk): cents for pk, cents in totals.items()}))
        return reverse("invoices:moving_in") if too_late else request.get_full_path()

    return form_page(
        request,
        month.label,
        form,
        act,
        submit="Save totals",
        template="invoices/moving_in/compare.html",
        crumbs=_crumbs(),
        comparison=comparison,
        page=page,
        rows=[(customer, pair, form[f"billed_{customer.pk}"]) for customer, pair in page],
        editable=request.actor.can(Right.EDIT) and not comparison.is_recorded,
        correctable=request.actor.can(Right.EDIT) and comparison.is_recorded,
        is_reopened=month in reopened_months([month]),
        has_totals=len(comparison.missing) < len(comparison.rows),
        corrections=list(comparison.corrections),
        blocker=f"{too_late} {STRANDED_TOTALS}" if too_late else _why_not_recordable(comparison),
        needs_run=not too_late
        and (run is None or not comparison.is_settled or (not comparison.is_recorded and is_stale(run))),
        progress=count_steps(run) if run and run.is_active else None,
    )


@staff_view()
def download(request: ProviderRequest, month: Month, extension: str) -> FileResponse:
    return download_sheet(f"comparison-{month}", extension, _find(request, month).sheet())


@staff_view(Right.ISSUE)
def record(request: ProviderRequest, month: Month) -> HttpResponse:
    comparison = _find(request, month)

    def act(typed: dict[str, Any]) -> str:
        record_comparison(request.actor, month, **typed)
        messages.success(request, f"{month.label} is recorded as billed elsewhere. No document went out.")
        return reverse("invoices:moving_in")

    largest = sorted(comparison.differing, key=lambda row: -abs(row[1].difference_cents or 0))
    return form_page(
        request,
        "Record as billed elsewhere",
        RecordForm(posted(request)),
        act,
        submit=f"Record {month.label} as billed",
        template="invoices/moving_in/record.html",
        comparison=comparison,
        largest=largest[:NAMED_DIFFERENCES],
        blocker=_why_not_recordable(comparison),
        crumbs=_crumbs(month),
    )


@staff_view(Right.EDIT)
def correct(request: ProviderRequest, month: Month, customer_id: int | None = None) -> HttpResponse:
    comparison = _find(request, month)
    customer = None if customer_id is None else get_object_or_404(Customer.objects, pk=customer_id)

    def act(typed: dict[str, Any]) -> Done:
        seen = {"customer": customer} if customer else {"previous_cents": 0}
        done = correct_billed_elsewhere(request.actor, month, **typed | seen)
        news = f"{done.customer} is now recorded as billed {show_money(done.amount_cents)}. No document went out."
        return Done(news, reverse("invoices:compare", args=[month]))

    figures = {}
    if customer:
        recorded_cents = elsewhere_cents(month)[customer.pk]
        figures = {
            "recorded_cents": recorded_cents,
            "since_cents": billed_cents(month)[customer.pk] - recorded_cents,
            "settled_cents": settled_cents(month)[customer.pk],
        }
    return form_page(
        request,
        f"Correct the total of {customer}" if customer else "Add a total that was left out",
        CorrectionForm(posted(request), month, customer),
        act,
        submit="Correct the total" if customer else "Add the total",
        template="invoices/moving_in/correct.html",
        intro=f"No document goes out. Any difference is billed only if {month.label} is settled, approved and "
        "issued again. The first total and your reason stay on record.",
        blocker=None if comparison.is_recorded else f"{month.label} is not recorded as billed elsewhere.",
        crumbs=_crumbs(month),
        customer=customer,
        **figures,
    )


def _find(request: ProviderRequest, month: Month) -> Comparison:
    comparison, provider = compare_month(month), request.actor.provider
    if why_not_earlier(provider, month) and not (comparison.is_recorded or month in stranded_months(provider)):
        raise Http404
    return comparison


def _why_not_recordable(comparison: Comparison) -> str | None:
    if comparison.is_recorded:
        return f"{comparison.month.label} is already recorded as billed."
    if comparison.run is None:
        return f"{comparison.month.label} has not been settled."
    if fault := split_failure(comparison.run.failure)[0] or why_not_issuable(comparison.run, billed_elsewhere=True):
        return fault
    if count := len(comparison.missing):
        return f"{count:,} customer{pluralize(count, ' has,s have')} no total yet. Enter 0 if nothing was billed."
    return None


def _announce(request: ProviderRequest, count: int) -> None:
    messages.success(request, f"Saved {count:,} total{pluralize(count)}." if count else "No total changed.")


def _crumbs(month: Month | None = None) -> list[tuple[str, str]]:
    crumbs = [("Moving in", reverse("invoices:moving_in"))]
    return [*crumbs, (month.label, reverse("invoices:compare", args=[month]))] if month else crumbs
