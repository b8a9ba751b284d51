"""Deviation accounts at the end of the month."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from customers.values.units import divide_rounding
from tariffs.engine.arithmetic import RATE_DIVISOR, basis_points
from tariffs.engine.definition import Account
from tariffs.engine.market import Market, PeakClass
from tariffs.engine.rates import read_percent
from tariffs.engine.settle import Settled

# Customer, resource and class.
AccountKey = tuple[str, str, str]


@dataclass
class ClosedAccount:
    customer: str
    resource: str
    tariff: str
    peak_class: PeakClass
    clause: str
    opening_kwh: int
    banked_kwh: int = 0
    return_kwh: int = 0
    cashed_out_kwh: int = 0
    # These three are set when the account is cashed out.
    price: int | None = None
    percent_bp: int | None = None
    amount_cents: int = 0

    @property
    def movement_kwh(self) -> int:
        return self.banked_kwh + self.return_kwh

    @property
    def closing_kwh(self) -> int:
        return self.opening_kwh + self.movement_kwh - self.cashed_out_kwh


def close_accounts(
    results: Sequence[Settled], openings_kwh: Mapping[AccountKey, int], *, cash_out: bool = True
) -> list[ClosedAccount]:
    """Give each resource's results in date order: if its tariff changes, the first takes the opening.

    If only its index changes, the last one prices the cash-out.
    """
    unclaimed = dict(openings_kwh)
    accounts: dict[tuple[AccountKey, str], tuple[ClosedAccount, Market]] = {}
    for result in results:
        service, market = result.service, result.market
        rule = market.definition.account_for(settle_in_energy=service.terms.settle_in_energy)
        if rule is None:
            continue
        banked_kwh, return_kwh = result.hours.banked_kwh, result.hours["return_kwh"]
        classes: tuple[PeakClass, ...] = ("on_peak", "off_peak") if rule.by_class else ("all",)
        for peak_class in classes:
            key = (service.customer, service.resource, peak_class)
            opened = ClosedAccount(*key[:2], service.tariff, peak_class, rule.clause, unclaimed.pop(key, 0))
            account, _ = accounts.setdefault((key, service.tariff), (opened, market))
            accounts[key, service.tariff] = account, market
            hours = market.in_class(peak_class)
            account.banked_kwh += int(banked_kwh[hours].sum())
            account.return_kwh += int(return_kwh[hours].sum())
    if cash_out:
        for account, market in accounts.values():
            _cash_out(account, market)
    return [account for account, _ in accounts.values()]


def cash_out_rate(market: Market, rule: Account, peak_class: PeakClass, kwh: int) -> tuple[int, int]:
    """The price and percent of a balance."""
    direction, percent = ("long", rule.long_percent) if kwh > 0 else ("short", rule.short_percent)
    price = market.side(direction).average(peak_class)
    return price, int(read_percent(basis_points(percent), price, market, direction))


def _cash_out(account: ClosedAccount, market: Market) -> None:
    rule = market.definition.account
    if rule is None or rule.close == "carry":
        return
    kwh = account.closing_kwh
    price, percent_bp = cash_out_rate(market, rule, account.peak_class, kwh)
    account.cashed_out_kwh, account.price, account.percent_bp = kwh, price, percent_bp
    account.amount_cents = divide_rounding(-kwh * price * percent_bp, RATE_DIVISOR)
