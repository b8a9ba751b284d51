from django.db import models

from customers.fields import MonthField
from customers.models import ProviderModel


class BlockedStart(ProviderModel):
    """An automatic month-end that could not start. It is tried again when the month's revision moves."""

    month = MonthField()
    revision = models.BigIntegerField()
    report = models.TextField()
    told_at = models.DateTimeField(null=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["provider", "month"], name="one_blocked_start")]
