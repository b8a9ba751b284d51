"""Late interest: what has accrued, and its working."""

from datetime import date, timedelta
from typing import Any

from django import forms
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse

from billing.invoices.models import Invoice
from billing.invoices.web.forms.effects import EffectForm
from billing.receivables.actions.late_interest import charge_late_interest, explain_nothing_due, give_up_interest
from billing.receivables.actions.payments import key_of
from billing.receivables.models import OpeningReceivable
from billing.receivables.queries.accruals import INTEREST_BEARING, list_accruals, work_out_interest
from billing.receivables.queries.balances import account_items
from billing.receivables.queries.effects import late_interest_effect, waiver_effect
from billing.receivables.queries.set_aside import SetAside, read_set_aside
from billing.receivables.web.views.parts import crumbs_to
from customers.access.actors import ProviderRequest
from customers.access.roles import Right
from customers.models import Customer
from customers.web.forms.base import PageForm
from customers.web.forms.fields import DayField, ReasonField
from customers.web.paging import page_of
from customers.web.staff import Done, form_page, posted, staff_page, staff_view

RECENT_DAYS = 90


class PaidSinceFilter(PageForm):
    paid_since = DayField(label="Include those paid late since")


class ThroughFilter(PageForm):
    through_date = DayField(label="Count interest through")

    def __init__(self, data: Any, today: date) -> None:
        super().__init__({"through_date": data.get("through_date") or today})
        self.today = today

    def clean_through_date(self) -> date:
        day: date = self.cleaned_data["through_date"]
        if day > self.today:
            raise forms.ValidationError("Interest is counted only for days that have come.")
        return day


class ChargeForm(EffectForm):
    through_date = DayField(widget=forms.HiddenInput)
    expected_cents = forms.IntegerField(widget=forms.HiddenInput)


class WaiverForm(EffectForm):
    reason = ReasonField(help_text="For the auditors.")


@staff_view()
def list_interest(request: ProviderRequest) -> HttpResponse:
    today = request.actor.provider.local_date()
    form = PaidSinceFilter({"paid_since": request.GET.get("paid_since") or today - timedelta(RECENT_DAYS)})
    accruals = list_accruals(today, **form.cleaned_data) if form.is_valid() else []
    page = page_of(request.GET, accruals)
    customers, set_aside = Customer.objects.in_bulk({own.item.customer_id for own in page}), read_set_aside(today)
    return staff_page(
        request,
        "receivables/interest.html",
        "Receivables",
        form=form,
        page=page,
        rows=[(own, customers[own.item.customer_id], set_aside.get(own.item.key)) for own in page],
        missing=sorted({own.missing_quarter for own in accruals} - {""}),
    )


@staff_view(to_post=Right.ISSUE)
def show_working(request: ProviderRequest, kind: str, pk: int) -> HttpResponse:
    invoice = _find(kind, pk)
    today, key = request.actor.provider.local_date(), key_of(invoice)
    period = ThroughFilter(request.GET, today)
    through_date = period.cleaned_data["through_date"] if period.is_valid() else today
    if not (accrual := work_out_interest([key], through_date).get(key)):
        raise Http404

    effect = late_interest_effect(accrual, today)

    def act(seen: dict[str, Any]) -> Done:
        document = charge_late_interest(request.actor, invoice, **seen)
        return Done(f"{document} is issued.", then=reverse("invoices:invoice", args=[document.pk]))

    return form_page(
        request,
        f"Late interest on {accrual.item}",
        ChargeForm(posted(request)).showing(effect),
        act,
        submit="",
        template="receivables/working.html",
        crumbs=crumbs_to(invoice.customer),
        customer=invoice.customer,
        period=period,
        through_date=through_date,
        accrual=accrual,
        effect=effect,
        size_cents=abs(accrual.due_cents),
        nothing_due=explain_nothing_due(accrual),
        disputed_cents=read_set_aside(today).get(key, SetAside()).within(accrual.item).disputed_cents,
        kept_cents=-sum(item.open_cents for item in account_items([invoice.customer_id]) if item.pay_out),
    )


@staff_view(Right.APPROVE)
def give_up(request: ProviderRequest, kind: str, pk: int) -> HttpResponse:
    invoice = _find(kind, pk)
    key, working = key_of(invoice), reverse("receivables:working", args=[kind, pk])
    if not (accrual := work_out_interest([key], request.actor.provider.local_date()).get(key)):
        raise Http404
    effect = waiver_effect(accrual)

    def act(typed: dict[str, Any]) -> Done:
        give_up_interest(request.actor, invoice, **typed)
        return Done(f"The late interest on {accrual.item} is given up.", then=reverse("receivables:interest"))

    return form_page(
        request,
        f"Give up the late interest on {accrual.item}",
        WaiverForm(posted(request)).showing(effect),
        act,
        submit="Give it up",
        intro="Interest that has been charged stays owing. No more can be charged, and this cannot be undone.",
        template="invoices/confirm.html",
        crumbs=crumbs_to(invoice.customer),
        effect=effect,
        cancel_url=working,
    )


def _find(kind: str, pk: int) -> Invoice | OpeningReceivable:
    if kind not in INTEREST_BEARING:
        raise Http404
    found: Invoice | OpeningReceivable = get_object_or_404(INTEREST_BEARING[kind].objects, pk=pk)
    return found
