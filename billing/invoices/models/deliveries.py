"""What follows an issue: the PDF, and the mail that carries it."""

from django.db import models
from django.utils import timezone

from billing.invoices.models.invoices import Invoice
from customers.models import InsertOnlyModel, Outgoing, ProviderModel


class InvoicePdf(InsertOnlyModel):
    invoice = models.OneToOneField(Invoice, models.PROTECT, related_name="pdf")
    sha256 = models.CharField(max_length=64)
    missing_characters = models.TextField(blank=True, help_text="No font has these, so their codes were printed.")
    rendered_at = models.DateTimeField(default=timezone.now)


class Dispatch(Outgoing, ProviderModel):
    """Where an invoice's PDF and mail stand."""

    class State(models.TextChoices):
        WAITING = "waiting", "Sending"
        SENT = "sent"
        NO_ADDRESS = "no_address", "No email address"
        FAILED = "failed", "Not sent"
        NOT_MAILED = "not_mailed", "Statement, not mailed"

    invoice = models.OneToOneField(Invoice, models.PROTECT, related_name="dispatch")
    state = models.CharField(max_length=20, choices=State, default=State.WAITING)

    class Meta:
        verbose_name_plural = "dispatches"
        indexes = [models.Index(fields=["provider", "state", "next_try_at"], name="dispatch_due")]

    @property
    def is_unsent(self) -> bool:
        """The workers have given up on it, so it waits for staff."""
        return self.state in (self.State.FAILED, self.State.NO_ADDRESS)


class Delivery(InsertOnlyModel):
    """One try at sending an invoice."""

    class Outcome(models.TextChoices):
        SENT = "sent"
        NO_ADDRESS = "no_address", "No email address"
        OTHERWISE = "otherwise", "Sent another way"
        PDF_FAILED = "pdf_failed", "The PDF failed"
        MAIL_FAILED = "mail_failed", "The mail failed"

    invoice = models.ForeignKey(Invoice, models.PROTECT, related_name="deliveries")
    outcome = models.CharField(max_length=20, choices=Outcome)
    address = models.TextField(blank=True)
    failure = models.TextField(blank=True)
    tried_at = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ["pk"]
        verbose_name_plural = "deliveries"

    @property
    def full_failure(self) -> str:
        """With the part that failed."""
        return f"{self.get_outcome_display()}. {self.failure}" if self.failure else ""
