from typing import Any

from django.db import models

from customers.models import ProviderModel, Series
from customers.models.base import MonthSpan, unique_within_provider, validate_code


class PriceIndex(ProviderModel):
    """A named $/MWh series: a market price, the provider's actual cost, or its disposal cost."""

    code = models.CharField(max_length=64, validators=[validate_code], help_text="Names the index in files.")
    name = models.CharField(max_length=200, blank=True)
    series = models.OneToOneField(Series, models.PROTECT, related_name="index", editable=False, blank=True)

    class Meta:
        ordering = ["code"]
        verbose_name_plural = "price indexes"
        constraints = [unique_within_provider("code", name="index_code", message="This code is already in use.")]

    def __str__(self) -> str:
        return self.code

    def save(self, *args: Any, **kwargs: Any) -> None:
        if self.series_id is None:
            self.series = Series.objects.get_or_create(kind=Series.Kind.PRICE, name=self.code)[0]
        super().save(*args, **kwargs)

    def months_affected(self) -> MonthSpan:
        return None, None
