from django.db import models
from django.utils import timezone

from billing.settlement.models import Run
from customers.models import ProviderModel, User


class IssueRequest(ProviderModel):
    """A large run that a worker is to issue. The row goes when it is issued, and keeps the reason if it is not."""

    run = models.OneToOneField(Run, models.PROTECT, related_name="+")
    asked_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    progress_at = models.DateTimeField(default=timezone.now)
    requeues = models.PositiveSmallIntegerField(default=0)
    failure = models.TextField(blank=True)
