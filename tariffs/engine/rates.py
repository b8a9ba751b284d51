"""A rate card: the price, percent and clause of every portion, in each direction and hour."""

from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property
from typing import Literal

import numpy as np

from customers.values.units import PRICE_PLACES, Bools, Ints, to_units
from tariffs.engine.arithmetic import PAR_BP, basis_points
from tariffs.engine.definition import IntentionalShort, Rate
from tariffs.engine.market import Market
from tariffs.engine.service import Terms

Direction = Literal["short", "long"]
DIRECTIONS: tuple[Direction, Direction] = ("short", "long")
# `energy` puts a percent of the portion in the account; `account` puts all of it.
Settle = Literal["cash", "account", "energy", "lost"]


@dataclass(frozen=True, eq=False)
class HourlyRate:
    settle: Settle
    clause: str
    price_source: str  # a rate's `price`, or month_average, intentional, interval, disposal or none
    price: Ints
    percent_bp: Ints  # after the reading of negative prices. Where a floor holds, this is 100% of that price
    negative_price_clause: str | None = None

    @cached_property
    def cash_rate(self) -> Ints:
        """What a long kWh earns, and a short one pays."""
        sign = {"cash": 1, "lost": -1}.get(self.settle, 0)
        return sign * self.price * self.percent_bp

    @cached_property
    def banked_bp(self) -> Ints:
        return self.percent_bp * (self.settle in ("account", "energy"))

    @cached_property
    def is_negative(self) -> Bools:
        return self.price < 0

    def clause_at(self, position: int) -> str:
        return (self.price[position] < 0 and self.negative_price_clause) or self.clause


# By portion, then direction.
RateCard = dict[str, dict[Direction, HourlyRate]]


def build_card(market: Market, terms: Terms) -> RateCard:
    definition = market.definition
    account = definition.account_for(settle_in_energy=terms.settle_in_energy)
    may_take_cash = bool(account and account.cash_by_agreement)
    card: RateCard = {}
    if definition.by_interval:
        return _card_by_interval(market, definition.by_interval.clause)
    if directives := definition.directives:
        rate = Rate(settle=directives.settle, percent=directives.percent, clause=directives.clause)
        rate = _in_cash(rate) if may_take_cash and terms.directed_in_cash else rate
        card["directed"] = {direction: _price(market, rate, terms, direction) for direction in DIRECTIONS}
    if definition.intentional_short:
        intentional = _price_intentional(market, definition.intentional_short)
        card["intentional"] = {"short": intentional, "long": intentional}
    for number, band in enumerate(definition.bands, 1):
        rates = [band.short, band.long]
        if may_take_cash and terms.in_band_in_cash:
            rates = [_in_cash(rate) for rate in rates]
        if account and account.settlement_in_energy:
            priced = [_unpriced("energy", rate.clause, _percents(market, rate, terms)) for rate in rates]
        else:
            priced = [_price(market, rate, terms, way) for way, rate in zip(DIRECTIONS, rates, strict=True)]
        card[f"band{number}"] = dict(zip(DIRECTIONS, priced, strict=True))
    return card


def mirror(percent_bp: Ints | int, price: Ints | int, market: Market) -> Ints:
    """Under `mirror`, a negative price turns the percent about 100, which keeps a penalty a penalty."""
    mirrored = (np.asarray(price) < 0) & (market.definition.negative_prices == "mirror")
    return np.where(mirrored, 2 * PAR_BP - percent_bp, percent_bp)


def read_percent(percent_bp: Ints | int, price: Ints | int, market: Market, direction: str) -> Ints:
    """A percent under the reading of negative prices. Under `no_credit`, short energy takes none of such a price."""
    if market.definition.negative_prices == "no_credit" and direction == "short":
        return np.where(np.asarray(price) < 0, 0, percent_bp)
    return mirror(percent_bp, price, market)


def rate_before_floor(market: Market, rate: Rate, terms: Terms, direction: str) -> HourlyRate:
    """Of a rate that is settled in cash."""
    market, source = market.side(direction), str(rate.price)
    if source == "hour":
        price = market.price
        source = "hour" if market.definition.price_basis == "hourly" else "month_average"
    else:
        price = market.extreme(source)
        if source.endswith("low") and market.definition.negative_month_low == "zero":
            price = np.where(market.price >= 0, np.maximum(price, 0), price)
    percent_bp = read_percent(_percents(market, rate, terms), price, market, direction)
    return HourlyRate("cash", rate.clause, source, price, percent_bp, rate.negative_price_clause)


def _card_by_interval(market: Market, instructed_clause: str) -> RateCard:
    """It holds no price: the amounts come from the intervals."""
    band, par = market.definition.bands[0], np.full_like(market.price, PAR_BP)
    clauses = {"instructed": (instructed_clause, instructed_clause), "band1": (band.short.clause, band.long.clause)}
    return {
        portion: {
            direction: HourlyRate("cash", clause, "interval", np.zeros_like(par), par)
            for direction, clause in zip(DIRECTIONS, own, strict=True)
        }
        for portion, own in clauses.items()
    }


def _in_cash(rate: Rate) -> Rate:
    return Rate(clause=rate.clause) if rate.settle == "account" else rate


def _unpriced(settle: Settle, clause: str, percent_bp: Ints) -> HourlyRate:
    return HourlyRate(settle, clause, "none", np.zeros_like(percent_bp), percent_bp)


def _percents(market: Market, rate: Rate, terms: Terms) -> Ints:
    on_peak = rate.percent
    off_peak = on_peak if rate.off_peak_percent is None else rate.off_peak_percent
    if terms.intermittent and rate.intermittent_percent is not None:
        on_peak = off_peak = rate.intermittent_percent
    return np.where(market.on_peak, basis_points(on_peak), basis_points(off_peak))


def _price(market: Market, rate: Rate, terms: Terms, direction: Direction) -> HourlyRate:
    par = np.full_like(market.price, PAR_BP)
    if rate.settle == "account":
        return _unpriced("account", rate.clause, par)
    if rate.settle == "lost":
        cost = np.zeros_like(par) if market.disposal_cost is None else market.disposal_cost
        return HourlyRate("lost", rate.clause, "disposal", cost, par)
    priced = rate_before_floor(market, rate, terms, direction)
    return priced if rate.floor_price is None else _raised_to(rate.floor_price, priced)


def _price_intentional(market: Market, rule: IntentionalShort) -> HourlyRate:
    high = market.extreme(f"{rule.period}_high", by_class=rule.high == "class")
    percent_bp = np.full_like(high, basis_points(rule.percent))
    return _raised_to(rule.floor_price, HourlyRate("cash", rule.clause, "intentional", high, percent_bp))


def _raised_to(floor_price: Decimal, rate: HourlyRate) -> HourlyRate:
    floor = to_units(floor_price, PRICE_PLACES)
    above = rate.price * rate.percent_bp > floor * PAR_BP
    return replace(rate, price=np.where(above, rate.price, floor), percent_bp=np.where(above, rate.percent_bp, PAR_BP))
