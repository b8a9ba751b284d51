"""What is said in a dispute, and the mail that tells the other side."""

from django.db import models
from django.utils import timezone

from billing.disputes.models.disputes import Dispute
from customers.models import InsertOnlyModel, ProviderModel, User


class Message(InsertOnlyModel):
    """A customer never sees an internal note, nor its attachments."""

    class Kind(models.TextChoices):
        OPENING = "opening", "Opened the dispute"
        REPLY = "reply", "Replied"
        NOTE = "note", "Internal note"
        OUTCOME = "outcome", "Closed the dispute"
        ESCROW = "escrow", "Recorded escrow"
        CREDIT = "credit", "Linked the credit"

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


class Notice(ProviderModel):
    """One mail about a dispute to one address. Workers keep their state here."""

    class State(models.TextChoices):
        WAITING = "waiting", "Sending"
        SENT = "sent"
        FAILED = "failed", "Not sent"

    dispute = models.ForeignKey(Dispute, models.PROTECT, related_name="notices")
    address = models.EmailField()
    subject = models.TextField()
    body = models.TextField()
    state = models.CharField(max_length=10, choices=State, default=State.WAITING)
    tries = models.PositiveSmallIntegerField(default=0)
    next_try_at = models.DateTimeField(default=timezone.now, help_text="A worker claims it by moving this ahead.")
    failure = models.TextField(blank=True)

    class Meta:
        ordering = ["pk"]
        indexes = [models.Index(fields=["provider", "state", "next_try_at"], name="notice_due")]
