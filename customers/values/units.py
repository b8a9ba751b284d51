"""The exact units: kWh, 10⁻⁵ $/MWh and cents as integers, and Decimal at the edges."""

from decimal import ROUND_HALF_UP, Decimal

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

MWH_PLACES = 3
PRICE_PLACES = 5
MONEY_PLACES = 2
MULTIPLIER_PLACES = 6
# A band's limit is a percent with four decimals, which is parts per million of its base.
LIMIT_PERCENT_PLACES = 4
# A rate is a percent with two decimals, which is basis points of the price.
RATE_PERCENT_PLACES = 2

MAX_KWH = 50_000 * 10**MWH_PLACES
MAX_PRICE = 20_000 * 10**PRICE_PLACES
MAX_CENTS = 10**14


def to_units(value: Decimal | str | int, places: int) -> int:
    """Scale to a whole number of 10**-places, rounding half away from zero."""
    return int(Decimal(value).scaleb(places).to_integral_value(ROUND_HALF_UP))


def from_units(units: int, places: int) -> Decimal:
    return Decimal(int(units)).scaleb(-places)


def divide_rounding(numerator: int, denominator: int) -> int:
    """Divide by a positive number, rounding half away from zero."""
    whole = (2 * abs(numerator) + denominator) // (2 * denominator)
    return whole if numerator >= 0 else -whole


def to_mwh(kwh: int) -> Decimal:
    return from_units(kwh, MWH_PLACES)


def to_dollars(cents: int) -> Decimal:
    return from_units(cents, MONEY_PLACES)


def to_price(price: int) -> Decimal:
    return from_units(price, PRICE_PLACES)


def show_money(cents: int) -> str:
    return f"{'−' if cents < 0 else ''}${to_dollars(abs(cents)):,}"


def show_mwh(kwh: int) -> str:
    return f"{to_mwh(kwh):,}".replace("-", "−")


def show_price(price: int) -> str:
    """At least two decimals, and as many of the five as the price needs."""
    whole, fraction = f"{to_price(abs(price)):,f}".split(".")
    return f"{'−' if price < 0 else ''}${whole}.{fraction.rstrip('0').ljust(2, '0')}"


def show_multiplier(ppm: int) -> str:
    return f"{from_units(ppm, MULTIPLIER_PLACES).normalize():f}"


def show_percent(basis_points: int) -> str:
    return f"{from_units(basis_points, RATE_PERCENT_PLACES).normalize():f}%".replace("-", "−")
