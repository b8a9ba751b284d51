from django.db import models
from django.db.models import Q
from django.utils import timezone

from billing.disputes.models.disputes import Dispute
from billing.receivables.models import Payment
from customers.fields import CentsField
from customers.models import InsertOnlyModel, User


class EscrowEntry(InsertOnlyModel):
    """Money held while a dispute is open. A dispute's entries add up to what is held, and to zero once it is decided.

    It is no payment, and lowers no balance, until it is released to the provider.
    """

    class Kind(models.TextChoices):
        DEPOSIT = "deposit", "Paid into escrow"
        RELEASE = "release", "Released to the provider"
        RETURN = "return", "Returned to the customer"

    dispute = models.ForeignKey(Dispute, models.PROTECT, related_name="escrow_entries")
    kind = models.CharField(max_length=10, choices=Kind)
    amount_cents = CentsField("amount", help_text="Positive into escrow, and negative out of it.")
    entry_date = models.DateField("date")
    reference = models.CharField(max_length=100, blank=True)
    payment = models.OneToOneField(Payment, models.PROTECT, null=True, related_name="escrow_release")
    once_key = models.CharField(max_length=100, blank=True)
    recorded_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    recorded_at = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ["pk"]
        verbose_name_plural = "escrow entries"
        constraints = [
            models.CheckConstraint(
                condition=Q(kind="deposit", amount_cents__gt=0) | (~Q(kind="deposit") & Q(amount_cents__lt=0)),
                name="escrow_sign",
            )
        ]
