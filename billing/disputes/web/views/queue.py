"""The queue, and recording a dispute that came by letter or telephone."""

from typing import Any

from django import forms
from django.db.models import Count, OuterRef, Q, Subquery, Sum
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse

from billing.disputes.models import Dispute, EscrowEntry, Query
from billing.disputes.queries.disputable import last_date_to_dispute, may_admit_late, why_not_disputable
from billing.disputes.queries.visibility import visible_disputes
from billing.disputes.web.forms.opening import OpeningForm
from billing.invoices.models import Invoice
from customers.access.actors import ProviderRequest
from customers.access.roles import Right
from customers.queries.codes import holding
from customers.web.forms.base import PageForm
from customers.web.paging import page_of, read_choice, read_text
from customers.web.staff import Done, staff_page, staff_view, submit_form

OPEN, TO_CREDIT = Q(status=Dispute.Status.OPEN), Q(upheld_cents__gt=0, credited_by=None)


class InvoiceNumberForm(PageForm):
    number = forms.CharField(label="Invoice or statement number", max_length=40)

    def clean_number(self) -> Invoice:
        number = self.cleaned_data["number"]
        if (invoice := Invoice.objects.filter(number__iexact=number).first()) is None:
            raise forms.ValidationError(f"No document has the number '{number}'.")
        return invoice


@staff_view()
def show_queue(request: ProviderRequest) -> HttpResponse:
    today, search = request.actor.provider.local_date(), read_text(request.GET)
    tabs = {
        "open": ("Open", OPEN),
        "mine": ("Mine", (OPEN | TO_CREDIT) & Q(owner=request.user.pk)),
        "to_credit": ("Upheld, to credit", TO_CREDIT),
        "all": ("All", Q(pk__gt=0)),
    }
    tab = read_choice(request.GET, "show", tabs)
    disputes = visible_disputes(request.actor)
    if search:
        disputes = disputes.filter(_matching(search))
    counts = disputes.aggregate(**{name: Count("pk", filter=rule) for name, (_, rule) in tabs.items()})
    entries = EscrowEntry.objects.filter(dispute=OuterRef("pk")).order_by().values("dispute")
    held = Subquery(entries.annotate(cents=Sum("amount_cents")).values("cents"))
    rows = disputes.filter(tabs[tab][1]).select_related("owner").annotate(held_cents=held)
    ordering = ["-number"] if tab == "all" else ["deadline_date", "number"]
    page = page_of(request.GET, rows.order_by(*ordering))
    return staff_page(
        request,
        "disputes/queue.html",
        "Disputes",
        tabs=[(name, title, counts[name]) for name, (title, _) in tabs.items()],
        tab=tab,
        search=search,
        page=page,
        rows=[(each, ((each.decided_date or today) - each.opened_date).days) for each in page],
        today=today,
        totals=Dispute.undecided().aggregate(
            cents=Sum("amount_cents", default=0),
            unanswered=Count("pk", filter=Q(awaits_staff=True)),
            late=Count("pk", filter=Q(deadline_date__lt=today)),
        ),
        queries=Query.objects.aggregate(all=Count("pk"), open=Count("pk", filter=OPEN)),
        held_cents=EscrowEntry.objects.aggregate(cents=Sum("amount_cents", default=0))["cents"],
    )


@staff_view()
def choose_invoice(request: ProviderRequest) -> HttpResponse:
    _require_recorder(request)
    form = InvoiceNumberForm(request.GET if "number" in request.GET else None)
    if form.is_valid():
        return redirect("disputes:add", form.cleaned_data["number"].pk)
    return staff_page(request, "disputes/choose.html", "Record a dispute", form=form, crumbs=[queue_crumb()])


@staff_view()
def add_dispute(request: ProviderRequest, invoice_id: int) -> HttpResponse:
    _require_recorder(request)
    actor, invoice = request.actor, get_object_or_404(Invoice.objects, pk=invoice_id)
    last_date = last_date_to_dispute(actor.provider, invoice)
    form = OpeningForm(request, invoice, may_be_late=may_admit_late(actor))

    def act(_: dict[str, Any]) -> Done:
        dispute = form.open(actor)
        return Done(f"Recorded {str(dispute).lower()}.", then=reverse("disputes:dispute", args=[dispute.pk]))

    return submit_form(request, form, act) or staff_page(
        request,
        "disputes/add.html",
        f"Record a dispute of {invoice}",
        form=form,
        invoice=invoice,
        fault=why_not_disputable(invoice),
        last_date=last_date,
        is_late=actor.provider.local_date() > last_date,
        crumbs=[queue_crumb()],
        cancel_url=reverse("disputes:queue"),
    )


def queue_crumb() -> tuple[str, str]:
    return "Disputes", reverse("disputes:queue")


def _require_recorder(request: ProviderRequest) -> None:
    if not may_admit_late(request.actor):
        request.actor.require(Right.EDIT)


def _matching(search: str) -> Q:
    rule = holding(search, "customer__code", "customer__name") | Q(invoice__number__iexact=search)
    return rule | Q(number=int(search)) if search.isascii() and search.isdigit() else rule
