"""What a row needs for customers.platform.jobs to work on it in the background."""

from typing import Any, ClassVar, Self

from django.db import models
from django.utils import timezone

from customers.models.base import ProviderModel
from customers.models.users import User


class Job(ProviderModel):
    """Each time that it is queued allows one try, so it is free to claim while `tries` has not passed `requeues`."""

    progress_at = models.DateTimeField(default=timezone.now)
    tries = models.PositiveSmallIntegerField(default=0, help_text="A worker claims the job by raising this.")
    requeues = models.PositiveSmallIntegerField(default=0)

    # Columns that a worker sets with its claim.
    WHEN_CLAIMED: ClassVar[dict[str, Any]] = {}

    class Meta:
        abstract = True


class RequestedJob(Job):
    """A job that someone asks for, and that has no states of its own."""

    class State(models.TextChoices):
        WAITING = "waiting"
        WORKING = "working"
        DONE = "done"
        FAILED = "failed"

    ACTIVE = (State.WAITING, State.WORKING)
    WHEN_CLAIMED = {"state": State.WORKING}

    requested_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    requested_at = models.DateTimeField(default=timezone.now)
    state = models.CharField(max_length=10, choices=State, default=State.WAITING)
    percent_done = models.PositiveSmallIntegerField(default=0)
    finished_at = models.DateTimeField(null=True)
    failure = models.TextField(blank=True)

    class Meta:
        abstract = True
        ordering = ["-pk"]

    @property
    def is_active(self) -> bool:
        return self.state in self.ACTIVE

    @classmethod
    def active(cls) -> models.QuerySet[Self]:
        return cls.objects.filter(state__in=cls.ACTIVE)
