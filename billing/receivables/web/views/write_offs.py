"""Asking for a write-off, and deciding it."""

from typing import Any

from django import forms
from django.contrib import messages
from django.db.models import F
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse

from billing.invoices.queries.effects.effect import Effect
from billing.invoices.web.forms.effects import EffectForm
from billing.receivables.actions.write_backs import write_back_excess
from billing.receivables.actions.write_offs import approve_write_off, decline_write_off, request_write_off
from billing.receivables.models import WriteOffRequest
from billing.receivables.queries.balances import account_items, customer_balance, find_items
from billing.receivables.queries.effects import WriteOffPlan
from billing.receivables.queries.write_offs import may_decline, why_not_approver, why_too_much
from billing.receivables.web.views.parts import (
    ItemField,
    crumbs_to,
    find_invoice,
    statement_url,
)
from customers.access.actors import ProviderRequest
from customers.access.roles import Right
from customers.models import Customer
from customers.values.units import show_money
from customers.web.forms.base import PageForm
from customers.web.forms.fields import AmountField, ReasonField
from customers.web.paging import page_of
from customers.web.staff import POST, Done, attempt, form_page, posted, staff_page, staff_view


class RequestForm(PageForm):
    invoice = forms.Field()
    amount_cents = AmountField()
    reason = ReasonField(label="Why it will not be collected", help_text="For the approver and the auditors.")


class DecisionForm(EffectForm):
    give_up_interest = forms.BooleanField(
        label="Give up the late interest too",
        required=False,
        help_text="All that has not been charged on what is listed above, now and later.",
    )
    comment = ReasonField(required=False, help_text="Needed if it is declined.")


class ExcessForm(PageForm):
    expected_cents = forms.IntegerField()


@staff_view()
def list_requests(request: ProviderRequest) -> HttpResponse:
    requests = WriteOffRequest.objects.select_related("customer", "requested_by", "decision", "write_off__reversal")
    page = page_of(request.GET, requests.order_by(F("decision__decided_at").desc(nulls_first=True), "-pk"))
    return staff_page(request, "receivables/write_offs.html", "Receivables", page=page)


@staff_view(Right.EDIT)
def ask(request: ProviderRequest, pk: int) -> HttpResponse:
    customer = get_object_or_404(Customer.objects, pk=pk)
    items = account_items([pk], only_open=False)
    balance = sum(item.open_cents for item in items)
    named = next((item for item in items if str(item.key) == request.GET.get("item")), None)
    initial = {"invoice": named and str(named.key), "amount_cents": max(named.open_cents if named else balance, 0)}
    form = RequestForm(posted(request), initial=initial)
    form.fields["invoice"] = ItemField(
        (item for item in items if item.bears_interest), blank="The balance, oldest first", label="Write off"
    )

    def act(typed: dict[str, Any]) -> Done:
        invoice = find_invoice(typed["invoice"])
        asked = request_write_off(
            request.actor, customer, typed["amount_cents"], reason=typed["reason"], invoice=invoice
        )
        return Done("The write-off now waits for an approver.", then=reverse("receivables:write_off", args=[asked.pk]))

    return form_page(
        request,
        "Ask for a write-off",
        form,
        act,
        submit="Send for approval",
        intro=f"The balance of {customer.name} is {show_money(balance)}. It changes once someone else approves this.",
        crumbs=crumbs_to(customer),
    )


@staff_view()
def show_request(request: ProviderRequest, pk: int) -> HttpResponse:
    asked, actor = get_object_or_404(WriteOffRequest.objects, pk=pk), request.actor
    today = actor.provider.local_date()
    too_much = why_too_much(asked.customer_id, asked.item, asked.amount_cents, today)
    plan = None if too_much or hasattr(asked, "decision") else WriteOffPlan(asked, today)
    effect = plan.effect() if plan else Effect()
    form = DecisionForm(posted(request)).showing(effect)
    if not (plan and plan.bears_interest and actor.can(Right.APPROVE)):
        del form.fields["give_up_interest"]

    def act(typed: dict[str, Any]) -> str:
        if request.POST.get("decision") == "approve":
            approve_write_off(actor, asked, **typed)
            messages.success(request, f"{asked} is written off.")
        else:
            decline_write_off(actor, asked, comment=typed["comment"])
            messages.success(request, "Nothing is written off.")
        return reverse("receivables:write_offs")

    return form_page(
        request,
        f"Write-off of {show_money(asked.amount_cents)}",
        form,
        act,
        submit="",
        template="receivables/write_off.html",
        crumbs=[*crumbs_to(), ("Write-offs", reverse("receivables:write_offs"))],
        asked=asked,
        item=find_items([asked.item])[asked.item] if asked.item else None,
        balance_cents=customer_balance(asked.customer),
        bar=why_not_approver(actor, asked) or too_much,
        effect=effect,
        is_own=why_not_approver(actor, asked) is not None,
        can_decline=may_decline(actor, asked),
    )


@staff_view(Right.APPROVE, methods=POST)
def write_back(request: ProviderRequest, pk: int) -> HttpResponse:
    customer, form = get_object_or_404(Customer.objects, pk=pk), ExcessForm(request.POST)
    with attempt(request):
        expected_cents = form.cleaned_data["expected_cents"] if form.is_valid() else 0
        cents = write_back_excess(request.actor, customer, expected_cents=expected_cents)
        messages.success(request, f"{show_money(cents)} that was written off is reversed.")
    return redirect(statement_url(customer))
