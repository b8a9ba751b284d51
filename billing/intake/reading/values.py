"""Single cells of a table. Each parser raises ValueError, with a message for the user, on blank or bad text."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from functools import lru_cache

from billing.intake.reading.spelling.dates import Time, read_moment, read_month
from billing.intake.reading.spelling.numbers import read_number, tidy
from customers.values.zones import zone_named

YES = frozenset({"yes", "y", "true", "t", "1", "1.0", "x", "✓"})
NO = frozenset({"no", "n", "false", "f", "0", "0.0", ""})
MAX_DIGITS = 18


def parse_date(text: str, dates: str = "") -> date:
    """A spreadsheet may have added a midnight to it."""
    day, clock = read_moment(text, dates)
    if clock and clock.seconds:
        raise ValueError(f"'{text[:60]}' has a time of day, where only a date belongs.")
    return day


def parse_month(text: str, dates: str = "") -> date:
    """Its first day, or else the day that stands for it: a spreadsheet turns 2025-06 into a date."""
    with suppress(ValueError):
        return parse_date(text, dates)
    return read_month(text)


@lru_cache(maxsize=8192)
def parse_instant(text: str, timezone: str, dates: str = "") -> datetime:
    """In UTC. A time with no offset is on the zone's prevailing clock, and a bare date is its midnight."""
    day, clock = read_moment(text, dates)
    clock = clock or Time(0)
    if clock.numbered or clock.repeat or clock.seconds > 86400:
        raise ValueError(f"'{text[:60]}' needs a time of day, such as 14:00.")
    wall = datetime.combine(day, time(), UTC) + timedelta(seconds=clock.seconds, microseconds=clock.microseconds)
    if clock.offset is not None:
        return wall - timedelta(minutes=clock.offset)
    zone = zone_named(clock.zone or timezone)
    first, second = (wall.replace(tzinfo=zone, fold=fold).astimezone(UTC) for fold in (0, 1))
    if first != second:
        trouble = "happens twice" if first < second else "does not exist"
        raise ValueError(f"'{text[:60]}' {trouble}, because the clocks change. Add its offset from UTC.")
    return first


def parse_yes_no(text: str) -> bool:
    """Blank is no."""
    if (word := tidy(text).lower()) not in YES | NO:
        raise ValueError(f"'{text[:60]}' is neither yes nor no.")
    return word in YES


def parse_number(text: str, decimal: str = "point") -> Decimal:
    """An accounting format shows zero as `$ -`. A bare dash may mean that it is not known."""
    number = Decimal(0) if re.fullmatch(r"\$ *-|- *\$", tidy(text)) else read_number(text, decimal or "point")
    if number is None:
        raise ValueError(f"'{text[:60]}' is not a number.")
    if number.copy_abs() >= 10**MAX_DIGITS:
        raise ValueError(f"'{text[:60]}' is too large.")
    return number
