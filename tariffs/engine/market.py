"""One tariff's month: its definition, prices and the events that apply to the whole provider."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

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

    def __post_init__(self) -> None:
        for prices in (self.index_price, self.cost, self.disposal_cost):
            if prices is not None:
                check_bound(prices, MAX_PRICE, "A price")
        if self.disposal_cost is not None and self.disposal_cost.min() < 0:
            raise OutOfBounds("A disposal cost is negative.")
        if self.definition.pricing.greater_of_cost and self.cost is None:
            raise ValueError(f"{self.definition.code} needs the provider's actual cost.")

    @cached_property
    def hourly_price(self) -> Ints:
        if self.definition.pricing.greater_of_cost and self.cost is not None:
            return np.maximum(self.index_price, self.cost)
        return self.index_price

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
        prices = self._prices_of(peak_class)
        return divide_rounding(int(prices.sum()), len(prices))

    def class_high(self) -> Ints:
        return np.where(self.on_peak, self._prices_of("on_peak").max(), self._prices_of("off_peak").max())

    def class_low(self) -> Ints:
        return np.where(self.on_peak, self._prices_of("on_peak").min(), self._prices_of("off_peak").min())

    def _prices_of(self, peak_class: PeakClass) -> Ints:
        prices = self.hourly_price[self.in_class(peak_class)]
        # Only the first days of a month-to-date run can lack a class, and then no hour uses its price.
        return prices if len(prices) else self.hourly_price
