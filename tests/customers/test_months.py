from datetime import UTC, date, datetime
from itertools import pairwise

import numpy as np
import pytest

from customers.values.months import Month, month_hours, stretches

PACIFIC = "America/Los_Angeles"
MARCH, NOVEMBER = month_hours("2025-03", PACIFIC), month_hours("2025-11", PACIFIC)


@pytest.mark.parametrize("text", ["2025-13", "2025-6", "2025-06\n", "1969-12", "2200-01", "٢٠٢٥-06", ""])
def test_only_a_real_month_is_one(text):
    with pytest.raises(ValueError, match="not a month"):
        Month(text)


def test_months_count_across_years():
    assert Month("2024-11").through(Month("2025-01")) == ["2024-11", "2024-12", "2025-01"]
    assert (Month("2025-01").plus(-13), Month("2024-02").last_date) == ("2023-12", date(2024, 2, 29))


def test_a_clock_change_takes_or_adds_an_hour_only_where_clocks_change():
    assert (MARCH.count, NOVEMBER.count, month_hours("2025-03", "America/Phoenix").count) == (743, 721, 744)


def test_spring_has_no_third_hour():
    assert [MARCH.hour_ending(p) for p in MARCH.of_dates(date(2025, 3, 9), date(2025, 3, 9))][:3] == [
        "HE01",
        "HE02",
        "HE04",
    ]


def test_the_repeated_autumn_hour_is_two_positions():
    assert [NOVEMBER.hour_ending(position) for position in range(24, 28)] == ["HE01", "HE02", "HE02*", "HE03"]
    assert [NOVEMBER.stamp(25), NOVEMBER.stamp(26)] == ["2025-11-02T01:00-07:00", "2025-11-02T01:00-08:00"]
    assert [NOVEMBER.position_of(NOVEMBER.local(position)) for position in (25, 26)] == [25, 26]
    assert NOVEMBER.of_dates(date(2025, 11, 2), date(2025, 11, 2)) == range(24, 49)


@pytest.mark.parametrize(
    "zone", [PACIFIC, "America/St_Johns", "America/Havana", "America/Asuncion", "Australia/Sydney"]
)
def test_a_years_months_meet_with_no_hour_lost_or_named_twice(zone):
    year = [month_hours(month, zone) for month in Month("2023-01").through(Month("2023-12"))]
    assert all(first.ends_at == second.starts_at for first, second in pairwise(year))
    assert len({hours.label(position) for hours in year for position in range(hours.count)}) == 8760


def test_dates_and_periods_are_clipped_to_the_month():
    assert MARCH.of_dates(None, None) == range(743)
    assert MARCH.of_dates(date(2025, 4, 1), None) == MARCH.of_dates(None, date(2025, 2, 28)) == range(0)
    assert MARCH.overlapping(datetime(2025, 2, 1, tzinfo=UTC), datetime(2025, 3, 1, 10, tzinfo=UTC)) == range(2)
    assert MARCH.overlapping(datetime(2025, 3, 1, 9, 59, tzinfo=UTC), datetime(2025, 3, 1, 10, 1, tzinfo=UTC)) == range(
        1, 3
    )


def test_stretches_are_the_unbroken_runs():
    assert list(stretches(np.array([1, 1, 0, 0, 1], dtype=bool))) == [range(2), range(4, 5)]
