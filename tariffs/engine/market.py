"""One tariff's month: its definition, prices and the events that apply to the whole provider."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from customers.values.fine import INTERVALS_PER_HOUR
from customers.values.units import MAX_PRICE, Bools, Ints, divide_rounding
from tariffs.engine.arithmetic import OutOfBounds, check_bound
from tariffs.engine.definition import Definition

PeakClass = Literal["on_peak", "off_peak", "all"]


@dataclass(frozen=True, eq=False)
class Market:
    definition: Definition
    on_peak: Bools
    index_price: Ints
    cost: Ints | None = None
    disposal_cost: Ints | None = None  # zero in the hours that had none
    spill: Bools | None = None
    constraint: Bools | None = None
    long_index_price: Ints | None = None
    has_cost: Bools | None = None  # None is every hour
    days: Ints | None = None  # numbers each hour's date from 0; None is days of 24 hours
    # These two have a row of twelve prices for each hour.
    interval_prices: Ints | None = None
    instructed_prices: Ints | None = None

    def __post_init__(self) -> None:
        for prices in (self.index_price, self.long_index_price, self.cost, self.disposal_cost):
            if prices is not None:
                check_bound(prices, MAX_PRICE, "A price")
        if self.disposal_cost is not None and self.disposal_cost.min() < 0:
            raise OutOfBounds("A disposal cost is negative.")
        if self.definition.pricing.greater_of_cost and self.cost is None:
            raise ValueError(f"{self.definition.code} needs the provider's actual cost.")
        for prices in (self.interval_prices, self.instructed_prices) if self.definition.by_interval else ():
            if prices is None:
                raise ValueError(f"{self.definition.code} needs both indexes by interval.")
            check_bound(prices, INTERVALS_PER_HOUR * MAX_PRICE, "An interval's price")

    @cached_property
    def _long(self) -> "Market | None":
        second = self.long_index_price
        return None if second is None else replace(self, index_price=second, long_index_price=None)

    def side(self, direction: str) -> "Market":
        """The month as short or long energy sees it."""
        return (direction == "long" and self._long) or self

    @cached_property
    def hourly_price(self) -> Ints:
        if not self.definition.pricing.greater_of_cost or self.cost is None:
            return self.index_price
        greater = np.maximum(self.index_price, self.cost)
        return greater if self.has_cost is None else np.where(self.has_cost, greater, self.index_price)

    @cached_property
    def price(self) -> Ints:
        """What the rules call the hour's price."""
        if self.definition.price_basis == "hourly":
            return self.hourly_price
        return np.where(self.on_peak, self.average("on_peak"), self.average("off_peak"))

    @cached_property
    def no_credit(self) -> Bools:
        hours = np.zeros(len(self.on_peak), dtype=np.bool_)
        if self.definition.no_credit.spill and self.spill is not None:
            hours |= self.spill
        if self.definition.no_credit.constraint and self.constraint is not None:
            hours |= self.constraint
        return hours

    def in_class(self, peak_class: PeakClass) -> Bools:
        if peak_class == "all":
            return np.ones_like(self.on_peak)
        return self.on_peak if peak_class == "on_peak" else ~self.on_peak

    def average(self, peak_class: PeakClass) -> int:
        prices = self.hourly_price[self.in_class(peak_class)]
        # Only the first days of a month-to-date run can lack a class, and then no hour uses its price.
        prices = prices if len(prices) else self.hourly_price
        return divide_rounding(int(prices.sum()), len(prices))

    def peers(self, period: str, *, by_class: bool) -> Ints:
        """Numbers the hours so that those which share a high and a low are equal. `period` is month or day."""
        days = np.arange(len(self.on_peak)) // 24 if self.days is None else self.days
        return 2 * days * (period == "day") + (self.on_peak & by_class)

    def extreme(self, source: str, *, by_class: bool = True) -> Ints:
        """For each hour, its `month_high`, `month_low`, `day_high` or `day_low`."""
        period, _, end = source.partition("_")
        peers, sign = self.peers(period, by_class=by_class), 1 if end == "high" else -1
        found = np.full(peers.max() + 1, -MAX_PRICE, dtype=np.int64)
        np.maximum.at(found, peers, sign * self.hourly_price)
        return sign * found[peers]

    def class_high(self) -> Ints:
        return self.extreme("month_high")

    def class_low(self) -> Ints:
        return self.extreme("month_low")
