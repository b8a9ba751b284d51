"""The books: which months are closed, closing and reopening them."""

import re
from collections.abc import Iterable
from typing import Any, NamedTuple

from django import forms
from django.http import Http404, HttpResponse, QueryDict
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse

from billing.audit.actions.books import close_books, reopen_books
from billing.audit.queries.books.closing import name_months, plan_closing, plan_reopening
from billing.audit.queries.books.entries import ACCRUAL, JournalEntry
from billing.audit.queries.books.journal import Journal, total_by_account
from billing.audit.queries.books.months import list_months, read_months
from billing.audit.queries.books.unbilled import Choice, UnbilledMonth
from billing.invoices.web.forms.effects import NOT_YET, EffectForm
from billing.periods.models import ClosedMonth
from billing.settlement.models import Run
from customers.access.actors import ProviderRequest
from customers.access.roles import Right
from customers.models import Customer
from customers.values.months import DAY, Month
from customers.web.forms.fields import ReasonField
from customers.web.paging import LinkedPage, page_of
from customers.web.staff import FORM, READ, Done, posted, staff_page, staff_view, submit_form

MONTHS_A_PAGE = 24
ENTRIES_A_PAGE = 15
NO_RUN = "none"


class ReopeningForm(EffectForm):
    reason = ReasonField(help_text="It is kept in the activity log.")
    restates_fed = forms.BooleanField(label="Apply today's choice to these fed statements", required=False)


class Option(NamedTuple):
    choice: Choice | None
    is_chosen: bool
    url: str


@staff_view(methods=READ)
def list_books(request: ProviderRequest) -> HttpResponse:
    provider, journal = request.actor.provider, Journal()
    page = page_of(request.GET, list_months(provider, journal), MONTHS_A_PAGE)
    return staff_page(
        request,
        "audit/books/list.html",
        "Books",
        page=page,
        rows=read_months(provider, journal, list(page)),
        closed_through=journal.closed_through,
        late=_page_entries(request, [own for own in journal.late_entries() if own.postings], "late"),
    )


@staff_view(methods=READ)
def show_month(request: ProviderRequest, month: Month) -> HttpResponse:
    journal = Journal()
    if not journal.is_closed(month):
        return redirect("audit:close_books", month)
    closings = ClosedMonth.objects.filter(month=month).select_related("closed_by", "reopening__reopened_by")
    closed = next((own for own in closings if own.pk == journal.closed_ids.get(month)), None)
    accrued = closed.accrued if closed else []
    return staff_page(
        request,
        "audit/books/month.html",
        f"The books of {month.label}",
        crumbs=_crumbs(),
        month=month,
        closed=closed,
        left_out=[(Month(own["month"]), left) for own in accrued for left in own["left_out"]],
        earlier=[own for own in closings if hasattr(own, "reopening")],
        since=_page_entries(request, journal.posted_after(month), "since"),
        **_summarise(request, month, [own for own in journal.entries(month) if own.postings]),
    )


@staff_view(methods=FORM, to_post=Right.APPROVE)
def close(request: ProviderRequest, month: Month) -> HttpResponse:
    runs, form = _read_runs(request.GET), EffectForm(posted(request))

    def act(typed: dict[str, Any]) -> Done:
        close_books(request.actor, month, runs=runs, shown=typed["shown"] or NOT_YET)
        return Done(f"The books are closed through {month.label}.", then=reverse("audit:closed_month", args=[month]))

    if answer := submit_form(request, form, act):
        return answer
    plan = plan_closing(request.actor.provider, month, runs)
    form.initial["shown"] = plan.digest
    return staff_page(
        request,
        "audit/books/close.html",
        f"Close the books through {month.label}",
        crumbs=_crumbs(),
        form=form,
        month=month,
        plan=plan,
        period=name_months(plan.entries or [month]),
        unbilled=[(own, _list_options(request.GET, own)) for own in plan.unbilled],
        left_out=[(own.month, left) for own in plan.unbilled for left in own.left_out],
        **_summarise(request, month, plan.all_entries),
    )


@staff_view(Right.APPROVE, methods=FORM)
def reopen(request: ProviderRequest, month: Month) -> HttpResponse:
    form = ReopeningForm(posted(request))

    def act(typed: dict[str, Any]) -> Done:
        accepted = {"shown": typed["shown"] or NOT_YET, "restates_fed": typed["restates_fed"]}
        reopened = reopen_books(request.actor, month, reason=typed["reason"], **accepted)
        return Done(f"The books of {name_months(own.month for own in reopened)} are open.", then=reverse("audit:books"))

    if answer := submit_form(request, form, act):
        return answer
    plan = plan_reopening(month)
    moved = page_of(request.GET, plan.moved, ENTRIES_A_PAGE)
    names = _name_customers(move.entry for move in moved)
    form.initial["shown"] = plan.digest
    return staff_page(
        request,
        "audit/books/reopen.html",
        f"Reopen the books of {name_months([own.month for own in plan.months] or [month])}",
        crumbs=_crumbs(),
        cancel_url=reverse("audit:books"),
        form=form,
        submit="Reopen the books",
        plan=plan,
        blocker=plan.blocker,
        moved=moved,
        moves=[(*move, names[move.entry.customer_id]) for move in moved],
    )


def _crumbs() -> list[tuple[str, str]]:
    return [("Books", reverse("audit:books"))]


def _name_customers(entries: Iterable[JournalEntry]) -> dict[int, str]:
    return dict(Customer.objects.filter(pk__in={own.customer_id for own in entries}).values_list("pk", "name"))


def _page_entries(request: ProviderRequest, entries: list[JournalEntry], parameter: str) -> LinkedPage:
    """Each with its customer's name."""
    page = page_of(request.GET, entries, ENTRIES_A_PAGE, name=parameter)
    names = _name_customers(page)
    page.object_list = [(own, names[own.customer_id]) for own in page]
    return page


def _summarise(request: ProviderRequest, month: Month, entries: list[JournalEntry]) -> dict[str, Any]:
    totals, accruals = total_by_account(entries), [own for own in entries if own.source == ACCRUAL]
    return {
        "next_date": month.last_date + DAY,
        "entry_count": len(entries),
        "totals": totals,
        "debit_cents": sum(own.debit_cents for own in totals),
        "credit_cents": sum(own.credit_cents for own in totals),
        "accrued_cents": sum(own.amount_cents for own in accruals),
        "accruals": _page_entries(request, accruals, "accruals"),
        "late": _page_entries(request, [own for own in entries if own.is_late], "late"),
    }


def _read_runs(query: QueryDict) -> dict[Month, Run | None]:
    """The address holds the choices, as `run-2025-09=ID`, so the page never shows one that its figures lack."""
    runs: dict[Month, Run | None] = {}
    for key, (*_, value) in query.lists():
        if key.startswith("run-"):
            if not re.fullmatch(f"{NO_RUN}|[0-9]{{1,18}}", value):
                raise Http404
            try:
                month = Month(key.removeprefix("run-"))
            except ValueError:
                raise Http404 from None
            runs[month] = None if value == NO_RUN else get_object_or_404(Run, pk=value)
    return runs


def _list_options(query: QueryDict, own: UnbilledMonth) -> list[Option]:
    options = []
    for choice in (*own.choices, None):
        changed = query.copy()
        changed[f"run-{own.month}"] = str(choice.run.pk) if choice else NO_RUN
        options.append(Option(choice, choice == own.chosen and not own.fault, f"?{changed.urlencode()}"))
    return options
