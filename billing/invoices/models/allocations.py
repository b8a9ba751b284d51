"""What staff did with undistributed pool money, and what resettlements took back."""

from django.db import models

from billing.settlement.models import Run
from customers.fields import CentsField, MonthField
from customers.models import Customer, InsertOnlyModel, User


class PoolAllocation(InsertOnlyModel):
    """Positive amounts leave the pool, and a reversal's are negative. With no shares, no customer was credited."""

    month = MonthField()
    run = models.ForeignKey(Run, models.PROTECT, related_name="+", help_text="The month's issued run at the time.")
    hour_cents = models.JSONField(help_text="Pairs of an hour's position and its cents.")
    amount_cents = CentsField()
    reason = models.TextField()
    reverses = models.ForeignKey("self", models.PROTECT, null=True, related_name="reversals")
    allocated_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    allocated_at = models.DateTimeField()

    class Meta:
        ordering = ["pk"]


class PoolShare(InsertOnlyModel):
    """One customer's part of an allocation, with the allocation's sign. Its document has the opposite one."""

    allocation = models.ForeignKey(PoolAllocation, models.PROTECT, related_name="shares")
    customer = models.ForeignKey(Customer, models.PROTECT, related_name="+")
    amount_cents = CentsField()
    working = models.TextField(blank=True)

    class Meta:
        ordering = ["pk"]
        constraints = [models.UniqueConstraint(fields=["allocation", "customer"], name="one_pool_share")]

    @property
    def once_key(self) -> str:
        """That of the document that bills it."""
        return f"pool-share:{self.pk}"
