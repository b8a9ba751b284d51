"""Closed months, with their journal as it stood. Reopening adds a row, so every earlier closing can still be read."""

from django.db import models

from customers.fields import CentsField, MonthField
from customers.models import Customer, InsertOnlyModel, User


class ClosedMonth(InsertOnlyModel):
    """Those that stand follow one another with no gap. Months before the first had no entries, and are closed too."""

    month = MonthField()
    number = models.PositiveIntegerField(help_text="Counts the times that the month has been closed.")
    accrued = models.JSONField(
        default=list, help_text="Each service month that was not fully billed, if the books were closed through this."
    )
    digest = models.CharField(max_length=64, help_text="Of its entries and `accrued`. The log has it too.")
    closed_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    closed_at = models.DateTimeField()

    class Meta:
        ordering = ["month", "number"]
        constraints = [models.UniqueConstraint(fields=["provider", "month", "number"], name="month_closed_once")]

    def __str__(self) -> str:
        return f"The books of {self.month.label}"

    @property
    def accrued_cents(self) -> int:
        return sum(own["accrued_cents"] for own in self.accrued)

    @classmethod
    def standing(cls) -> models.QuerySet["ClosedMonth"]:
        return cls.objects.filter(reopening=None)


class Reopening(InsertOnlyModel):
    closed = models.OneToOneField(ClosedMonth, models.PROTECT, related_name="reopening")
    reason = models.TextField()
    reopened_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    reopened_at = models.DateTimeField()


class ClosedEntry(InsertOnlyModel):
    """One journal entry of a closed month. It copies all that the journal prints."""

    closed = models.ForeignKey(ClosedMonth, models.PROTECT, related_name="entries", db_index=False)
    position = models.PositiveIntegerField()
    source = models.CharField(max_length=20, help_text="The kind of record that it posts.")
    source_id = models.BigIntegerField(help_text="That record. Of an accrual or its reversal, the run.")
    customer = models.ForeignKey(Customer, models.PROTECT, related_name="+", db_index=False)
    amount_cents = CentsField()
    real_date = models.DateField()
    posted_date = models.DateField()
    name = models.TextField()
    customer_code = models.TextField()
    description = models.TextField()
    reference = models.TextField(blank=True)
    postings = models.JSONField(help_text="Each an account's code and name, a service month, and the cents debited.")

    class Meta:
        ordering = ["closed_id", "position"]
        verbose_name_plural = "closed entries"
        constraints = [models.UniqueConstraint(fields=["closed", "position"], name="closed_entry_position")]
        indexes = [models.Index(fields=["source", "source_id"], name="closed_entry_source")]
