"""A rate card: the price, percent and clause of every portion, in each direction and hour."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from customers.values.units import PRICE_PLACES, Ints, to_units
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
    price_source: str  # hour, month_average, month_high, month_low, intentional, disposal or none
    price: Ints
    percent_bp: Ints  # after mirroring
    negative_price_clause: str | None = None

    @cached_property
    def cash_rate(self) -> Ints:
        """What a long kWh earns, and a short one pays."""
        sign = {"cash": 1, "lost": -1}.get(self.settle, 0)
        return sign * self.price * self.percent_bp

    @cached_property
    def banked_bp(self) -> Ints:
        return self.percent_bp * (self.settle in ("account", "energy"))

    def clause_at(self, position: int) -> str:
        return (self.price[position] < 0 and self.negative_price_clause) or self.clause


# By portion, then direction.
RateCard = dict[str, dict[Direction, HourlyRate]]


def build_card(market: Market, terms: Terms) -> RateCard:
    definition = market.definition
    account = definition.account_for(settle_in_energy=terms.settle_in_energy)
    may_take_cash = bool(account and account.cash_by_agreement)
    card: RateCard = {}
    if directives := definition.directives:
        rate = Rate(settle=directives.settle, percent=directives.percent, clause=directives.clause)
        directed = _price(market, _in_cash(rate) if may_take_cash and terms.directed_in_cash else rate, terms)
        card["directed"] = {"short": directed, "long": directed}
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
            priced = [_price(market, rate, terms) for rate in rates]
        card[f"band{number}"] = dict(zip(DIRECTIONS, priced, strict=True))
    return card


def mirror(percent_bp: Ints | int, price: Ints | int, market: Market) -> Ints:
    """Under `mirror`, a negative price turns the percent about 100, which keeps a penalty a penalty."""
    mirrored = (np.asarray(price) < 0) & (market.definition.negative_prices == "mirror")
    return np.where(mirrored, 2 * PAR_BP - percent_bp, percent_bp)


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


def _price(market: Market, rate: Rate, terms: Terms) -> HourlyRate:
    par = np.full_like(market.price, PAR_BP)
    if rate.settle == "account":
        return _unpriced("account", rate.clause, par)
    if rate.settle == "lost":
        cost = np.zeros_like(par) if market.disposal_cost is None else market.disposal_cost
        return HourlyRate("lost", rate.clause, "disposal", cost, par)
    source: str = rate.price
    if rate.price == "month_high":
        price = market.class_high()
    elif rate.price == "month_low":
        price = market.class_low()
        if market.definition.negative_month_low == "zero":
            price = np.where(market.price >= 0, np.maximum(price, 0), price)
    else:
        price = market.price
        source = "hour" if market.definition.price_basis == "hourly" else "month_average"
    percent_bp = mirror(_percents(market, rate, terms), price, market)
    return HourlyRate("cash", rate.clause, source, price, percent_bp, rate.negative_price_clause)


def _price_intentional(market: Market, rule: IntentionalShort) -> HourlyRate:
    high = market.class_high() if rule.high == "class" else np.full_like(market.price, market.hourly_price.max())
    floor, percent_bp = to_units(rule.floor_price, PRICE_PLACES), basis_points(rule.percent)
    above = high * percent_bp > floor * PAR_BP
    return HourlyRate(
        "cash", rule.clause, "intentional", np.where(above, high, floor), np.where(above, percent_bp, PAR_BP)
    )
