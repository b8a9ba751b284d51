from django.db import models

from customers.fields import MonthField
from customers.models.base import MonthSpan, ProviderModel, unique_within_provider


class OffsetReading(ProviderModel):
    """Whose penalty the offset rule waives, from a month on. Before the first, it is the smaller."""

    class Waives(models.TextChoices):
        SMALLER = "smaller", "The side with the smaller penalty (generators on a tie)"
        GENERATOR = "generator", "Always the generators"
        LOAD = "load", "Always the loads"

    start_month = MonthField("from month")
    offset_waives = models.CharField("the offset rule waives", max_length=10, choices=Waives, default=Waives.SMALLER)

    class Meta:
        ordering = ["start_month"]
        constraints = [
            unique_within_provider("start_month", name="offset_reading_month", message="That month has a reading.")
        ]

    def __str__(self) -> str:
        return f"Offset rule from {self.start_month.label}"

    def months_affected(self) -> MonthSpan:
        return self.start_month, None

    @classmethod
    def in_month(cls, month: str) -> str:
        reading = cls.objects.filter(start_month__lte=month).last()
        return reading.offset_waives if reading else cls.Waives.SMALLER.value
