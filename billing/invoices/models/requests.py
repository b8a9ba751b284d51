from django.db import models

from billing.settlement.models import Run
from customers.models import Job, User


class IssueRequest(Job):
    """A large run that a worker is to issue. The row goes when it is issued, and keeps the reason if it is not."""

    run = models.OneToOneField(Run, models.PROTECT, related_name="+")
    asked_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    shown = models.CharField(max_length=64, blank=True, default="", help_text="The digest of the effect asked for.")
    failure = models.TextField(blank=True)
