"""Form fields that several pages about providers and people share."""

from typing import Any

from django import forms

from customers.models.providers import known_timezones

REGIONS = ("Africa/", "America/", "Antarctica/", "Asia/", "Atlantic/", "Australia/", "Europe/", "Indian/", "Pacific/")


class TimeZoneField(forms.ChoiceField):
    """Offers the Region/City names, and `current` if it is another."""

    def __init__(self, *, current: str = "UTC", **kwargs: Any) -> None:
        names = sorted({name for name in known_timezones() if name.startswith(REGIONS)} | {"UTC", current})
        choices = [("", "Choose one"), *((name, name.replace("_", " ")) for name in names)]
        super().__init__(label="Time zone", choices=choices, **kwargs)


class ReasonField(forms.CharField):
    def __init__(self, **kwargs: Any) -> None:
        super().__init__(max_length=500, **kwargs)
