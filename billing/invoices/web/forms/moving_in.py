from collections.abc import Iterable
from typing import Any

from django import forms
from django.db.models import Q

from billing.invoices.models import SpreadsheetTotal
from billing.invoices.queries.reckonings import elsewhere_cents
from customers.form_fields import MonthFormField
from customers.models import Customer
from customers.values.months import Month
from customers.web.forms.base import PageForm
from customers.web.forms.fields import AmountField, CodeField, DayField, ReasonField


def _amount_field(label: str) -> AmountField:
    field = AmountField(label=label, required=False)
    field.widget.attrs |= {"aria-label": label, "size": "14"}
    return field


class GoLiveForm(PageForm):
    go_live_month = MonthFormField(label="Go-live month", help_text="It locks when the first document is issued.")

    def stored(self) -> dict[str, Any]:
        return {"go_live_month": self.record.go_live_month}


class TotalsForm(PageForm):
    """A field for each customer on the page, and one for a customer that the run does not have."""

    logged_as = Q(action="spreadsheettotal.change")

    other = CodeField(Customer, label="Another customer", required=False)
    other_cents = _amount_field("Billed to it ($)")

    def __init__(self, data: Any, month: Month, customers: Iterable[Customer]) -> None:
        super().__init__(data)
        self.month, self.customers = month, {f"billed_{customer.pk}": customer for customer in customers}
        for name, customer in self.customers.items():
            self.fields[name] = _amount_field(f"Billed to {customer.code}")

    def stored(self) -> dict[str, int | None]:
        cents = dict(SpreadsheetTotal.objects.filter(month=self.month).values_list("customer", "amount_cents"))
        return {name: cents.get(customer.pk) for name, customer in self.customers.items()}

    def clean(self) -> None:
        typed = self.cleaned_data
        if {"other", "other_cents"} <= typed.keys() and (typed["other"] is None) != (typed["other_cents"] is None):
            self.add_error("other_cents" if typed["other"] else "other", "Give both a code and an amount.")

    def totals(self) -> dict[int, int | None]:
        """Of the fields that were sent: a row that has come onto the page since keeps its total."""
        typed = self.cleaned_data
        totals = {customer.pk: typed[name] for name, customer in self.customers.items() if name in self.data}
        return totals | ({typed["other"].pk: typed["other_cents"]} if typed["other"] else {})


class CorrectionForm(PageForm):
    """Without a customer, it asks for one that has no recorded total."""

    logged_as = Q(action="spreadsheettotal.correct")

    customer = CodeField(Customer)
    amount_cents = AmountField(label="What you really billed ($)", help_text="A credit is negative.")
    reason = ReasonField(label="Reason")

    def __init__(self, data: Any, month: Month, customer: Customer | None) -> None:
        super().__init__(data)
        self.month, self.customer_id = month, customer.pk if customer else None
        if customer:
            del self.fields["customer"]

    def stored(self) -> dict[str, int]:
        return {"amount_cents": elsewhere_cents(self.month)[self.customer_id]} if self.customer_id else {}


class RecordForm(PageForm):
    digest = forms.CharField(widget=forms.HiddenInput)
    issue_date = DayField(label="Date of those invoices", help_text="The time limit and any interest count from it.")
    reason = ReasonField(label="Note", required=False)
