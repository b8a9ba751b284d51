"""What is said in a dispute, and the mail that tells the other side."""

from django.db import models
from django.utils import timezone

from billing.disputes.models.disputes import Dispute
from customers.models import InsertOnlyModel, Outgoing, ProviderModel, User


class Message(InsertOnlyModel):
    """A customer never sees an internal note, nor its attachments."""

    class Kind(models.TextChoices):
        OPENING = "opening", "Opened the dispute"
        REPLY = "reply", "Replied"
        NOTE = "note", "Internal note"
        OUTCOME = "outcome", "Closed the dispute"
        ESCROW = "escrow", "Recorded escrow"
        CREDIT = "credit", "Linked the credit"
        UNLINK = "unlink", "Unlinked a credit"

    dispute = models.ForeignKey(Dispute, models.PROTECT, related_name="messages")
    kind = models.CharField(max_length=10, choices=Kind)
    from_customer = models.BooleanField()
    author = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    text = models.TextField()
    posted_at = models.DateTimeField(default=timezone.now)
    once_key = models.CharField(max_length=100, blank=True)

    class Meta:
        ordering = ["pk"]

    @property
    def is_internal(self) -> bool:
        return self.kind == self.Kind.NOTE


class Attachment(InsertOnlyModel):
    message = models.ForeignKey(Message, models.PROTECT, related_name="attachments")
    name = models.CharField(max_length=200)
    sha256 = models.CharField(max_length=64)
    size_bytes = models.PositiveIntegerField()

    class Meta:
        ordering = ["pk"]


class Notice(Outgoing, ProviderModel):
    """One mail about a dispute to one address."""

    dispute = models.ForeignKey(Dispute, models.PROTECT, related_name="notices")
    address = models.EmailField()
    subject = models.TextField()
    body = models.TextField()

    class Meta:
        ordering = ["pk"]
        indexes = [models.Index(fields=["provider", "state", "next_try_at"], name="notice_due")]
