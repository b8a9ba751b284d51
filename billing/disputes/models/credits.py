from django.db import models
from django.db.models import Q

from billing.disputes.models.disputes import Dispute
from billing.invoices.models import Invoice
from customers.fields import CentsField
from customers.models import ProviderModel


class CreditLink(ProviderModel):
    """The part of a document's credit that pays an upheld dispute. Unlinked, it stays and counts for nothing."""

    dispute = models.ForeignKey(Dispute, models.PROTECT, related_name="credit_links")
    document = models.ForeignKey(Invoice, models.PROTECT, related_name="credit_links")
    amount_cents = CentsField("amount")
    general_cents = CentsField(default=0, help_text="The part that is not from resettling the dispute's month.")
    is_checked = models.BooleanField(default=True, help_text="Release 0.1.0 linked without looking at amounts.")
    unlinked_at = models.DateTimeField(null=True)

    class Meta:
        ordering = ["pk"]
        constraints = [
            models.CheckConstraint(condition=Q(amount_cents__gt=0), name="credit_link_amount"),
            models.UniqueConstraint(fields=["dispute", "document"], condition=Q(unlinked_at=None), name="linked_once"),
        ]

    def __str__(self) -> str:
        return str(self.document)

    @classmethod
    def standing(cls) -> models.QuerySet["CreditLink"]:
        return cls.objects.filter(unlinked_at=None)
