"""How items are named, directed at one another and tied to their interest. None of it changes a balance."""

from typing import NamedTuple

from django.db import models
from django.db.models import Q

from billing.invoices.models import Invoice
from customers.fields import CentsField
from customers.models import Customer, InsertOnlyModel


class ItemKind(models.TextChoices):
    INVOICE = "invoice"
    OPENING = "opening", "Opening receivable"
    PAYMENT = "payment"
    WRITE_OFF = "write_off", "Write-off"


class Key(NamedTuple):
    """Names an item on an account. A reissued invoice keeps the key of the first, so its payments follow it."""

    kind: str
    id: int

    def __str__(self) -> str:
        return f"{self.kind}-{self.id}"


class Application(InsertOnlyModel):
    """An instruction to set up to this much of a credit against a debit. A negative row withdraws another."""

    customer = models.ForeignKey(Customer, models.PROTECT, related_name="+")
    debit_kind = models.CharField(max_length=10, choices=ItemKind)
    debit_id = models.BigIntegerField()
    credit_kind = models.CharField(max_length=10, choices=ItemKind)
    credit_id = models.BigIntegerField()
    amount_cents = CentsField()
    applied_date = models.DateField(help_text="The first day on which both items stood.")
    undoes = models.OneToOneField("self", models.PROTECT, null=True, related_name="undoing")
    is_directed = models.BooleanField(
        default=True, help_text="If not, it binds nothing: it tells programs where a payment went when it was recorded."
    )

    class Meta:
        ordering = ["pk"]
        constraints = [
            models.CheckConstraint(
                condition=Q(amount_cents__gt=0, undoes=None) | Q(amount_cents__lt=0, undoes__isnull=False),
                name="application_sign",
            )
        ]
        indexes = [
            models.Index(fields=[f"{side}_id", f"{side}_kind", "provider", "applied_date", "amount_cents"], name=name)
            for side, name in [("debit", "application_debit"), ("credit", "application_credit")]
        ]

    @property
    def debit(self) -> Key:
        return Key(self.debit_kind, self.debit_id)

    @property
    def credit(self) -> Key:
        return Key(self.credit_kind, self.credit_id)

    @classmethod
    def in_force(cls) -> models.QuerySet["Application"]:
        return cls.objects.filter(undoes=None, undoing=None)


class InterestCharge(InsertOnlyModel):
    """Ties a late interest document to the overdue item that it is for."""

    invoice = models.OneToOneField(Invoice, models.PROTECT, related_name="interest_charge")
    item_kind = models.CharField(max_length=10, choices=ItemKind)
    item_id = models.BigIntegerField()
    through_date = models.DateField()

    class Meta:
        ordering = ["pk"]

    @property
    def item(self) -> Key:
        return Key(self.item_kind, self.item_id)
