"""Stored integers (kWh, cents) are shown as people write them, in lists too."""

from collections.abc import Callable
from typing import Any

from django.contrib import admin
from django.db import models

from customers.fields import ScaledField
from customers.values.units import MONEY_PLACES, from_units


def scaled_fields(model: type[models.Model]) -> dict[str, ScaledField]:
    return {field.name: field for field in model._meta.fields if isinstance(field, ScaledField)}


def show_scaled(field: ScaledField, units: int) -> str:
    number = from_units(units, field.places)
    return f"{number if field.places == MONEY_PLACES else number.normalize():,f}"


def scaled_column(field: ScaledField) -> Callable[[Any], str | None]:
    def column(record: Any) -> str | None:
        units = getattr(record, field.name)
        return None if units is None else show_scaled(field, units)

    column.__name__ = field.name
    return admin.display(column, description=field.verbose_name, ordering=field.name)
