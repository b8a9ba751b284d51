"""The fields that pages share."""

from typing import Any

from django import forms
from django.core.validators import MinValueValidator

from customers.actions.reasons import MAX_REASON_LENGTH
from customers.actions.rules import MONTHS_STAY
from customers.errors import Refused
from customers.form_fields import DateInput, ScaledFormField
from customers.models.dates import validate_year
from customers.models.providers import known_timezones
from customers.queries.codes import get_by_code
from customers.values.units import MAX_CENTS, MONEY_PLACES

REGIONS = ("Africa/", "America/", "Antarctica/", "Asia/", "Atlantic/", "Australia/", "Europe/", "Indian/", "Pacific/")
BILLING_HELP = (
    "Invoiced: Deadband mails its invoices and tracks its payments. Fed: its lines go to your own billing system. "
    f"Internal: your own load or generation, which nobody is billed for. {MONTHS_STAY}"
)


class ReasonField(forms.CharField):
    """A reason, comment, note or message."""

    widget = forms.Textarea

    def __init__(self, **options: Any) -> None:
        super().__init__(max_length=MAX_REASON_LENGTH, **options)


class SearchField(forms.CharField):
    def __init__(self, label: str) -> None:
        super().__init__(label=label, required=False, max_length=200)


class DayField(forms.DateField):
    widget = DateInput
    default_validators = [validate_year]


class AmountField(ScaledFormField):
    """Dollars, which clean to cents."""

    def __init__(self, *, label: str = "Amount ($)", limit: int = MAX_CENTS, **options: Any) -> None:
        super().__init__(label=label, places=MONEY_PLACES, limit=limit, **options)


def above_zero(noun: str) -> MinValueValidator:
    """For a figure whose direction is chosen in words, so that no sign is mistyped."""
    return MinValueValidator(1, f"Enter {noun} above zero. The choice above gives its direction.")


class TimeZoneField(forms.ChoiceField):
    """Offers the Region/City names, and `current` if it is another."""

    def __init__(self, *, current: str = "UTC", **kwargs: Any) -> None:
        names = sorted({name for name in known_timezones() if name.startswith(REGIONS)} | {"UTC", current})
        choices = [("", "Choose one"), *((name, name.replace("_", " ")) for name in names)]
        super().__init__(label="Time zone", choices=choices, **kwargs)


class CodeField(forms.CharField):
    """A typed code, which cleans to its record, or to None if it is optional and blank."""

    def __init__(self, model: Any, **kwargs: Any) -> None:
        super().__init__(max_length=200, **kwargs)
        self.model = model

    def clean(self, value: Any) -> Any:
        code = super().clean(value)
        try:
            return get_by_code(self.model.objects, code) if code else None
        except Refused as refusal:
            raise forms.ValidationError(refusal.message) from refusal
