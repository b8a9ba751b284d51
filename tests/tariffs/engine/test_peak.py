from datetime import date

import pytest

from customers.values.months import Month, month_hours
from tariffs.engine.peak import PACIFIC, on_peak_hours


def peak_hours_ending(day, zone=PACIFIC, peak_zone=PACIFIC):
    day = date.fromisoformat(day)
    hours = month_hours(Month.of(day), zone)
    return [hours.local(at).hour + 1 for at in hours.of_dates(day, day) if on_peak_hours(hours, peak_zone)[at]]


@pytest.mark.parametrize(
    "day", ["2023-01-02", "2027-05-31", "2021-07-05", "2025-09-01", "2025-11-27", "2021-12-25", "2025-06-01"]
)
def test_a_holiday_or_sunday_is_off_peak_all_day(day):
    assert peak_hours_ending(day) == []


@pytest.mark.parametrize("day", ["2021-12-24", "2026-07-03", "2027-05-24", "2023-11-30", "2025-06-07", "2025-03-10"])
def test_any_other_day_is_on_peak_in_hours_ending_7_to_22(day):
    assert peak_hours_ending(day) == list(range(7, 23))


def test_an_arizona_winter_follows_the_pacific_clock_unless_the_reading_is_changed():
    arizona = "America/Phoenix"

    assert peak_hours_ending("2025-12-02", arizona) == list(range(8, 24))
    assert peak_hours_ending("2025-12-02", arizona, arizona) == list(range(7, 23))
