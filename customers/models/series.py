from enum import IntEnum
from typing import Any

from django.db import models
from django.db.models import Max, QuerySet
from django.utils import timezone

from customers.fields import MonthField, PackedField
from customers.models.base import InsertOnlyModel, ProviderModel, unique_within_provider, validate_code
from customers.models.users import User
from customers.values.zones import Clock, Offset


class Quality(IntEnum):
    MISSING = 0
    ACTUAL = 1
    ESTIMATED = 2


class Series(ProviderModel):
    """A schedule, a meter or a market schedule, in kWh, or the values of a price index, in 10⁻⁵ $/MWh."""

    class Kind(models.TextChoices):
        SCHEDULE = "schedule"
        METER = "meter"
        PRICE = "price"
        MARKET = "market", "Market schedule"

    kind = models.CharField(max_length=10, choices=Kind)
    name = models.CharField(max_length=200, validators=[validate_code])

    class Meta:
        ordering = ["name", "kind"]
        verbose_name_plural = "series"
        constraints = [
            unique_within_provider("kind", "name", name="series_name", message="This name is already in use.")
        ]

    def __str__(self) -> str:
        return f"{self.name} ({self.get_kind_display().lower()})"


class Source(InsertOnlyModel):
    """Where hourly values came from: a file, or a person with a reason."""

    class Kind(models.TextChoices):
        FILE = "file"
        API = "api", "API"
        EDIT = "edit"
        ESTIMATE = "estimate"
        REVERT = "revert"

    kind = models.CharField(max_length=10, choices=Kind)
    name = models.CharField(max_length=255, help_text="The file's name, or the method.")
    file_sha256 = models.CharField(max_length=64, blank=True)
    reason = models.TextField(blank=True)
    created_by = models.ForeignKey(User, models.PROTECT, null=True, blank=True, related_name="+")
    created_at = models.DateTimeField(default=timezone.now)
    keeps_fine_values = models.BooleanField(default=True, help_text="0.1.0 rounded each value to a whole kWh.")

    def __str__(self) -> str:
        return self.name


class SeriesVersion(InsertOnlyModel):
    """One month of a series. The newest is current.

    `hours` holds `value`, `quality` and `source` (each hour's Source id), and the arrays of a `Fine` where there is
    one. A missing hour's value is 0, so `quality` must be read with it. Its source is 0, or the one that cleared it.
    """

    series = models.ForeignKey(Series, models.PROTECT, related_name="versions", db_index=False)
    month = MonthField()
    number = models.PositiveIntegerField()
    source = models.ForeignKey(Source, models.PROTECT, related_name="versions")
    hours = PackedField()
    digest = models.CharField(max_length=64, help_text="Of the values and qualities, wherever they came from.")
    rest_digest = models.CharField(max_length=64, blank=True, default="", help_text="Of any fractions of a kWh.")
    intervals_digest = models.CharField(max_length=64, blank=True, default="", help_text="Of any intervals.")
    missing_hours = models.PositiveSmallIntegerField()
    estimated_hours = models.PositiveSmallIntegerField()
    lowest = models.BigIntegerField(null=True)
    highest = models.BigIntegerField(null=True)

    locks_settings = ("timezone",)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["series", "month", "number"], name="series_version_number")]
        indexes = [models.Index(fields=["provider", "month", "series", "id"], name="series_version_month")]

    def __str__(self) -> str:
        return f"{self.series} {self.month} version {self.number}"

    @classmethod
    def current(cls, month: str, **filters: object) -> QuerySet["SeriesVersion"]:
        """The newest version of each series that has any in the month."""
        newest = cls.objects.filter(month=month, **filters).values("series").annotate(newest=Max("pk"))
        return cls.objects.filter(pk__in=newest.values("newest"))


class MonthClock(InsertOnlyModel):
    """The clock that a month's hours were first stored on. The month keeps it, however its zone's rules change."""

    month = MonthField()
    starts_at = models.DateTimeField()
    hour_count = models.PositiveSmallIntegerField()
    offsets = models.JSONField(help_text="Each an Offset of customers.values.zones.")

    locks_settings = ("timezone",)

    class Meta:
        constraints = [unique_within_provider("month", name="one_month_clock", message="This month has a clock.")]

    @classmethod
    def of(cls, month: str, clock: Clock, **owner: Any) -> "MonthClock":
        return cls(month=month, starts_at=clock.starts_at, hour_count=clock.hour_count, offsets=clock.offsets, **owner)

    @property
    def clock(self) -> Clock:
        return Clock(self.hour_count, tuple(Offset(*each) for each in self.offsets))
