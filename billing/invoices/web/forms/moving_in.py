from typing import Any

from django import forms

from billing.invoices.actions.moving_in.totals import MAX_MEGABYTES
from customers.form_fields import DateInput, MonthFormField, ScaledFormField
from customers.models import Customer
from customers.values.units import MAX_CENTS, MONEY_PLACES
from customers.web.forms.fields import ReasonField


def _amount_field(label: str, **options: Any) -> ScaledFormField:
    field = ScaledFormField(label=label, places=MONEY_PLACES, limit=MAX_CENTS, required=False, **options)
    field.widget.attrs |= {"aria-label": label, "size": "14"}
    return field


class GoLiveForm(forms.Form):
    go_live_month = MonthFormField(label="Go-live month", help_text="It locks when the first document is issued.")


class UploadForm(forms.Form):
    file = forms.FileField(label="CSV or spreadsheet", max_length=200, help_text=f"At most {MAX_MEGABYTES} MB.")


class TotalsForm(forms.Form):
    """A field for each customer on the page, and one for a customer that the run does not have."""

    other = forms.CharField(label="Another customer's code", required=False, max_length=200)
    other_cents = _amount_field("Billed to it ($)")

    def __init__(self, data: Any, billed_cents: dict[Customer, int | None]) -> None:
        super().__init__(data)
        self.customers = {f"billed_{customer.pk}": customer for customer in billed_cents}
        for name, customer in self.customers.items():
            self.fields[name] = _amount_field(f"Billed to {customer.code}", initial=billed_cents[customer])

    def clean_other(self) -> Customer | None:
        code = self.cleaned_data["other"]
        customer = Customer.objects.filter(code=code).first()
        if code and customer is None:
            raise forms.ValidationError("No customer has this code.")
        return customer

    def clean(self) -> None:
        typed = self.cleaned_data
        if {"other", "other_cents"} <= typed.keys() and (typed["other"] is None) != (typed["other_cents"] is None):
            self.add_error("other_cents" if typed["other"] else "other", "Give both a code and an amount.")

    def totals(self) -> dict[int, int | None]:
        """Of the fields that were sent: a row that has come onto the page since keeps its total."""
        typed = self.cleaned_data
        totals = {customer.pk: typed[name] for name, customer in self.customers.items() if name in self.data}
        return totals | ({typed["other"].pk: typed["other_cents"]} if typed["other"] else {})


class RecordForm(forms.Form):
    digest = forms.CharField(widget=forms.HiddenInput)
    issue_date = forms.DateField(
        label="Date of those invoices", widget=DateInput, help_text="The time limit and any interest count from it."
    )
    reason = ReasonField(label="Note", required=False)
