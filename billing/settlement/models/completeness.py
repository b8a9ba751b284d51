from django.db import models

from billing.settlement.models.runs import Run
from customers.models import InsertOnlyModel


class RunCompleteness(InsertOnlyModel):
    """The completeness check as a run began. It moves no money, so it is in neither digest. Older runs have none."""

    run = models.OneToOneField(Run, models.PROTECT, related_name="completeness")
    revision = models.BigIntegerField(help_text="The month's. While it stays the same, so does the listed energy.")
    text = models.TextField()
