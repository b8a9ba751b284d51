"""What staff have decided about single items."""

from django.db import models
from django.utils import timezone

from billing.receivables.models.applications import ItemKind, Key
from billing.receivables.models.entries import WriteOff
from customers.fields import CentsField
from customers.models import Customer, InsertOnlyModel, User


class ItemChoice(InsertOnlyModel):
    customer = models.ForeignKey(Customer, models.PROTECT, related_name="+")
    item_kind = models.CharField(max_length=10, choices=ItemKind)
    item_id = models.BigIntegerField()
    chosen_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    chosen_at = models.DateTimeField(default=timezone.now)

    class Meta:
        abstract = True
        ordering = ["pk"]

    @property
    def item(self) -> Key:
        return Key(self.item_kind, self.item_id)


class PayOutMark(ItemChoice):
    """From its day, a credit is kept to be paid out or, if not `pay_out`, settles open items again."""

    marked_date = models.DateField()
    pay_out = models.BooleanField()
    kept_cents = CentsField(default=0, help_text="What there was to keep, when it was marked.")


class InterestWaiver(ItemChoice):
    """No more late interest is charged on the item. One made with a write-off ends when that is reversed."""

    reason = models.TextField()
    write_off = models.ForeignKey(WriteOff, models.PROTECT, null=True, related_name="waivers")

    @classmethod
    def standing(cls) -> models.QuerySet["InterestWaiver"]:
        return cls.objects.filter(write_off__reversal=None)
