from django.db import models

from billing.receivables.models.applications import ItemKind, Key
from customers.fields import CentsField
from customers.models import Customer, InsertOnlyModel, User
from customers.values.units import show_money


class WriteOffRequest(InsertOnlyModel):
    """It moves no money until someone else approves it. With no item, it takes the oldest first."""

    customer = models.ForeignKey(Customer, models.PROTECT, related_name="+")
    item_kind = models.CharField(max_length=10, choices=ItemKind, blank=True)
    item_id = models.BigIntegerField(null=True)
    amount_cents = CentsField("amount")
    reason = models.TextField()
    requested_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    requested_at = models.DateTimeField()

    class Meta:
        ordering = ["-pk"]
        verbose_name = "write-off request"

    def __str__(self) -> str:
        return f"{show_money(self.amount_cents)} owed by {self.customer}"

    @property
    def item(self) -> Key | None:
        return Key(self.item_kind, self.item_id) if self.item_id else None

    @classmethod
    def waiting(cls) -> models.QuerySet["WriteOffRequest"]:
        return cls.objects.filter(decision=None)


class WriteOffDecision(InsertOnlyModel):
    request = models.OneToOneField(WriteOffRequest, models.PROTECT, related_name="decision")
    approved = models.BooleanField()
    comment = models.TextField(blank=True)
    decided_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    decided_at = models.DateTimeField()

    class Meta:
        verbose_name = "write-off decision"
