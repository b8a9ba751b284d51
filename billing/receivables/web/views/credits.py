"""Directing a credit or payment, and keeping one to be paid out."""

from typing import Any

from django import forms
from django.contrib import messages
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect

from billing.invoices.web.forms.effects import EffectForm
from billing.receivables.actions.credits import apply_credits, mark_to_pay_out, take_back_application
from billing.receivables.models import Application, ItemKind, Key
from billing.receivables.queries.balances import Account, AccountItem, find_accounts, read_account
from billing.receivables.queries.effects import pay_out_effect
from billing.receivables.queries.history import say_where_it_went
from billing.receivables.queries.matching.ledger import How
from billing.receivables.web.views.parts import ItemField, crumbs_to, key_of_item, statement_url
from customers.access.actors import ProviderRequest
from customers.access.roles import Right
from customers.models import Customer
from customers.values.dates import show_day
from customers.values.units import show_money
from customers.web.forms.base import PageForm
from customers.web.staff import POST, Done, attempt, form_page, posted, staff_view


class CreditForm(PageForm):
    def __init__(self, data: Any, account: Account, chosen: str | None) -> None:
        super().__init__(data, initial={"credit": chosen})
        items = [own for own in account.items.values() if own.key.kind != ItemKind.WRITE_OFF]
        credit = ItemField((own for own in items if own.amount_cents < 0), blank="Every credit and prepayment")
        credit.offer(
            (own, f"{show_money(cents)} can move")
            for own in reversed(credit.items.values())
            if (cents := account.movable_cents(own.key))
        )
        debit = ItemField((own for own in items if own.bears_interest), blank="The oldest first", label="Direct it to")
        debit.offer((own, words) for own in debit.items.values() if (words := _describe_debt(account, own)))
        self.fields.update(credit=credit, debit=debit)


def _describe_debt(account: Account, item: AccountItem) -> str:
    written_off_cents = sum(own.cents for own in account.ledger.held(item.key, (How.WRITE_OFF,)))
    parts = [(item.open_cents, f"open, due {show_day(item.due_date)}"), (written_off_cents, "written off")]
    return "; ".join(f"{show_money(cents)} {words}" for cents, words in parts if cents)


class DrawnField(forms.BooleanField):
    """Says what the page's button says now, even when it comes back with an error."""

    def bound_data(self, data: Any, initial: Any) -> Any:
        return initial


class PayOutForm(EffectForm):
    pay_out = DrawnField(required=False, widget=forms.HiddenInput)


@staff_view(Right.EDIT)
def apply_credit(request: ProviderRequest, pk: int) -> HttpResponse:
    customer = get_object_or_404(Customer.objects, pk=pk)

    def act(chosen: dict[str, Any]) -> Done:
        cents = apply_credits(request.actor, customer, **{name: key_of_item(item) for name, item in chosen.items()})
        words = f"{show_money(cents)} goes to {chosen['debit'] or 'the oldest invoices'}."
        return Done(
            say_where_it_went(chosen["credit"].key) if chosen["credit"] else words, then=statement_url(customer)
        )

    return form_page(
        request,
        "Direct a credit or payment",
        CreditForm(posted(request), read_account(pk), request.GET.get("item")),
        act,
        submit="Direct it",
        intro="As much goes as will fit, from the day on which both stood. What it had settled is open again.",
        crumbs=crumbs_to(customer),
    )


@staff_view(Right.EDIT)
def keep_to_pay_out(request: ProviderRequest, kind: str, pk: int) -> HttpResponse:
    if not (accounts := find_accounts([key := Key(kind, pk)])) or key not in accounts[0].items:
        raise Http404
    item, customer = accounts[0].items[key], Customer.objects.get(pk=accounts[0].facts.customer_id)
    effect = pay_out_effect(accounts[0], key, not item.pay_out, request.actor.provider.local_date())

    def act(seen: dict[str, Any]) -> Done:
        mark_to_pay_out(request.actor, key, **seen)
        words = f"{item} is kept to be paid out. Record the payout once it is made."
        return Done(words if seen["pay_out"] else say_where_it_went(key), then=statement_url(customer))

    return form_page(
        request,
        f"Let {item} settle invoices" if item.pay_out else f"Keep {item} to be paid out",
        PayOutForm(posted(request), initial={"pay_out": not item.pay_out}).showing(effect),
        act,
        submit="Let it settle invoices" if item.pay_out else "Keep it to be paid out",
        template="invoices/confirm.html",
        crumbs=crumbs_to(customer),
        effect=effect,
        cancel_url=statement_url(customer),
    )


@staff_view(Right.EDIT, methods=POST)
def apply_all(request: ProviderRequest) -> HttpResponse:
    with attempt(request):
        messages.success(request, f"Credits apply by themselves: {show_money(apply_credits(request.actor))} so far.")
    return redirect("receivables:ageing")


@staff_view(Right.EDIT, methods=POST)
def take_back(request: ProviderRequest, pk: int) -> HttpResponse:
    application = get_object_or_404(Application.objects, pk=pk)
    with attempt(request):
        take_back_application(request.actor, application)
        messages.success(request, f"It is no longer directed. {say_where_it_went(application.credit)}")
    return redirect(statement_url(application.customer))
