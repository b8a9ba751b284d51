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
from customers.queries.codes import find_by_code, get_by_code
from customers.values.units import MAX_CENTS, MONEY_PLACES
from customers.values.zones import USUAL_NAMES

MAX_LISTED = 500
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
    """Offers North America's by their usual names, then the Region/City names, and `current` if it is another."""

    def __init__(self, *, current: str = "UTC", **kwargs: Any) -> None:
        names = sorted({name for name in known_timezones() if name.startswith(REGIONS)} | {"UTC", current})
        others = [(name, name.replace("_", " ")) for name in names if name not in USUAL_NAMES]
        choices = [("", "Choose one"), ("North America", list(USUAL_NAMES.items())), ("Other", others)]
        super().__init__(**{"label": "Time zone", "choices": choices, **kwargs})


class CodeInput(forms.Select):
    """A list of the records by name or, where they are too many for one, a box to type in."""

    model: Any

    def render(self, name: str, value: Any, attrs: Any = None, renderer: Any = None) -> Any:
        records = list(self.model.objects.order_by("name", "code")[: MAX_LISTED + 1])
        if len(records) > MAX_LISTED:
            return forms.TextInput({"placeholder": "Its name or code"}).render(name, value, attrs, renderer)
        known = {record.code: record.label for record in records}
        blank = {"": "Choose one" if self.is_required else "None"}
        self.choices = list((blank | known | ({} if not value or value in known else {value: value})).items())
        return super().render(name, value, attrs, renderer)


class CodeField(forms.CharField):
    """A customer's or resource's code or name. It cleans to the record, or to None if it is optional and blank."""

    widget = CodeInput

    def __init__(self, model: Any, **kwargs: Any) -> None:
        super().__init__(max_length=200, **kwargs)
        self.model = self.widget.model = model

    def widget_attrs(self, widget: forms.Widget) -> dict[str, Any]:
        return {} if isinstance(widget, CodeInput) else super().widget_attrs(widget)

    def clean(self, value: Any) -> Any:
        text = super().clean(value)
        try:
            return (find_by_code(self.model.objects, text) or self._by_name(text)) if text else None
        except Refused as refusal:
            raise forms.ValidationError(refusal.message) from refusal

    def _by_name(self, text: str) -> Any:
        named = list(self.model.objects.filter(name__iexact=text)[:4])
        if len(named) > 1:
            raise Refused(f"Several have this name, such as {', '.join(one.label for one in named)}. Give the code.")
        return named[0] if named else get_by_code(self.model.objects, text)
