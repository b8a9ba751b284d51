"""What to tell of a month whose time zone's rules have changed."""

from datetime import timedelta
from zoneinfo import ZoneInfo

from customers.models import MonthClock, Provider, SeriesVersion
from customers.values.months import Month, hours_in
from customers.values.wording import count_of


def say_kept_clock(provider: Provider, month: Month) -> str | None:
    if (kept := provider.kept_clocks.get(month)) is None:
        return None
    today = hours_in(ZoneInfo(provider.timezone), month)
    late_hours = (kept.starts_at - today.starts_at) // timedelta(hours=1)
    start = (
        f", and starts {count_of(abs(late_hours), 'hour')} {'later' if late_hours > 0 else 'earlier'}"
        if late_hours
        else ""
    )
    return (
        f"The rules of {provider.timezone} have changed since hours were first stored for this month, or one beside "
        f"it. It keeps its clock: it has {kept.hour_count} hours where today's rules give {today.count}{start}. Every "
        "hour is billed in exactly one month. Times with no offset from UTC are read on that clock, so check them."
    )


def why_miscounted(provider: Provider, month: Month) -> str | None:
    """Hours from before clocks were stored get none if no rules at hand give their month that length."""
    if MonthClock.objects.filter(month=month).exists():
        return None
    stored, count = SeriesVersion.objects.filter(month=month).first(), provider.hours(month).count
    stored_count = len(stored.hours["value"]) if stored else count
    return None if stored_count == count else say_miscounted(month, stored_count, count)


def say_miscounted(month: Month, stored_count: int, count: int) -> str:
    return (
        f"{month.label} was stored with {stored_count} hours, but has {count} under the installed time zone rules. "
        "Whoever runs Deadband must migrate once with its earlier rules: see Time zones in the manual."
    )
