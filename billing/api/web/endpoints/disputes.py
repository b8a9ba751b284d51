from django.db.models import BigIntegerField, Prefetch, QuerySet, Sum
from django.db.models.functions import Coalesce
from django.http import FileResponse
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request

from billing.api.web.protocol.fields import Money
from billing.api.web.protocol.filters import ByChoice, ById, ByMonth, filters
from billing.api.web.protocol.schema import a_file
from billing.api.web.protocol.serializers import Record
from billing.api.web.protocol.views import Endpoint, Readable
from billing.disputes.models import Attachment, CreditLink, Dispute, DisputedHour, Message
from billing.disputes.queries.visibility import visible_messages
from billing.disputes.web.downloads import download_attachment


class DisputedHourSerializer(Record):
    amount = Money(source="amount_cents", help_text="What the run made of that hour.")

    class Meta:
        model = DisputedHour
        fields = ["run", "resource", "position", "amount"]


class CreditLinkSerializer(Record):
    amount = Money(source="amount_cents", help_text="The part of the document's credit that pays this dispute.")

    class Meta:
        model = CreditLink
        fields = ["document", "amount"]


class DisputeSerializer(Record):
    amount = Money(source="amount_cents", help_text="What the customer asks to be credited.")
    upheld_amount = Money(source="upheld_cents")
    escrow_amount = Money(source="escrow_cents", help_text="Held now.")
    credited_amount = Money(source="credited_cents")
    credits = CreditLinkSerializer(many=True, source="standing_links")
    invoice_lines = serializers.SerializerMethodField()
    hours = DisputedHourSerializer(many=True)
    deadline_date = serializers.DateField(allow_null=True, help_text="Null for a customer.")
    staff_only = ("deadline_date",)

    class Meta:
        model = Dispute
        fields = [
            *("id", "number", "customer", "invoice", "month", "invoice_lines", "hours", "reason", "amount"),
            *("escrow_amount", "opened_at", "deadline_date", "status", "outcome_reason", "upheld_amount"),
            *("decided_at", "credited_by", "credited_amount", "credits"),
        ]

    def get_invoice_lines(self, dispute: Dispute) -> list[int]:
        return [disputed.line_id for disputed in dispute.lines.all()]


class Disputes(Readable):
    """A customer's challenge to an issued document, and its outcome."""

    model = Dispute
    serializer_class = DisputeSerializer
    filterset_class = filters(customer=ById(), invoice=ById(), month=ByMonth(), status=ByChoice(Dispute.Status))
    customer_path = "customer"

    def rows(self) -> QuerySet[Dispute]:
        held = Coalesce(Sum("escrow_entries__amount_cents"), 0, output_field=BigIntegerField())
        links = Prefetch("credit_links", CreditLink.standing(), to_attr="standing_links")
        return Dispute.objects.annotate(escrow_cents=held).prefetch_related("lines", "hours", links)


class AttachmentSerializer(Record):
    class Meta:
        model = Attachment
        fields = ["id", "name", "size_bytes", "sha256"]


class MessageSerializer(Record):
    attachments = AttachmentSerializer(many=True)

    class Meta:
        model = Message
        fields = ["id", "dispute", "kind", "from_customer", "text", "posted_at", "attachments"]


@extend_schema(tags=["disputes"])
class Messages(Readable):
    """A dispute's thread. Those of kind `note` are internal, and a customer never gets them."""

    model = Message
    serializer_class = MessageSerializer
    filterset_class = filters(dispute=ById())
    customer_path = "dispute__customer"

    def rows(self) -> QuerySet[Message]:
        return visible_messages(self.actor).prefetch_related("attachments")


class Attachments(Endpoint):
    model = Attachment
    customer_path = "message__dispute__customer"

    @extend_schema(summary="Download a message's attachment", responses=a_file("*/*"), tags=["disputes"])
    @action(detail=True)
    def file(self, request: Request, pk: str) -> FileResponse:
        return download_attachment(self.actor, int(pk))
