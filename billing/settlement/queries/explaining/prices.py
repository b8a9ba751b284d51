"""Where an hour's prices came from."""

from dataclasses import dataclass

import numpy as np

from billing.settlement.manifest import FrozenTariff
from billing.settlement.queries.explaining.origins import Input, InputReader
from billing.settlement.queries.explaining.stored import StoredCard, StoredPortion
from customers.models import Quality
from customers.values.months import MonthHours
from customers.values.units import PRICE_PLACES, show_percent, show_price, to_units
from tariffs.engine.arithmetic import PAR_BP, basis_points


@dataclass(frozen=True)
class PriceInput:
    role: str
    input: Input


class HourPrices:
    """Finds, among the frozen prices, those behind an hour's stored rates."""

    def __init__(
        self, tariff: FrozenTariff, card: StoredCard, reader: InputReader, hours: MonthHours, position: int
    ) -> None:
        self.tariff, self.definition, self.card = tariff, tariff.definition, card
        self.reader, self.hours, self.position = reader, hours, position
        self.peak_class = "on-peak" if card.on_peak[position] else "off-peak"

    @property
    def basis(self) -> str:
        index = f"the {self.tariff.price.name} index" if self.tariff.price else "the index"
        hourly = f"the greater of {index} and the provider's actual cost" if self.tariff.cost else index
        if self.definition.price_basis == "month_average":
            alike = self.card.on_peak == self.card.on_peak[self.position]
            values = self.reader.hourly(self.tariff.price)
            estimated = np.count_nonzero(values.quality[: len(alike)][alike] == Quality.ESTIMATED) if values else 0
            caveat = f", {estimated} of them estimated" if estimated else ""
            return f"It is the average of {hourly} over the month's {alike.sum()} {self.peak_class} hours{caveat}."
        return f"It is {hourly} in this hour."

    def inputs(self, portions: list[StoredPortion]) -> list[PriceInput]:
        found = [("Price index", self.reader.at(self.tariff.price, self.position))]
        found.append(("Actual cost", self.reader.at(self.tariff.cost, self.position)))
        for portion in portions:
            if portion.price_source == "disposal":
                found.append(("Disposal cost", self.reader.at(self.tariff.disposal, self.position)))
            elif (position := self._set_at(portion)) is not None:
                role = f"Month's {'low' if portion.price_source == 'month_low' else 'high'}"
                setters = [self.reader.at(series, position) for series in (self.tariff.price, self.tariff.cost)]
                found.append((role, next(each for each in setters if each and each.value == portion.price)))
        return list(dict.fromkeys(PriceInput(role, each) for role, each in found if each))

    def describe(self, portion: StoredPortion) -> str:
        """Blank for the hour's own price."""
        position = self._set_at(portion)
        when = "" if position is None else f", set in {self.hours.label(position)}"
        if portion.price_source == "month_low" and position is None:
            return f"The month's {self.peak_class} low is negative, and counts as zero as this hour's price is not."
        if portion.price_source in ("month_high", "month_low"):
            return f"The price is the month's {self.peak_class} {portion.price_source.removeprefix('month_')}{when}."
        if portion.price_source == "disposal":
            cost = "The customer pays the cost of disposing of it" if portion.price else "It cost nothing to dispose of"
            return f"This energy is lost to the system and earns nothing. {cost}."
        if portion.price_source == "intentional" and (rule := self.definition.intentional_short):
            floor = show_price(to_units(rule.floor_price, PRICE_PLACES))
            high = f"{show_percent(basis_points(rule.percent))} of the month's high"
            chosen = f"the {floor}" if position is None else f"the high{when}"
            return f"The rate is the greater of {floor} and {high}: here {chosen}."
        return ""

    def _set_at(self, portion: StoredPortion) -> int | None:
        """The first hour whose price is this portion's month high or low."""
        index, cost = self.reader.hourly(self.tariff.price), self.reader.hourly(self.tariff.cost)
        if index is None or portion.price_source not in ("month_high", "month_low", "intentional"):
            return None
        candidates = self.card.on_peak == self.card.on_peak[self.position]
        if portion.price_source == "intentional" and (rule := self.definition.intentional_short):
            if (portion.price, portion.percent_bp) == (to_units(rule.floor_price, PRICE_PLACES), PAR_BP):
                return None
            candidates |= rule.high == "all_hours"
        prices = (np.maximum(index.value, cost.value) if cost else index.value)[: len(candidates)]
        if portion.price_source == "month_low" and prices[candidates].min() != portion.price:
            return None
        return int(np.argmax(candidates & (prices == portion.price)))
