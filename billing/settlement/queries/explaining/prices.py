"""Where an hour's prices came from."""

from dataclasses import dataclass

import numpy as np

from billing.settlement.manifest import FrozenService
from billing.settlement.queries.explaining.origins import Input, InputReader
from billing.settlement.queries.explaining.stored import StoredPortion
from billing.settlement.queries.inputs import Inputs, terms_of
from customers.models import Quality
from customers.values.units import PRICE_PLACES, show_percent, show_price, to_units
from tariffs.engine.arithmetic import PAR_BP, basis_points
from tariffs.engine.definition import Rate
from tariffs.engine.rates import rate_before_floor
from tariffs.engine.results import BANDS


@dataclass(frozen=True)
class PriceInput:
    role: str
    input: Input


class HourPrices:
    """Finds, among the frozen prices, those behind an hour's stored rates."""

    def __init__(
        self, inputs: Inputs, terms: FrozenService, reader: InputReader, position: int, *, is_long: bool
    ) -> None:
        self.tariff = inputs.manifest.tariffs[terms.tariff].for_service(terms)
        self.definition, self.terms, self.direction = self.tariff.definition, terms, "long" if is_long else "short"
        self.market = inputs.market(terms).side(self.direction)
        self.index = (self.tariff.long_price if is_long else None) or self.tariff.price
        self.reader, self.hours, self.position = reader, inputs.manifest.hours, position
        self.peak_class = "on-peak" if self.market.on_peak[position] else "off-peak"

    @property
    def basis(self) -> str:
        index = f"the {self.index.name} index" if self.index else "the index"
        if self.definition.by_interval:
            return f"It is the mean of {index} over the hour. The amounts use each interval's own prices."
        hourly = f"the greater of {index} and the provider's actual cost" if self.tariff.cost else index
        if self.definition.price_basis == "month_average":
            alike = self.market.on_peak == self.market.on_peak[self.position]
            values = self.reader.hourly(self.index)
            estimated = np.count_nonzero(values.quality[alike] == Quality.ESTIMATED) if values else 0
            caveat = f", {estimated} of them estimated" if estimated else ""
            said = f"It is the average of {hourly} over the month's {alike.sum()} {self.peak_class} hours{caveat}."
        elif self.market.has_cost is not None and not self.market.has_cost[self.position]:
            said = f"It is {index} in this hour, for which the provider gave no actual cost."
        else:
            said = f"It is {hourly} in this hour."
        if self.terms.price:
            return f"{said} The agreement names this index in place of the tariff's."
        if self.tariff.long_price:
            which = "long" if self.direction == "long" else "not long"
            return f"{said} That is the tariff's index for hours that are {which}."
        return said

    def inputs(self, portions: list[StoredPortion]) -> list[PriceInput]:
        named = {
            "Price index": self.index,
            "Actual cost": self.tariff.cost,
            "Instructed price": self.tariff.instructed_price,
        }
        found = [(role, self.reader.at(series, self.position)) for role, series in named.items()]
        for portion in portions:
            if portion.price_source == "disposal":
                found.append(("Disposal cost", self.reader.at(self.tariff.disposal, self.position)))
            elif (position := self._set_at(portion)) is not None:
                period, _, end = self._source(portion).partition("_")
                setters = [self.reader.at(series, position) for series in (self.index, self.tariff.cost)]
                setter = next(each for each in setters if each and each.value == self.market.hourly_price[position])
                found.append((f"{period.capitalize()}'s {end}", setter))
        return list(dict.fromkeys(PriceInput(role, each) for role, each in found if each))

    def describe(self, portion: StoredPortion) -> str:
        """Blank for the hour's own price."""
        if portion.price_source == "disposal":
            cost = "The customer pays the cost of disposing of it" if portion.price else "It cost nothing to dispose of"
            return f"This energy is lost to the system and earns nothing. {cost}."
        position, (period, _, end) = self._set_at(portion), self._source(portion).partition("_")
        when = "" if position is None else f", set in {self.hours.name(position)}"
        if portion.price_source == "intentional" and (rule := self.definition.intentional_short):
            floor = show_price(to_units(rule.floor_price, PRICE_PLACES))
            high = f"{show_percent(basis_points(rule.percent))} of the {period}'s high"
            chosen = f"the {floor}" if position is None else f"the high{when}"
            return f"The rate is the greater of {floor} and {high}: here {chosen}."
        said = ""
        if end in ("high", "low"):
            said = f"The price is the {period}'s {self.peak_class} {end}{when}."
            if position is None:
                said = (
                    f"The {period}'s {self.peak_class} low is negative, and counts as zero as this hour's price is not."
                )
        return " ".join(filter(None, [said, self._describe_floor(portion)]))

    def _describe_floor(self, portion: StoredPortion) -> str:
        rate = self._band_rate(portion)
        if rate is None or rate.floor_price is None:
            return ""
        before = rate_before_floor(self.market, rate, terms_of(self.terms), portion.direction)
        price, percent_bp = int(before.price[self.position]), int(before.percent_bp[self.position])
        if (price, percent_bp) == (portion.price, portion.percent_bp):
            return f"That is no less than the floor of {show_price(to_units(rate.floor_price, PRICE_PLACES))}."
        usual = f"{show_percent(percent_bp)} of {show_price(price)}"
        return f"The rate is its floor of {show_price(portion.price or 0)}, as the usual {usual} is no more."

    def _band_rate(self, portion: StoredPortion) -> Rate | None:
        if portion.name not in BANDS or portion.settle != "cash":
            return None
        band = self.definition.bands[BANDS.index(portion.name)]
        return band.long if portion.direction == "long" else band.short

    def _source(self, portion: StoredPortion) -> str:
        rule = self.definition.intentional_short
        return f"{rule.period}_high" if rule and portion.price_source == "intentional" else portion.price_source

    def _set_at(self, portion: StoredPortion) -> int | None:
        """The first hour whose price is this portion's high or low."""
        source, by_class = self._source(portion), True
        if not source.endswith(("high", "low")):
            return None
        if portion.price_source == "intentional" and (rule := self.definition.intentional_short):
            if (portion.price, portion.percent_bp) == (to_units(rule.floor_price, PRICE_PLACES), PAR_BP):
                return None
            by_class = rule.high == "class"
        price = self.market.extreme(source, by_class=by_class)[self.position]
        is_zeroed = self.definition.negative_month_low == "zero" and price < 0 <= self.market.price[self.position]
        if source.endswith("low") and is_zeroed:
            return None
        peers = self.market.peers(source.partition("_")[0], by_class=by_class)
        return int(np.argmax((peers == peers[self.position]) & (self.market.hourly_price == price)))
