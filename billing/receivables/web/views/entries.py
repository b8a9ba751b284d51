"""One payment, opening receivable or write-off, and reversing it."""

from typing import Any

from django.db.models import Sum
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse

from billing.periods.web.notices import tell_if_closed
from billing.receivables.actions.reversing import reverse_entry, right_to_reverse
from billing.receivables.models import Entry, OpeningReceivable
from billing.receivables.queries.balances import ENTRY_MODELS, find_items
from billing.receivables.web.views.parts import crumbs_to, statement_url
from customers.access.actors import ProviderRequest
from customers.web.forms.base import PageForm
from customers.web.forms.fields import DayField, ReasonField
from customers.web.paging import page_of
from customers.web.staff import Done, form_page, posted, staff_page, staff_view


class ReversalForm(PageForm):
    reason = ReasonField(help_text="Such as: returned by the bank, or entered for the wrong customer. For staff only.")
    reversed_date = DayField(label="Reversed on")


@staff_view()
def list_openings(request: ProviderRequest) -> HttpResponse:
    openings = OpeningReceivable.objects.filter(reverses=None).order_by("customer__code", "due_date", "pk")
    page = page_of(request.GET, openings.select_related("customer", "reversal"))
    items = find_items([opening.key for opening in page])
    return staff_page(
        request,
        "receivables/openings.html",
        "Receivables",
        page=page,
        rows=[(opening, items[opening.key]) for opening in page],
        total_cents=OpeningReceivable.objects.aggregate(cents=Sum("amount_cents"))["cents"],
    )


@staff_view()
def show_entry(request: ProviderRequest, kind: str, pk: int) -> HttpResponse:
    entry = _find(kind, pk)
    stands = not (entry.reverses_id or entry.is_reversed or getattr(entry, "adjusts_id", None))
    return staff_page(
        request,
        "receivables/entry.html",
        f"{entry.title} {entry.reference}".strip(),
        crumbs=crumbs_to(entry.customer),
        entry=entry,
        size_cents=entry.amount_cents if kind == "opening" else abs(entry.amount_cents),
        can_reverse=request.actor.can(right_to_reverse(entry)) and stands,
        stands=stands,
    )


@staff_view()
def reverse_it(request: ProviderRequest, kind: str, pk: int) -> HttpResponse:
    entry = _find(kind, pk)
    request.actor.require(right_to_reverse(entry))

    def act(typed: dict[str, Any]) -> Done:
        reverse_entry(request.actor, entry, **typed)
        tell_if_closed(request, typed["reversed_date"])
        return Done(f"{entry} is reversed.", then=statement_url(entry.customer))

    return form_page(
        request,
        f"Reverse: {entry}",
        ReversalForm(posted(request), initial={"reversed_date": request.actor.provider.local_date()}),
        act,
        submit="Reverse it",
        intro="It and its reversal both stay on the statement. What it settled is open again, as if never paid.",
        crumbs=crumbs_to(entry.customer),
        cancel_url=reverse("receivables:entry", args=[kind, pk]),
    )


def _find(kind: str, pk: int) -> Entry:
    if kind not in ENTRY_MODELS:
        raise Http404
    return get_object_or_404(ENTRY_MODELS[kind].objects, pk=pk)
