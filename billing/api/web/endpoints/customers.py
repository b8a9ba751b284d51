from typing import Any

from rest_framework import serializers

from billing.api.web.protocol.fields import Money
from billing.api.web.protocol.filters import ByCode, Search, filters
from billing.api.web.protocol.serializers import CheckedRecord
from billing.api.web.protocol.views import Editable
from billing.receivables.queries.balances import customer_balances
from customers.models import Billing, Customer


class CustomerSerializer(CheckedRecord):
    balance = Money(source="balance_cents", read_only=True, help_text="Positive when the customer owes.")
    billed_as = serializers.ChoiceField(Billing.choices, read_only=True, help_text="`billing`, or else the provider's.")

    class Meta:
        model = Customer
        fields = ["id", "code", "name", "address", "billing_email", "balance", "billing", "billed_as"]


class Customers(Editable):
    model = Customer
    serializer_class = CustomerSerializer
    filterset_class = filters(code=ByCode(), search=Search())
    customer_path = "pk"

    def prepare(self, rows: list[Any]) -> None:
        balances = customer_balances([customer.pk for customer in rows])
        for customer in rows:
            customer.balance_cents, customer.provider = balances[customer.pk], self.actor.provider
