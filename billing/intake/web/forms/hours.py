"""An hour of a month, chosen as a day and an hour ending."""

from typing import Any

from django import forms

from customers.values.dates import show_day
from customers.values.months import MonthHours, show_clock


class HourInput(forms.MultiWidget):
    def __init__(self, hours: MonthHours) -> None:
        self.hours = hours
        dates = sorted({hours.local(position).date() for position in range(hours.count)})
        endings = sorted({hours.hour_ending(position) for position in range(hours.count)})
        days = forms.Select({"aria-label": "Day"}, [(day.day, f"{day:%a}, {show_day(day)}") for day in dates])
        hour = forms.Select({"aria-label": "Hour ending"}, [(name, f"{name} ({show_clock(name)})") for name in endings])
        super().__init__({"day": days, "hour": hour})

    def decompress(self, value: Any) -> list[Any]:
        if not (str(value).isdecimal() and len(str(value)) < 4 and int(value) < self.hours.count):
            return [None, None]
        return [self.hours.local(int(value)).day, self.hours.hour_ending(int(value))]

    def value_from_datadict(self, data: Any, files: Any, name: str) -> Any:
        """A program may post the hour's position instead."""
        return self.decompress(data[name]) if name in data else super().value_from_datadict(data, files, name)


class HourField(forms.Field):
    """It cleans to the hour's position."""

    def __init__(self, hours: MonthHours, **options: Any) -> None:
        super().__init__(widget=HourInput(hours), **options)
        self.hours = hours

    def to_python(self, value: Any) -> int:
        day, ending = value
        for position in range(self.hours.count):
            if (str(self.hours.local(position).day), self.hours.hour_ending(position)) == (str(day), ending):
                return position
        raise forms.ValidationError(
            "Choose an hour that this day has." if day and ending else "Choose a day and an hour."
        )
