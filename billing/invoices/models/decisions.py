from django.db import models

from billing.settlement.models import Run
from customers.fields import MonthField
from customers.models import InsertOnlyModel, User


class Decision(InsertOnlyModel):
    """An approval or rejection of one run's exact figures. A rejection reaches every run with the same figures."""

    run = models.ForeignKey(Run, models.PROTECT, related_name="decisions")
    approved = models.BooleanField()
    results_digest = models.CharField(max_length=64)
    effect_digest = models.CharField(
        max_length=64,
        blank=True,
        default="",
        help_text="Of the amounts and postings approved. Release 0.1.0 kept none.",
    )
    comment = models.TextField(blank=True)
    late_reason = models.TextField(blank=True, help_text="Why a month past the time limit is billed again.")
    decided_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    decided_at = models.DateTimeField()
    not_invoiced = models.JSONField(
        default=dict, help_text="By id, each customer that was approved as fed or internal."
    )

    class Meta:
        ordering = ["pk"]


class NotRebilled(InsertOnlyModel):
    """Staff reviewed this run of an issued month, and chose not to bill its differences."""

    run = models.OneToOneField(Run, models.PROTECT, related_name="not_rebilled")
    month = MonthField()
    reason = models.TextField()
    reviewed_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    reviewed_at = models.DateTimeField()

    class Meta:
        ordering = ["pk"]
        verbose_name = "review without rebilling"
        verbose_name_plural = "reviews without rebilling"
