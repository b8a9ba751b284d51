from datetime import date, timedelta
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tariffs.interest import MissingRate, accrue_interest, quarter_of

RATES = {f"{year}-Q{quarter}": 75_000 for year in (2024, 2025, 2026) for quarter in (1, 2, 3, 4)}
DUE, PAID = date(2025, 8, 15), date(2025, 10, 20)


def working(cents=10_000_000, due=DUE, through=PAID, rates=RATES, payments=()):
    stretches = accrue_interest(cents, due_date=due, through_date=through, rates=rates, payments=payments)
    return [(own.balance_cents, own.days, own.interest_cents) for own in stretches]


def test_interest_joins_the_balance_at_the_quarters_end():
    assert working() == [(10_000_000, 46, 94_521), (10_094_521, 20, 41_484)]


def test_a_refund_earns_the_same_with_the_opposite_sign():
    assert working(-10_000_000) == [(-10_000_000, 46, -94_521), (-10_094_521, 20, -41_484)]


def test_nothing_accrues_through_the_due_date_and_no_rate_is_needed():
    assert working(through=DUE, rates={}) == []
    assert working(rates={}, payments=[(DUE, 10_000_000)]) == []


def test_a_part_payment_goes_to_interest_first():
    assert working(payments=[(date(2025, 9, 15), 5_000_000)]) == [
        (10_000_000, 31, 63_699),
        (5_063_699, 15, 15_607),
        (5_079_306, 20, 20_874),
    ]


def test_a_payment_smaller_than_the_interest_leaves_the_balance_and_its_stretch_whole():
    assert working(payments=[(date(2025, 9, 15), 10_000)]) == [(10_000_000, 46, 94_521), (10_084_521, 20, 41_443)]


def test_a_leap_year_has_365_days_and_each_quarter_its_own_rate():
    rates = {"2024-Q1": 100_000, "2024-Q2": 0}
    assert working(3_650_000, date(2023, 12, 31), date(2024, 4, 2), rates) == [
        (3_650_000, 91, 91_000),
        (3_741_000, 2, 0),
    ]


def test_a_missing_rate_names_its_quarter():
    with pytest.raises(MissingRate, match="2025-Q4"):
        working(rates={"2025-Q3": 75_000})


@given(st.integers(1, 10**10), st.integers(0, 400), st.dictionaries(st.integers(-5, 400), st.integers(1, 10**9)))
def test_it_is_within_rounding_of_an_exact_day_by_day_account(principal, days, paid):
    balance = Fraction(max(principal - sum(cents for day, cents in paid.items() if day <= 0), 0))
    unpaid = total = Fraction(0)
    for number in range(1, days + 1):
        day, interest = DUE + timedelta(number), balance * Fraction(75, 1000) / 365
        total, unpaid = total + interest, unpaid + interest - paid.get(number, 0)
        if unpaid < 0 or quarter_of(day) != quarter_of(day + timedelta(1)):
            balance, unpaid = max(balance + unpaid, Fraction(0)), Fraction(0)
    payments = [(DUE + timedelta(day), cents) for day, cents in paid.items()]
    rows = working(principal, through=DUE + timedelta(days), payments=payments)
    assert abs(sum(cents for *_, cents in rows) - total) <= len(rows)
