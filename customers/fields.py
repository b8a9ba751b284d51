"""Model fields for months, exact quantities and packed hourly arrays."""

from base64 import b64decode, b64encode
from typing import Any

from django.core.exceptions import ValidationError
from django.db import models

from customers.form_fields import MonthFormField, PercentFormField, ScaledFormField
from customers.values import units
from customers.values.months import Month
from customers.values.packing import Packed


class MonthField(models.Field):
    """Stored as `YYYY-MM`, read as a Month."""

    _pyi_private_set_type: str
    _pyi_private_get_type: Month
    _pyi_lookup_exact_type: str
    empty_strings_allowed = False

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **{**kwargs, "max_length": 7})

    def get_internal_type(self) -> str:
        return "CharField"

    def from_db_value(self, value: str | None, *_: Any) -> Month | None:
        return None if value is None else Month(value)

    def to_python(self, value: Any) -> Month | None:
        try:
            return Month(str(value)) if value else None
        except ValueError as error:
            raise ValidationError(str(error)) from None

    def get_prep_value(self, value: Any) -> str | None:
        return None if value is None else "".join(Month(value))

    def formfield(self, *args: Any, **kwargs: Any) -> Any:
        return super().formfield(**{"form_class": MonthFormField, **kwargs})


class ScaledField(models.BigIntegerField):
    """A whole number of 10**-places, which forms show as a decimal."""

    places: int
    limit: int

    def formfield(self, *args: Any, **kwargs: Any) -> Any:
        options = {"form_class": ScaledFormField, "places": self.places, "limit": self.limit, **kwargs}
        return models.Field.formfield(self, **options)


class KwhField(ScaledField):
    """kWh shown as MWh, or kW shown as MW."""

    places, limit = units.MWH_PLACES, 10**13


class CentsField(ScaledField):
    places, limit = units.MONEY_PLACES, units.MAX_CENTS


class PriceField(ScaledField):
    places, limit = units.PRICE_PLACES, units.MAX_PRICE


class PercentField(ScaledField):
    """Parts per million, shown as a percent."""

    places, limit = units.LIMIT_PERCENT_PLACES, 1000 * 10**units.LIMIT_PERCENT_PLACES

    def formfield(self, *args: Any, **kwargs: Any) -> Any:
        return super().formfield(**{"form_class": PercentFormField, **kwargs})


class MultiplierField(ScaledField):
    places, limit = units.MULTIPLIER_PLACES, 1_000_000 * 10**units.MULTIPLIER_PLACES


class PackedField(models.Field):
    """Holds a Packed; customers.values.packing has the format."""

    _pyi_private_set_type: Packed
    _pyi_private_get_type: Packed
    empty_strings_allowed = False

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **{**kwargs, "editable": False})

    def get_internal_type(self) -> str:
        return "BinaryField"

    def from_db_value(self, value: bytes | memoryview | None, *_: Any) -> Packed | None:
        return None if value is None else Packed(bytes(value))

    def to_python(self, value: Any) -> Any:
        return Packed(b64decode(value)) if isinstance(value, str) else value

    def get_db_prep_value(self, value: Packed | None, connection: Any, prepared: bool = False) -> Any:
        return None if value is None else connection.Database.Binary(value.stored)

    def value_to_string(self, obj: models.Model) -> str:
        return b64encode(self.value_from_object(obj).stored).decode()
