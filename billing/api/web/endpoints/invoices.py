from typing import Any

from django.db.models import QuerySet
from django.http import FileResponse, StreamingHttpResponse
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request

from billing.api.web.endpoints.results import LINE_FIELDS
from billing.api.web.protocol.fields import Money, Mwh
from billing.api.web.protocol.filters import ByChoice, ByDate, ById, ByMonth, ByText, filters
from billing.api.web.protocol.schema import a_file
from billing.api.web.protocol.serializers import Record
from billing.api.web.protocol.views import Readable, takes
from billing.invoices.models import Invoice, InvoiceLine
from billing.invoices.queries.documents.remainders import read_remainders
from billing.invoices.web.downloads import download_detail, download_pdf
from customers.models import Billing

XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


class InvoiceSerializer(Record):
    total = Money(source="total_cents", help_text="Positive when the customer owes.")
    open_amount = Money(source="remainder.open_cents", help_text="What is left to pay, or to be paid if negative.")
    cancelled = serializers.BooleanField(source="is_cancelled", help_text="Another document has the opposite total.")
    amount_due = Money(source="remainder.due_cents", help_text="The open amount, less what is disputed or in escrow.")
    overdue_amount = Money(source="remainder.overdue_cents", help_text="The amount due, once its due date has passed.")
    disputed_amount = Money(source="remainder.disputed_cents", help_text="Open and disputed, but not in escrow.")
    escrow_amount = Money(source="remainder.escrow_cents", help_text="Open, and held in escrow.")

    class Meta:
        model = Invoice
        fields = [
            *("id", "number", "kind", "customer", "customer_code", "customer_name", "month", "run", "total"),
            *("open_amount", "issue_date", "due_date", "issued_at", "note", "estimated_hours"),
            *("cancelled", "corrects", "cancels", "replaces", "billing"),
            *("amount_due", "overdue_amount", "disputed_amount", "escrow_amount"),
        ]


class DetailQuery(serializers.Serializer):
    format = serializers.ChoiceField(["csv", "xlsx"], default="csv")


class Invoices(Readable):
    """Any issued document: an invoice, a credit, a resettlement, a cancellation or interest.

    One whose `billing` is not `invoiced` is a statement: nothing is open on it, whatever its `due_date`.
    """

    model = Invoice
    serializer_class = InvoiceSerializer
    filterset_class = filters(
        number=ByText(),
        customer=ById(),
        month=ByMonth(),
        kind=ByChoice(Invoice.Kind),
        first_date=ByDate("issue_date", "gte", help_text="Issued on or after this day."),
        last_date=ByDate("issue_date", "lte", help_text="Issued on or before this day."),
        billing=ByChoice(Billing),
    )
    customer_path = "customer"

    def rows(self) -> QuerySet[Invoice]:
        return Invoice.objects.select_related("cancellation")

    def prepare(self, rows: list[Any]) -> None:
        remainders = read_remainders(rows, self.actor.provider.local_date())
        for invoice in rows:
            invoice.remainder = remainders[invoice.pk]

    @extend_schema(summary="Download an invoice's PDF", responses=a_file("application/pdf"))
    @action(detail=True)
    def pdf(self, request: Request, pk: str) -> FileResponse:
        return download_pdf(self.actor, self.get_object())

    @extend_schema(summary="Download an invoice's hourly detail", responses=a_file("text/csv", XLSX))
    @action(detail=True)
    @takes(DetailQuery)
    def hours(self, request: Request, pk: str) -> StreamingHttpResponse:
        """Monthly and resettlement documents have it. Its `amount` column adds up to the total."""
        return download_detail(self.actor, self.get_object(), self.read_query()["format"])


class InvoiceLineSerializer(Record):
    mwh = Mwh(source="kwh", allow_null=True, help_text="Long is positive.")
    amount = Money(source="amount_cents")
    penalty = Money(source="penalty_cents", help_text="Part of the amount, not an addition to it.")
    previous_amount = Money(source="previous_cents", allow_null=True, help_text="On a difference: as billed before.")

    class Meta:
        model = InvoiceLine
        fields = [
            *("id", "invoice", "month", "run", "line", "resource", "resource_code", "tariff", "tariff_code"),
            *(*LINE_FIELDS, "previous_amount"),
        ]


class InvoiceLines(Readable):
    """An invoice's lines add up to its total."""

    model = InvoiceLine
    serializer_class = InvoiceLineSerializer
    filterset_class = filters(invoice=ById(), customer=ById("invoice__customer"), month=ByMonth())
    customer_path = "invoice__customer"
