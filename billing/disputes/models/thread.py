"""What is said in a dispute or a query, and the mail that tells the other side."""

from django.db import models
from django.utils import timezone

from billing.disputes.models.disputes import Dispute
from customers.models import InsertOnlyModel, Outgoing, ProviderModel, User


class AnyMessage(InsertOnlyModel):
    """A customer never sees an internal note, nor its attachments."""

    class Kind(models.TextChoices):
        OPENING = "opening", "Opened the dispute"
        REPLY = "reply", "Replied"
        NOTE = "note", "Internal note"
        OUTCOME = "outcome", "Closed the dispute"
        ESCROW = "escrow", "Recorded escrow"
        CREDIT = "credit", "Linked the credit"
        UNLINK = "unlink", "Unlinked a credit"

    kind = models.CharField(max_length=10, choices=Kind)
    from_customer = models.BooleanField()
    author = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    text = models.TextField()
    posted_at = models.DateTimeField(default=timezone.now)
    once_key = models.CharField(max_length=100, blank=True)

    class Meta:
        abstract = True
        ordering = ["pk"]

    @property
    def is_internal(self) -> bool:
        return self.kind == self.Kind.NOTE


class AnyAttachment(InsertOnlyModel):
    name = models.CharField(max_length=200)
    sha256 = models.CharField(max_length=64)
    size_bytes = models.PositiveIntegerField()

    class Meta:
        abstract = True
        ordering = ["pk"]


class AnyNotice(Outgoing, ProviderModel):
    """One mail to one address."""

    address = models.EmailField()
    subject = models.TextField()
    body = models.TextField()

    class Meta:
        abstract = True
        ordering = ["pk"]


class Message(AnyMessage):
    dispute = models.ForeignKey(Dispute, models.PROTECT, related_name="messages")


class Attachment(AnyAttachment):
    message = models.ForeignKey(Message, models.PROTECT, related_name="attachments")


class Notice(AnyNotice):
    dispute = models.ForeignKey(Dispute, models.PROTECT, related_name="notices")

    class Meta(AnyNotice.Meta):
        indexes = [models.Index(fields=["provider", "state", "next_try_at"], name="notice_due")]
