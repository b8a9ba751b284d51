from collections.abc import Collection
from typing import Any, ClassVar, Self

from django.core.validators import RegexValidator
from django.db import models

from customers.access.tenancy import ProviderManager, guard_write
from customers.models.providers import Provider
from customers.values.months import Month

# The first and last month that something bears on. None is open-ended.
MonthSpan = tuple[Month | None, Month | None]

validate_code = RegexValidator(r"\A[^\s\x00-\x1f]([^\x00-\x1f]*\S)?\Z", "Use one line, with no space at either end.")


class ProviderModel(models.Model):
    """A row of one provider. It takes the provider in scope when first saved."""

    provider = models.ForeignKey(Provider, models.PROTECT, related_name="+", editable=False)

    objects: ClassVar[ProviderManager[Self]] = ProviderManager()
    # Provider fields that can no longer change once there is a row of this model.
    locks_settings: ClassVar[tuple[str, ...]] = ()

    class Meta:
        abstract = True

    def save(self, *args: Any, **kwargs: Any) -> None:
        guard_write(self)
        super().save(*args, **kwargs)

    def delete(self, *args: Any, **kwargs: Any) -> tuple[int, dict[str, int]]:
        guard_write(self)
        return super().delete(*args, **kwargs)

    def clean_fields(self, exclude: Collection[str] | None = None) -> None:
        guard_write(self)
        super().clean_fields(exclude)

    def months_affected(self) -> MonthSpan | None:
        """The months whose settlement this row feeds, or None if it moves no money."""
        return None


class InsertOnlyModel(ProviderModel):
    """The database refuses to update or delete these; see customers.platform.insert_only."""

    class Meta:
        abstract = True


def unique_within_provider(*fields: str, name: str, message: str) -> models.UniqueConstraint:
    return models.UniqueConstraint(fields=["provider", *fields], name=name, violation_error_message=message)
