from django.db import models
from django.utils import timezone

from billing.settlement.models import Run
from customers.models import Job, User


class Bundle(Job):
    """A request for a run's audit bundle, and the stored zip once it is built."""

    class State(models.TextChoices):
        BUILDING = "building"
        READY = "ready"
        FAILED = "failed"

    run = models.ForeignKey(Run, models.PROTECT, related_name="bundles")
    with_sources = models.BooleanField(default=False)
    requested_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    requested_at = models.DateTimeField(default=timezone.now)

    state = models.CharField(max_length=10, choices=State, default=State.BUILDING)
    percent_done = models.PositiveSmallIntegerField(default=0)
    failure = models.TextField(blank=True)
    sha256 = models.CharField(max_length=64, blank=True)
    size_bytes = models.PositiveBigIntegerField(null=True)

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        return f"the audit bundle of {self.run}"

    @property
    def file_name(self) -> str:
        return f"{self.provider.slug}-{self.run.month}-run-{self.run.number}.zip"

    @property
    def is_building(self) -> bool:
        return self.state == self.State.BUILDING
