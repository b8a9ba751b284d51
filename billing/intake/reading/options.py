from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from typing import Any, Self
from zoneinfo import ZoneInfo

from billing.intake.reading.errors import Unreadable
from customers.values.months import Month
from tariffs.engine.peak import PACIFIC

# Each option's values, in the words that a screen offers them in.
CHOICES: dict[str, dict[str, str]] = {
    "stamps": {"beginning": "Each time begins its interval", "ending": "Each time ends its interval"},
    "unit": {
        "MWh": "Energy in MWh",
        "kWh": "Energy in kWh",
        "MW": "Average power in MW",
        "kW": "Average power in kW",
        "price": "Prices in $/MWh",
    },
    "clock": {
        "prevailing": "Local time, with daylight saving",
        "standard": "Local standard time all year",
        "utc": "UTC",
    },
    "dates": {"mdy": "Month first: 03/04 is March 4", "dmy": "Day first: 03/04 is 3 April"},
    "hour_25": {"repeated": "Hour 25 is the second 01:00 to 02:00", "last": "Hour 25 is the day's last hour"},
    "decimal": {"point": "Decimal point: 1.200 is 1.2", "comma": "Decimal comma: 1.200 is 1200"},
}


@dataclass(frozen=True)
class ReadOptions:
    """What a file may not say for itself. An empty option is left to the file."""

    timezone: str
    stamps: str = ""
    unit: str = ""
    clock: str = ""
    dates: str = ""
    hour_25: str = ""
    decimal: str = ""
    sheet: str = ""
    month: str = ""
    series: str = ""
    peak_timezone: str = PACIFIC

    def __post_init__(self) -> None:
        for option, choices in CHOICES.items():
            if (value := getattr(self, option)) and value not in choices:
                raise ask(option, f"'{value}' is not one of the choices.")
        for zone in (self.timezone, self.peak_timezone):
            try:
                ZoneInfo(zone)
            except (KeyError, ValueError, OSError):
                raise Unreadable(f"'{zone}' is not a time zone. Name one such as America/Los_Angeles.") from None
        if self.month:
            try:
                Month(self.month)
            except ValueError as error:
                raise Unreadable(str(error)) from None

    def to_json(self) -> dict[str, str]:
        return {option: value for option, value in asdict(self).items() if value}

    @classmethod
    def from_json(cls, saved: Mapping[str, Any], **overrides: Any) -> Self:
        """Keys that are not options are ignored, so a form's or a command's values can be passed whole."""
        given = {**saved, **overrides}
        return cls(**{field.name: str(given[field.name]) for field in fields(cls) if given.get(field.name)})


def ask(option: str, cause: str, line: int | None = None) -> Unreadable:
    return Unreadable(cause, line=line, option=option, choices=CHOICES[option])
