import json
from typing import Any

from django.db import models

from customers.fields import MonthField
from customers.models.base import InsertOnlyModel
from customers.models.users import User


class Activity(InsertOnlyModel):
    """One entry of a provider's hash-chained log.

    `entry` is canonical JSON kept as text, since JSONB would rewrite it, and `hash` is the SHA-256 of
    the previous hash followed by that text. The other columns repeat parts of it for searching.
    """

    sequence = models.PositiveBigIntegerField()
    occurred_at = models.DateTimeField()
    user = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    actor_name = models.CharField("who", max_length=500)
    channel = models.CharField(max_length=20)
    action = models.CharField(max_length=60)
    subject_type = models.CharField(max_length=60, blank=True)
    subject_id = models.CharField(max_length=40, blank=True)
    summary = models.TextField()
    reason = models.TextField(blank=True)
    entry = models.TextField()
    hash = models.CharField(max_length=64)

    class Meta:
        ordering = ["-sequence"]
        verbose_name = "activity"
        verbose_name_plural = "activity log"
        constraints = [models.UniqueConstraint(fields=["provider", "sequence"], name="activity_sequence")]
        indexes = [
            models.Index(fields=["provider", "subject_type", "subject_id"], name="activity_subject"),
            models.Index(fields=["provider", "action", "sequence"], name="activity_action"),
            models.Index(fields=["provider", "occurred_at", "sequence"], name="activity_time"),
            models.Index(fields=["provider", "user", "sequence"], name="activity_user"),
        ]

    def __str__(self) -> str:
        return self.summary

    @property
    def content(self) -> dict[str, Any]:
        return dict(json.loads(self.entry))


class InputChange(InsertOnlyModel):
    """Something that feeds these months changed. A month's revision is the newest row that covers it."""

    first_month = MonthField(null=True)
    last_month = MonthField(null=True)

    class Meta:
        indexes = [models.Index(fields=["provider", "-id"], name="input_change_newest")]
