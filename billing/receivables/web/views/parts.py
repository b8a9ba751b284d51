"""What several of these pages use."""

from collections.abc import Iterable
from typing import Any

from django import forms
from django.db.models import QuerySet
from django.urls import reverse

from billing.invoices.models import Invoice
from billing.receivables.models import Key, OpeningReceivable
from billing.receivables.queries.balances import AccountItem
from customers.models import Customer
from customers.queries.codes import holding
from customers.values.dates import show_day
from customers.values.units import show_money


class ItemField(forms.ChoiceField):
    """Offers the open ones of some items, and cleans to an item. One paid since the page was shown still counts."""

    def __init__(self, items: Iterable[AccountItem], *, blank: str, **kwargs: Any) -> None:
        self.items = {str(item.key): item for item in items}
        self.blank = blank
        super().__init__(required=False, **kwargs)
        self.offer(
            (item, f"{show_money(abs(item.open_cents))} {_describe(item)}")
            for item in self.items.values()
            if item.open_cents
        )
        self.error_messages["invalid_choice"] = "Choose one from the list."

    def offer(self, described: Iterable[tuple[AccountItem, str]]) -> None:
        self.choices = [("", self.blank), *((str(item.key), f"{item}: {words}") for item, words in described)]

    def valid_value(self, value: str) -> bool:
        return value in self.items

    def clean(self, value: Any) -> AccountItem | None:
        return self.items.get(super().clean(value))


def _describe(item: AccountItem) -> str:
    return f"open, due {show_day(item.due_date)}" if item.open_cents > 0 else "of credit"


def find_invoice(item: AccountItem | None) -> Invoice | OpeningReceivable | None:
    if item is None:
        return None
    return Invoice.objects.get(pk=item.invoice_id) if item.invoice_id else OpeningReceivable.objects.get(pk=item.key.id)


def key_of_item(item: AccountItem | None) -> Key | None:
    return item.key if item else None


def find_customers(text: str) -> QuerySet[Customer]:
    return Customer.objects.filter(holding(text, "code", "name"))


def statement_url(customer: Customer) -> str:
    return reverse("receivables:customer", args=[customer.pk])


def crumbs_to(customer: Customer | None = None) -> list[tuple[str, str]]:
    crumbs = [("Receivables", reverse("receivables:ageing"))]
    return [*crumbs, (customer.name, statement_url(customer))] if customer else crumbs
