"""What moves a customer's balance besides its documents. A mistake is reversed by an opposite row."""

from typing import ClassVar

from django.db import models
from django.db.models import Q
from django.utils import timezone

from billing.receivables.models.applications import ItemKind, Key
from billing.receivables.models.requests import WriteOffRequest
from customers.fields import CentsField
from customers.models import Customer, InsertOnlyModel, User
from customers.values.dates import show_day
from customers.values.units import show_money


class Entry(InsertOnlyModel):
    item_kind: ClassVar[str]
    sign: ClassVar[int]  # of a positive amount's effect on the balance
    reverses_id: int | None

    customer = models.ForeignKey(Customer, models.PROTECT, related_name="+")
    amount_cents = CentsField("amount")
    entry_date = models.DateField("date")
    reference = models.CharField(max_length=100, blank=True)
    note = models.TextField(blank=True, help_text="For staff. On a reversal, its reason.")
    reverses = models.OneToOneField("self", models.PROTECT, null=True, related_name="reversal")
    source_name = models.TextField(blank=True, help_text="The file that it was imported from.")
    source_sha256 = models.CharField(max_length=64, blank=True)
    recorded_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    recorded_at = models.DateTimeField(default=timezone.now)

    class Meta:
        abstract = True
        ordering = ["-entry_date", "-pk"]

    def __str__(self) -> str:
        return f"{self.title} of {show_money(abs(self.amount_cents))} on {show_day(self.entry_date)}"

    @property
    def key(self) -> Key:
        return Key(self.item_kind, self.pk)

    @property
    def balance_cents(self) -> int:
        """What it adds to the customer's balance."""
        return self.sign * self.amount_cents

    @property
    def title(self) -> str:
        return f"{ItemKind(self.item_kind).label}{' reversed' if self.reverses_id else ''}"

    @property
    def is_reversed(self) -> bool:
        """In a list, `select_related("reversal")` saves a query for each row."""
        return hasattr(self, "reversal")


class Payment(Entry):
    """Positive when received from the customer, and negative when made to it."""

    item_kind, sign = "payment", -1
    IDENTITY = ("customer_id", "entry_date", "amount_cents", "reference")

    once_key = models.CharField(max_length=100, blank=True, help_text="No other payment can have it.")

    class Meta(Entry.Meta):
        constraints = [
            models.CheckConstraint(condition=~Q(amount_cents=0), name="payment_not_zero"),
            models.UniqueConstraint(fields=["provider", "once_key"], condition=~Q(once_key=""), name="payment_once"),
        ]
        indexes = [models.Index(fields=["provider", "entry_date"], name="payment_date")]

    @property
    def title(self) -> str:
        return super().title if self.reverses_id else f"Payment {'received' if self.amount_cents > 0 else 'made'}"


class OpeningReceivable(Entry):
    """What was still open, at go-live, of an invoice billed elsewhere. Negative when owed to the customer."""

    item_kind, sign = "opening", 1

    due_date = models.DateField()


class WriteOff(Entry):
    item_kind, sign = "write_off", -1

    request = models.OneToOneField(WriteOffRequest, models.PROTECT, null=True, related_name="write_off")
    adjusts = models.ForeignKey(
        "self",
        models.PROTECT,
        null=True,
        related_name="adjustments",
        help_text="The write-off that this lessens, its debt having been corrected or paid; or restores, if positive.",
    )

    @property
    def title(self) -> str:
        if not self.adjusts_id:
            return super().title
        return f"Write-off {'reversed' if self.amount_cents < 0 else 'restored'}"


ENTRY_MODELS: dict[str, type[Entry]] = {model.item_kind: model for model in (OpeningReceivable, Payment, WriteOff)}
