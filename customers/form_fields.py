"""Form fields that show what people type (MWh, dollars, a month) and clean to what is stored."""

import re
from decimal import Decimal
from typing import Any

from django import forms

from customers.values.months import Month
from customers.values.units import LIMIT_PERCENT_PLACES, from_units, to_units


class ScaledFormField(forms.Field):
    """A decimal on the page and a whole number of 10**-places once cleaned."""

    def __init__(self, *, places: int, limit: int = 10**15, **kwargs: Any) -> None:
        self.places = places
        self.limit = limit
        super().__init__(**kwargs)

    def widget_attrs(self, widget: forms.Widget) -> dict[str, str]:
        return {"inputmode": "decimal", "autocomplete": "off"}

    def prepare_value(self, value: Any) -> Any:
        if not isinstance(value, int):
            return value
        number = from_units(value, self.places)
        return f"{number if self.places == 2 else number.normalize():f}"

    def to_python(self, value: Any) -> int | None:
        text = "" if value is None else str(value).strip().replace("−", "-").replace("$", "")
        if not text:
            return None
        if not re.fullmatch(r"[-+]?(([1-9]\d{0,2}(,\d{3}){1,5}|\d{1,18})(\.\d{0,9})?|\.\d{1,9})", text):
            raise forms.ValidationError("Enter a number such as 1250.5, with a point for decimals.")
        number = Decimal(text.replace(",", ""))
        units = to_units(number, self.places)
        if from_units(units, self.places) != number:
            raise forms.ValidationError(f"Use at most {self.places} decimal places.")
        if abs(units) > self.limit:
            raise forms.ValidationError(f"The limit is ±{from_units(self.limit, self.places).normalize():,f}.")
        return units

    def has_changed(self, initial: Any, data: Any) -> bool:
        try:
            return bool(initial != self.to_python(data))
        except forms.ValidationError:
            return True


class PercentFormField(ScaledFormField):
    """Typed with or without its sign. By default it cleans to parts per million."""

    def __init__(self, *, places: int = LIMIT_PERCENT_PLACES, limit: int | None = None, **kwargs: Any) -> None:
        super().__init__(places=places, limit=limit or 1000 * 10**places, **kwargs)

    def to_python(self, value: Any) -> int | None:
        text = "" if value is None else str(value).strip()
        if "$" in text or text == "%":
            raise forms.ValidationError("Enter a percent, such as 7.5 or 7.5%.")
        return super().to_python(text.removesuffix("%"))


class MonthInput(forms.TextInput):
    input_type = "month"


class MonthFormField(forms.Field):
    widget = MonthInput

    def widget_attrs(self, widget: forms.Widget) -> dict[str, str]:
        return {"placeholder": "YYYY-MM"}

    def to_python(self, value: Any) -> Month | None:
        if value in self.empty_values:
            return None
        try:
            return Month(str(value).strip())
        except ValueError as error:
            # As a parameter, because the message quotes what was typed and may be %-formatted again.
            raise forms.ValidationError("%(cause)s", params={"cause": str(error)}) from None


class DateInput(forms.DateInput):
    input_type = "date"

    def __init__(self, attrs: dict[str, Any] | None = None) -> None:
        super().__init__(attrs, format="%Y-%m-%d")
