"""Asking for a write-off, and deciding it."""

from typing import Any

from django import forms
from django.contrib import messages
from django.db.models import F
from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse

from billing.invoices.queries.effects.effect import Effect
from billing.invoices.web.forms.effects import EffectForm
from billing.receivables.actions.write_offs import approve_write_off, decline_write_off, request_write_off
from billing.receivables.models import WriteOffRequest
from billing.receivables.queries.balances import account_items, customer_balance, find_items
from billing.receivables.queries.effects import WriteOffPlan
from billing.receivables.queries.write_offs import may_decline, why_not_approver, why_too_much
from billing.receivables.web.views.parts import (
    ItemField,
    crumbs_to,
    find_invoice,
)
from customers.access.actors import ProviderRequest
from customers.access.roles import Right
from customers.models import Customer
from customers.values.units import show_money
from customers.web.forms.base import PageForm
from customers.web.forms.fields import AmountField, ReasonField
from customers.web.paging import page_of
from customers.web.staff import Done, form_page, posted, staff_page, staff_view


class RequestForm(PageForm):
    invoice = forms.Field()
    amount_cents = AmountField()
    reason = ReasonField(label="Why it will not be collected", help_text="For the approver and the auditors.")


class DecisionForm(EffectForm):
    comment = ReasonField(required=False, help_text="Needed if it is declined.")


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
    too_much = why_too_much(asked.customer_id, asked.item, asked.amount_cents)
    is_open = not (too_much or hasattr(asked, "decision"))
    effect = WriteOffPlan(asked, actor.provider.local_date()).effect() if is_open else Effect()

    def act(typed: dict[str, str]) -> str:
        if request.POST.get("decision") == "approve":
            approve_write_off(actor, asked, comment=typed["comment"], shown=typed["shown"])
            messages.success(request, f"{asked} is written off.")
        else:
            decline_write_off(actor, asked, comment=typed["comment"])
            messages.success(request, "Nothing is written off.")
        return reverse("receivables:write_offs")

    return form_page(
        request,
        f"Write-off of {show_money(asked.amount_cents)}",
        DecisionForm(posted(request)).showing(effect),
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
