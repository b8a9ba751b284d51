from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from billing.api.web.protocol.fields import Money, Reference
from billing.api.web.protocol.filters import ByDate, ById, ByText, filters
from billing.api.web.protocol.serializers import Body, Record
from billing.api.web.protocol.views import Readable
from billing.invoices.models import Invoice
from billing.receivables.actions.checks import MAX_REFERENCE_LENGTH
from billing.receivables.actions.payments import record_payment
from billing.receivables.actions.reversing import reverse_entry
from billing.receivables.models import Payment
from customers.models import Customer

SIGN = "Positive is received from the customer, and negative is made to it."


class PaymentSerializer(Record):
    amount = Money(source="amount_cents", help_text=SIGN)
    paid_date = serializers.DateField(source="entry_date")
    note = serializers.CharField(allow_null=True, help_text="Null for a customer.")
    reversed = serializers.BooleanField(source="is_reversed", help_text="Another payment has the opposite amount.")
    staff_only = ("note",)

    class Meta:
        model = Payment
        fields = ["id", "customer", "amount", "paid_date", "reference", "note", "reversed", "reverses", "recorded_at"]


class NewPaymentSerializer(Body):
    customer = Reference(queryset=Customer.objects)
    amount = Money(source="amount_cents", help_text=SIGN)
    paid_date = serializers.DateField(required=False, help_text="Today by default.")
    invoice = Reference(
        queryset=Invoice.objects, required=False, allow_null=True, help_text="Paid first, before other open items."
    )
    reference = serializers.CharField(max_length=MAX_REFERENCE_LENGTH, required=False, allow_blank=True)
    note = serializers.CharField(required=False, allow_blank=True, help_text="For staff.")


class ReversalSerializer(Body):
    reason = serializers.CharField()
    reversed_date = serializers.DateField(required=False, help_text="Today by default.")


class Payments(Readable):
    """Money received or paid out. A payment is never changed: a mistake is reversed."""

    model = Payment
    serializer_class = PaymentSerializer
    filterset_class = filters(
        customer=ById(),
        reference=ByText(),
        first_date=ByDate("entry_date", "gte", help_text="Paid on or after this day."),
        last_date=ByDate("entry_date", "lte", help_text="Paid on or before this day."),
    )
    customer_path = "customer"

    def rows(self) -> QuerySet[Payment]:
        return Payment.objects.select_related("reversal")

    @extend_schema(summary="Record a payment", request=NewPaymentSerializer)
    def create(self, request: Request) -> Response:
        return self.post_once(NewPaymentSerializer, lambda data: self.show(record_payment(self.actor, **data)))

    @extend_schema(summary="Reverse a payment", request=ReversalSerializer, responses={201: PaymentSerializer})
    @action(detail=True, methods=["post"])
    def reversal(self, request: Request, pk: str) -> Response:
        """Adds and returns the opposite payment. What the first one paid is open again."""
        payment = self.get_object()
        return self.post_once(ReversalSerializer, lambda data: self.show(reverse_entry(self.actor, payment, **data)))
