"""On-peak hours: hours ending 07 to 22, Monday to Saturday, except the six NERC holidays."""

from calendar import MONDAY, SUNDAY, THURSDAY
from datetime import date, datetime, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np

from customers.values.months import MonthHours
from customers.values.units import Bools

PACIFIC = "America/Los_Angeles"


@lru_cache(maxsize=64)
def holidays(year: int) -> frozenset[date]:
    def first(weekday: int, month: int, day: int) -> date:
        earliest = date(year, month, day)
        return earliest + timedelta((weekday - earliest.weekday()) % 7)

    fixed = [date(year, 1, 1), date(year, 7, 4), date(year, 12, 25)]
    observed = [day + timedelta(day.weekday() == SUNDAY) for day in fixed]
    return frozenset([*observed, first(MONDAY, 5, 25), first(MONDAY, 9, 1), first(THURSDAY, 11, 22)])


def is_on_peak(hour_start: datetime, peak_timezone: str = PACIFIC) -> bool:
    local = hour_start.astimezone(ZoneInfo(peak_timezone))
    return 6 <= local.hour < 22 and local.weekday() != SUNDAY and local.date() not in holidays(local.year)


@lru_cache(maxsize=256)
def on_peak_hours(hours: MonthHours, peak_timezone: str = PACIFIC) -> Bools:
    mask = np.array([is_on_peak(hours.start_of(position), peak_timezone) for position in range(hours.count)])
    mask.flags.writeable = False
    return mask
