from typing import Any

from django.db.models import F, QuerySet
from django.http import FileResponse
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from billing.api.web.endpoints.invoices import XLSX, DetailQuery, InvoiceLineSerializer
from billing.api.web.protocol.fields import Money
from billing.api.web.protocol.filters import ByFlag, ById, filters
from billing.api.web.protocol.schema import a_file
from billing.api.web.protocol.serializers import Body, Record
from billing.api.web.protocol.views import Readable, takes
from billing.invoices.actions.feeding import confirm_loaded, make_batch
from billing.invoices.models import BillingBatch, InvoiceLine
from billing.invoices.queries.feed import batched_lines, find_fed_numbers, find_waiting, line_id
from billing.invoices.web.downloads import download_batch
from customers.access.roles import Right


class BillingBatchSerializer(Record):
    total = Money(source="total_cents", help_text="What its lines add up to.")
    loaded = serializers.BooleanField(source="is_loaded", help_text="It is marked as in the billing system.")

    class Meta:
        model = BillingBatch
        fields = ["id", "number", "made_at", "statement_count", "line_count", "total", "loaded"]


class WaitingSerializer(serializers.Serializer):
    statement_count = serializers.IntegerField()
    line_count = serializers.IntegerField()
    total = Money(source="total_cents")


class BillingBatches(Readable):
    """Fed customers' lines, for the provider's own billing system. Each is in one batch, and a batch never changes."""

    model = BillingBatch
    serializer_class = BillingBatchSerializer
    filterset_class = filters(number=ById(), loaded=ByFlag("loading", "isnull", exclude=True))
    write_right = Right.ISSUE

    def rows(self) -> QuerySet[BillingBatch]:
        return BillingBatch.objects.select_related("loading")

    @extend_schema(summary="Put all that waits in a new batch", request=None, responses={201: BillingBatchSerializer})
    def create(self, request: Request) -> Response:
        """The answer is 409 when nothing waits."""
        return self.post_once(Body, lambda _: self.show(make_batch(self.actor)))

    @extend_schema(summary="Count what waits for a batch", responses=WaitingSerializer)
    @action(detail=False)
    def waiting(self, request: Request) -> Response:
        return Response(WaitingSerializer(find_waiting()).data)

    @extend_schema(summary="Download a batch's lines", responses=a_file("text/csv", XLSX))
    @action(detail=True)
    @takes(DetailQuery)
    def file(self, request: Request, pk: str) -> FileResponse:
        return download_batch(self.actor, self.get_object(), self.read_query()["format"])

    @extend_schema(summary="Mark a batch as loaded", request=None, responses={200: BillingBatchSerializer})
    @action(detail=True, methods=["post"])
    def loaded(self, request: Request, pk: str) -> Response:
        """The answer is 409 when it is marked already."""
        batch = self.get_object()
        return self.post_once(Body, lambda _: self.show(confirm_loaded(self.actor, batch).batch), 200)


class BillingLineSerializer(InvoiceLineSerializer):
    line_id = serializers.CharField(source="feed_id", help_text="As in the CSV. No other line has it.")
    batch = serializers.IntegerField(source="batch_id")
    statement = serializers.CharField(help_text="Its statement's number.")
    statement_kind = serializers.CharField()
    corrects = serializers.CharField(source="corrected", allow_null=True, help_text="A statement fed earlier.")
    issue_date = serializers.DateField()
    customer = serializers.IntegerField(source="customer_id")
    customer_code = serializers.CharField()
    customer_name = serializers.CharField()

    class Meta:
        model = InvoiceLine
        fields = [
            *InvoiceLineSerializer.Meta.fields,
            *("line_id", "batch", "statement", "statement_kind", "corrects", "issue_date"),
            *("customer", "customer_code", "customer_name"),
        ]


class BillingLines(Readable):
    """The lines of billing batches. One that still waits for a batch is not among them."""

    model = InvoiceLine
    serializer_class = BillingLineSerializer
    filterset_class = filters(batch=ById("invoice__batched__batch"))

    def rows(self) -> QuerySet[Any]:
        same = ("issue_date", "customer_id", "customer_code", "customer_name", "corrects_id")
        return batched_lines().annotate(
            batch_id=F("invoice__batched__batch"),
            statement=F("invoice__number"),
            statement_kind=F("invoice__kind"),
            corrected=F("invoice__corrects__number"),
            **{name: F(f"invoice__{name}") for name in same},
        )

    def prepare(self, rows: list[Any]) -> None:
        fed_numbers = find_fed_numbers()
        for line in rows:
            line.feed_id = line_id(line.statement, line.position)
            line.corrected = fed_numbers.get(line.corrects_id, line.corrected)
