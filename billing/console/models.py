from django.db import models

from customers.fields import MonthField
from customers.models import ProviderModel


class InputsCheck(ProviderModel):
    """The last look at a month's inputs, good while its revision stays the same. It is only a cache."""

    month = MonthField()
    revision = models.BigIntegerField()
    inputs_digest = models.CharField(max_length=64)
    problems = models.JSONField(default=list, help_text="The first few of each kind.")
    problem_counts = models.JSONField(default=dict, help_text="By kind.")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["provider", "month"], name="one_inputs_check")]
