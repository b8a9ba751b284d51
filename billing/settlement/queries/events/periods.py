"""An event's times as people give them: dates and hours ending in the provider's zone."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta

from billing.settlement.models import Event
from customers.errors import Refused
from customers.models import Provider
from customers.values.dates import show_day
from customers.values.months import HOUR, Month

REPEATED = "HE02*"
HOURS_ENDING = ["HE01", "HE02", REPEATED, *(f"HE{number:02}" for number in range(3, 25))]


@dataclass(frozen=True)
class HourEnding:
    date: date
    name: str

    def __str__(self) -> str:
        return f"{show_day(self.date)} {self.name}"

    @classmethod
    def holding(cls, provider: Provider, instant: datetime) -> "HourEnding":
        hours = provider.hours(provider.local_month(instant))
        return cls(provider.local_date(instant), hours.hour_ending(hours.position_of(instant)))

    def starts_at(self, provider: Provider) -> datetime:
        """Raises Refused for an hour that the day does not have."""
        hours = provider.hours(Month.of(self.date))
        for position in hours.of_dates(self.date, self.date):
            if hours.hour_ending(position) == self.name:
                return hours.start_of(position)
        if self.name.endswith("*"):
            raise Refused(
                f"{show_day(self.date)} has no {self.name}: that hour comes only on the day that clocks go back."
            )
        raise Refused(f"{show_day(self.date)} has no {self.name}: clocks go forward that day.")


def first_and_last_hours(provider: Provider, event: Event) -> tuple[HourEnding, HourEnding]:
    last_instant = event.ends_at - timedelta.resolution
    return HourEnding.holding(provider, event.starts_at), HourEnding.holding(provider, last_instant)


def first_and_last_dates(provider: Provider, event: Event) -> tuple[date, date]:
    return provider.local_date(event.starts_at), provider.local_date(event.ends_at - timedelta.resolution)


def count_hours(provider: Provider, event: Event) -> int:
    first, last = first_and_last_hours(provider, event)
    return (last.starts_at(provider) - first.starts_at(provider)) // HOUR + 1


def describe_period(provider: Provider, event: Event) -> str:
    first, last = first_and_last_hours(provider, event)
    if event.traits.whole_days:
        return " to ".join(map(show_day, sorted({first.date, last.date})))
    if first == last:
        return str(first)
    return f"{first} to {last.name if first.date == last.date else last}"


def span_of_days(provider: Provider, first_date: date, last_date: date) -> tuple[datetime, datetime]:
    first, last = provider.hours(Month.of(first_date)), provider.hours(Month.of(last_date))
    return first.start_of(first.of_dates(first_date, None).start), last.start_of(last.of_dates(None, last_date).stop)
