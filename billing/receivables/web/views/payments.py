"""The payment list, and typing one in."""

from typing import Any

from django import forms
from django.db.models import Q, QuerySet, Sum
from django.http import HttpResponse, HttpResponseRedirect
from django.shortcuts import get_object_or_404
from django.urls import reverse

from billing.invoices.models import Invoice
from billing.periods.web.notices import tell_if_closed
from billing.receivables.actions.checks import MAX_REFERENCE_LENGTH
from billing.receivables.actions.payments import record_payment
from billing.receivables.models import ItemKind, Key, OpeningReceivable, Payment
from billing.receivables.queries.balances import AccountItem, account_items, customer_balances, invoice_key
from billing.receivables.queries.doubts import doubt_payments
from billing.receivables.queries.history import say_where_it_went
from billing.receivables.queries.in_use import receivable_customers
from billing.receivables.queries.repeats import find_like_payment
from billing.receivables.web.views.parts import (
    ItemField,
    crumbs_to,
    find_customers,
    find_invoice,
    key_of_item,
    statement_url,
)
from customers.access.actors import ProviderRequest
from customers.access.roles import Right
from customers.errors import Remark
from customers.models import Customer
from customers.values.units import show_money
from customers.web.forms.asking import AskingForm
from customers.web.forms.base import OnceForm, PageForm
from customers.web.forms.fields import AmountField, DayField, ReasonField, SearchField, above_zero
from customers.web.paging import page_of
from customers.web.staff import Done, form_page, posted, staff_page, staff_view


class PaymentFilter(PageForm):
    q = SearchField("Customer or reference")
    start_date = DayField(label="From", required=False)
    end_date = DayField(label="To", required=False)

    def find_payments(self) -> QuerySet[Payment]:
        if not self.is_valid():
            return Payment.objects.none()
        chosen, lookups = self.cleaned_data, {"start_date": "entry_date__gte", "end_date": "entry_date__lte"}
        payments = Payment.objects.filter(**{lookup: chosen[name] for name, lookup in lookups.items() if chosen[name]})
        if text := chosen["q"]:
            return payments.filter(Q(reference__icontains=text) | Q(customer__in=find_customers(text)))
        return payments


class PayerForm(PageForm):
    q = SearchField("Invoice number or customer")


class PaymentForm(OnceForm, AskingForm):
    direction = forms.TypedChoiceField(
        label="Payment",
        choices=[(1, "Received from the customer"), (-1, "Made to the customer")],
        coerce=int,
        widget=forms.RadioSelect,
    )
    amount_cents = AmountField(validators=[above_zero("an amount")])
    paid_date = DayField(label="Paid on")
    invoice = forms.Field()
    reference = forms.CharField(
        required=False, max_length=MAX_REFERENCE_LENGTH, help_text="The check, ACH or wire number. It is on statements."
    )
    note = ReasonField(required=False, help_text="For staff only.")
    is_another = forms.BooleanField(label="This is another payment", required=False, widget=forms.HiddenInput)

    def __init__(self, data: Any, items: list[AccountItem], initial: dict[str, Any]) -> None:
        super().__init__(data, initial=initial)
        self.fields["invoice"] = ItemField(
            items,
            blank="Late interest, then the oldest",
            label="Apply it to",
            help_text="Anything over goes to other open invoices, and then stays on the account.",
        )


@staff_view()
def list_payments(request: ProviderRequest) -> HttpResponse:
    form = PaymentFilter(request.GET)
    payments = form.find_payments()
    return staff_page(
        request,
        "receivables/payments.html",
        "Receivables",
        form=form,
        page=page_of(request.GET, payments.select_related("customer", "reversal")),
        total_cents=payments.aggregate(cents=Sum("amount_cents"))["cents"],
    )


@staff_view(Right.EDIT)
def find_payer(request: ProviderRequest) -> HttpResponse:
    """An invoice's number leads straight to its payment."""
    form = PayerForm(request.GET)
    text = form.cleaned_data["q"] if form.is_valid() else ""
    if invoice := Invoice.objects.filter(number__iexact=text, cancels=None).first() if text else None:
        address = reverse("receivables:pay", args=[invoice.customer_id])
        return HttpResponseRedirect(f"{address}?item={invoice_key(invoice)}")
    earlier = OpeningReceivable.objects.filter(reference__iexact=text).values("customer")
    found = find_customers(text) | Customer.objects.filter(pk__in=earlier)
    page = page_of(request.GET, receivable_customers(request.actor.provider).filter(pk__in=found))
    balances = customer_balances([customer.pk for customer in page])
    rows = [(customer, balances[customer.pk]) for customer in page]
    context = {"form": form, "page": page, "rows": rows, "crumbs": crumbs_to()}
    return staff_page(request, "receivables/find_payer.html", "Record a payment", **context)


@staff_view(Right.EDIT)
def enter_payment(request: ProviderRequest, pk: int) -> HttpResponse:
    customer = get_object_or_404(Customer.objects, pk=pk)
    items = account_items([pk], only_open=False)
    balance = sum(item.open_cents for item in items)
    payable = [item for item in items if item.key.kind in (ItemKind.INVOICE, ItemKind.OPENING)]
    named = next((item for item in items if str(item.key) == request.GET.get("item")), None)
    initial = {
        "direction": -1 if (named.amount_cents if named else balance) < 0 else 1,
        "amount_cents": abs(named.open_cents) or None if named else None,
        "paid_date": request.actor.provider.local_date(),
        "invoice": str(named.key) if named and named in payable else "",
    }
    form = PaymentForm(posted(request), payable, initial)

    def act(typed: dict[str, Any]) -> Done:
        cents = typed["direction"] * typed["amount_cents"]
        # A UUID is one key with or without its hyphens.
        once_key = typed["once_key"].replace("-", "").lower()
        details = {"paid_date": typed["paid_date"], "reference": typed["reference"], "once_key": once_key}
        _ask_first(form, customer, cents, key_of_item(typed["invoice"]), details)
        invoice = find_invoice(typed["invoice"])
        payment = record_payment(request.actor, customer, cents, invoice=invoice, note=typed["note"], **details)
        tell_if_closed(request, payment.entry_date)
        return Done(say_where_it_went(payment.key), then=statement_url(customer))

    owes = f"owes {show_money(balance)}" if balance >= 0 else f"is owed {show_money(-balance)}"
    return form_page(
        request,
        "Record a payment",
        form,
        act,
        submit="Record the payment",
        intro=f"{customer.name} {owes}.",
        crumbs=crumbs_to(customer),
    )


def _ask_first(form: PaymentForm, customer: Customer, cents: int, named: Key | None, details: dict[str, Any]) -> None:
    """Every question at once. A form that is sent again has been answered already."""
    if details["once_key"] and Payment.objects.filter(once_key=details["once_key"]).exists():
        return
    remarks = []
    if like := find_like_payment(customer, cents, named=named, **details):
        form.fields["is_another"].widget = forms.CheckboxInput()
        if not form.cleaned_data["is_another"]:
            remarks.append(Remark("is_another", f"Already recorded: {like}. Tick this to record a second."))
    [doubts] = doubt_payments(
        [(Payment(customer=customer, amount_cents=cents, entry_date=details["paid_date"]), named)]
    )
    form.ask(doubts, also=remarks)
