from django import forms

from billing.invoices.web.forms.effects import EffectForm
from billing.settlement.models import PeakClass
from customers.form_fields import ScaledFormField
from customers.models import Resource
from customers.values.units import MAX_PRICE, PRICE_PLACES
from customers.web.forms.base import PageForm
from customers.web.forms.fields import CodeField, ReasonField, SearchField


class AccountFilter(PageForm):
    q = SearchField("Customer or resource")
    ended = forms.BooleanField(label="Ended with a balance", required=False)


class ClosingForm(PageForm):
    kwh = forms.IntegerField(widget=forms.HiddenInput)
    reason = ReasonField(help_text="Kept in the ledger, for staff.")

    field_order = ["price", "resource", "peak_class", "reason"]


class CashOutForm(ClosingForm, EffectForm):
    price = ScaledFormField(label="Price ($/MWh)", places=PRICE_PLACES, limit=MAX_PRICE)
    reason = ReasonField(label="Where the price comes from", help_text="Printed on the document.")


class TransferForm(ClosingForm, EffectForm):
    resource = CodeField(
        Resource,
        label="To resource",
        help_text="The balance goes to the customer that now holds it, such as this resource's buyer.",
    )
    peak_class = forms.ChoiceField(label="Class", choices=PeakClass.choices)
