from copy import copy
from datetime import timedelta
from typing import Any

from django.db import models

from billing.settlement.models.event_kinds import EVENT_KINDS, EventKind
from customers.fields import KwhField
from customers.models import Customer, ProviderModel, Resource, User
from customers.models.base import MonthSpan
from customers.models.dates import validate_year
from customers.values.dates import show_day


class Event(ProviderModel):
    """Covers every clock hour that it overlaps; a spill, every day. Only approved events settle."""

    Kind: Any = models.TextChoices(  # type: ignore[call-overload]
        "Kind", {value.upper(): (value, kind.label) for value, kind in EVENT_KINDS.items()}
    )

    class Status(models.TextChoices):
        REQUESTED = "requested"
        APPROVED = "approved"
        REFUSED = "refused"

    kind = models.CharField(max_length=20, choices=Kind)
    resource = models.ForeignKey(Resource, models.PROTECT, null=True, blank=True, related_name="events")
    starts_at = models.DateTimeField(validators=[validate_year])
    ends_at = models.DateTimeField(validators=[validate_year])
    hourly_kwh = KwhField("MWh each hour", null=True, blank=True)
    authority = models.CharField(max_length=200, blank=True, help_text="Who gave the directive.")
    reason = models.TextField(blank=True, max_length=2000)
    status = models.CharField(max_length=10, choices=Status, default=Status.APPROVED)
    # A request from the portal stays with the customer that made it, even if the resource is sold.
    requested_for = models.ForeignKey(Customer, models.PROTECT, null=True, blank=True, related_name="+")
    requested_by = models.ForeignKey(User, models.PROTECT, null=True, blank=True, related_name="+")
    decision_note = models.TextField(blank=True, max_length=2000)
    # Whose it is, for a personal kind: who asked, or else the one customer that held the resource when it was entered.
    customer = models.ForeignKey(Customer, models.PROTECT, null=True, blank=True, editable=False, related_name="+")
    # A request as the customer made it, whatever staff change afterwards.
    asked_starts_at = models.DateTimeField(null=True, blank=True, editable=False)
    asked_ends_at = models.DateTimeField(null=True, blank=True, editable=False)
    asked_hourly_kwh = KwhField(null=True, blank=True, editable=False)

    class Meta:
        ordering = ["-starts_at", "pk"]
        indexes = [models.Index(fields=["provider", "ends_at"], name="event_ends")]

    def __str__(self) -> str:
        subject = f" for {self.resource}" if self.resource_id else ""
        return f"{self.get_kind_display()}{subject} on {show_day(self.provider.local_date(self.starts_at))}"

    @property
    def traits(self) -> EventKind:
        return EVENT_KINDS[self.kind]

    @property
    def span(self) -> tuple[float, float]:
        """For comparing: a local time in the repeated autumn hour equals no time of another zone."""
        return self.starts_at.timestamp(), self.ends_at.timestamp()

    @property
    def terms(self) -> tuple[tuple[float, float], int | None]:
        return self.span, self.hourly_kwh

    @property
    def is_changed_by_staff(self) -> bool:
        return self.terms != self.as_asked().terms

    def as_asked(self) -> "Event":
        """A copy, not to be saved."""
        asked = copy(self)
        if self.asked_starts_at and self.asked_ends_at:
            asked.starts_at, asked.ends_at = self.asked_starts_at, self.asked_ends_at
            asked.hourly_kwh = self.asked_hourly_kwh
        return asked

    def months_affected(self) -> MonthSpan | None:
        if self.status != self.Status.APPROVED:
            return None
        return self.provider.local_month(self.starts_at), self.provider.local_month(self.ends_at - timedelta.resolution)
