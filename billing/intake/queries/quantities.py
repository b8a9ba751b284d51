"""Values and hours in words, and the bounds on values."""

import numpy as np

from billing.intake.reading import MonthValues
from customers.values.fine import INTERVALS_PER_HOUR, MILLIONTHS_PER_KW
from customers.values.months import MonthHours
from customers.values.units import MAX_KWH, MAX_PRICE, Bools, Ints, show_mwh, show_price


def show_value(value: int, *, is_price: bool) -> str:
    return f"{show_price(value)}/MWh" if is_price else f"{show_mwh(value)} MWh"


def describe_stretches(hours: MonthHours, spans: list[range]) -> str:
    if len(spans) <= 2:
        return " and ".join(map(hours.name_span, spans))
    total = sum(map(len, spans))
    return f"{total} hours in {len(spans)} stretches, from {hours.name(spans[0][0])} to {hours.name(spans[-1][-1])}"


def find_excess(values: Ints, known: Bools, hours: MonthHours, *, is_price: bool) -> str:
    """Says which value is the first past the bounds. Empty if none is."""
    limit = MAX_PRICE if is_price else MAX_KWH
    past = np.flatnonzero(known & ((values > limit) | (values < -limit)))
    if not len(past):
        return ""
    bound = "±$20,000/MWh" if is_price else "±50,000 MWh an hour. Is it in kWh?"
    value = show_value(int(values[past[0]]), is_price=is_price)
    return f"{value} in {hours.name(past[0])} is past the limit of {bound}{'.' if is_price else ''}"


def find_excess_in(given: MonthValues, hours: MonthHours, *, is_price: bool) -> str:
    """Also finds an interval that alone would put its hour past the bounds, whatever offsets it."""
    if excess := find_excess(given.values, given.known, hours, is_price=is_price):
        return excess
    past = np.flatnonzero(find_excessive_intervals(given, is_price=is_price))
    return f"An interval of {hours.name(past[0])} is past the limit for a whole hour." if len(past) else ""


def find_excessive_intervals(given: MonthValues, *, is_price: bool) -> Bools:
    if given.fine.intervals is None:
        return np.zeros_like(given.known)
    limit = INTERVALS_PER_HOUR * (MAX_PRICE if is_price else MAX_KWH * MILLIONTHS_PER_KW)
    past: Bools = (np.abs(given.fine.intervals) > limit).any(axis=1)
    return past
