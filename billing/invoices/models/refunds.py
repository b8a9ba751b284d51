from django.db import models
from django.db.models import Q
from django.utils import timezone

from billing.settlement.models import Run
from customers.fields import MonthField
from customers.models import Job, ProviderModel, User


class RefundOrder(Job):
    """An order to resettle a range of issued months. The tariff versions that cite its reference carry it out."""

    reference = models.CharField("order", max_length=200)
    first_month = MonthField()
    last_month = MonthField()
    with_interest = models.BooleanField(default=False)
    recorded_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    recorded_at = models.DateTimeField(default=timezone.now)
    started_at = models.DateTimeField(null=True, help_text="When its range was first resettled.")
    withdrawn_at = models.DateTimeField(null=True)

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        return self.reference

    @property
    def months_label(self) -> str:
        return " to ".join(dict.fromkeys([self.first_month.label, self.last_month.label]))


class RefundMonth(ProviderModel):
    """One month of an order. It is open until a resettlement is issued for it, or the order is withdrawn."""

    class Step(models.TextChoices):
        SETTLE = "settle", "Waiting to settle"
        APPROVE = "approve", "Approving"
        ISSUE = "issue", "Issuing"

    order = models.ForeignKey(RefundOrder, models.PROTECT, related_name="months")
    month = MonthField()
    is_open = models.BooleanField(default=True)
    issued_run = models.OneToOneField(Run, models.PROTECT, null=True, related_name="refund_month")

    # What a person has asked the workers to do next, in their name.
    step = models.CharField(max_length=10, choices=Step, blank=True)
    step_run = models.ForeignKey(Run, models.PROTECT, null=True, related_name="+")
    asked_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    shown = models.CharField(max_length=64, blank=True, default="", help_text="The digest of the effect asked for.")
    comment = models.TextField(blank=True)
    late_reason = models.TextField(blank=True)
    failure = models.TextField(blank=True)

    class Meta:
        ordering = ["month"]
        constraints = [
            # A month's difference cannot be split between two orders.
            models.UniqueConstraint(fields=["provider", "month"], condition=Q(is_open=True), name="one_open_refund")
        ]
