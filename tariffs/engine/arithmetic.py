"""Exact rounding in int64. A *rate* is a price (10⁻⁵ $/MWh) times a percent (basis points)."""

from decimal import Decimal

import numpy as np

from customers.values.units import RATE_PERCENT_PLACES, Ints, to_units

PAR_BP = 10_000
# kWh × rate, divided by this, is cents.
RATE_DIVISOR = 10**10


class OutOfBounds(ValueError):
    """Past these bounds int64 could overflow in silence, so the engine refuses."""


def basis_points(percent: Decimal) -> int:
    return to_units(percent, RATE_PERCENT_PLACES)


def largest(values: Ints) -> int:
    return max(int(values.max(initial=0)), -int(values.min(initial=0)))


def check_bound(values: Ints, bound: int, what: str) -> None:
    if values.dtype != np.int64:
        raise TypeError(f"{what} must be int64, not {values.dtype}.")
    if largest(values) > bound:
        raise OutOfBounds(f"{what} is past the bounds.")


def round_divide(values: Ints, divisor: int) -> Ints:
    """Half away from zero, for an even divisor."""
    shifted = values >> 63
    shifted += values
    shifted += divisor // 2
    shifted //= divisor
    return shifted


def value_cents(kwh: Ints, rate: Ints, largest_rate: int) -> Ints:
    """`round(MWh × price × percent / 100)` in cents."""
    if largest(kwh) * largest_rate < 2**62:
        return round_divide(kwh * rate, RATE_DIVISOR)
    # Split the rate so that neither product overflows. Both parts keep its sign, so rounding holds.
    rest = np.fmod(rate, RATE_DIVISOR)
    return kwh * ((rate - rest) // RATE_DIVISOR) + round_divide(kwh * rest, RATE_DIVISOR)
