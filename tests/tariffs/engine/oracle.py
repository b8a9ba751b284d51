"""The eight tariffs in plain fractions, an hour at a time, in MWh and dollars.

It shares no code or data with the engine, and branches on a tariff's name on purpose.
"""

from collections import defaultdict
from dataclasses import dataclass, field
from fractions import Fraction

ZERO = Fraction(0)
LOADS = {"pge-4", "pge-4r", "ferc-4"}
POOLED = {"pge-4", "pge-4r", "pge-10"}
OFFSET = POOLED | {"wapa-dsw-gi2", "ferc-4", "ferc-9"}
BPA, CVP, DSW = "bpa-gi-2002", "wapa-cvp-gi", "wapa-dsw-gi2"
BANKS_BAND_ONE = {BPA, CVP, "ferc-4", "ferc-9"}
CASH_OUT = {BPA: (110, 90), "ferc-4": (100, 100), "ferc-9": (100, 100)}
LIMITS = {
    "pge-4": [("5", 2), ("25", 2)],
    "pge-4r": [("7.5", 2), ("25", 2)],
    "pge-10": [("5", 2), ("25", 2)],
    BPA: [("1.5", 2), ("7.5", 10)],
    DSW: [("1.5", 4), ("7.5", 10)],
    "ferc-4": [("1.5", 2), ("7.5", 10)],
    "ferc-9": [("1.5", 2), ("7.5", 10)],
}


def rounded(value, places):
    whole = int(abs(value) * 10**places + Fraction(1, 2))
    return Fraction(whole if value >= 0 else -whole, 10**places)


@dataclass
class Tariff:
    """A tariff's readings, and its month of prices and provider-wide events."""

    code: str
    on_peak: list
    index: list
    cost: list
    disposal: list
    spill: list
    constraint: list
    whole: bool = False
    mirror: bool = False
    averaged: bool = False
    intentional_high_by_class: bool = False
    floor_month_low: bool = True
    penalty_beyond_five_percent: bool = True
    percents: dict = field(default_factory=dict)  # (band, is short) to a percent that replaces the text's

    def prices(self, on_peak=None):
        hourly = list(map(max, self.index, self.cost)) if self.code == CVP else self.index
        return [price for price, peak in zip(hourly, self.on_peak, strict=True) if on_peak in (None, peak)]

    def average(self, on_peak=None):
        prices = self.prices(on_peak)
        return rounded(sum(prices) / len(prices), 5)

    def price(self, hour):
        return self.average(self.on_peak[hour]) if self.averaged else self.prices()[hour]

    def charge(self, mwh, price, percent):
        return rounded(-mwh * price * (200 - percent if self.mirror and price < 0 else percent) / 100, 2)


@dataclass
class Resource:
    customer: str
    tariff: Tariff
    intermittent: bool = False
    wind: bool = False
    in_energy: bool = False
    in_band_in_cash: bool = False
    directed_in_cash: bool = False
    bandwidth: tuple = (0, 0)

    @property
    def takes_returns(self):
        return self.tariff.code in (BPA, CVP) or (self.tariff.code == DSW and self.in_energy)


@dataclass
class Hour:
    scheduled: Fraction
    actual: Fraction
    returned: Fraction = ZERO
    directed: Fraction = ZERO
    wholly_directed: bool = False
    intentional: bool = False
    testing: bool = False


@dataclass
class Outcome:
    deviation: Fraction = ZERO
    directed: Fraction = ZERO
    bands: tuple = (ZERO, ZERO, ZERO)
    amount: Fraction = ZERO
    penalty: Fraction = ZERO
    banked: Fraction = ZERO
    returned: Fraction = ZERO


def settle_hour(resource, hour, given):
    tariff, code = resource.tariff, resource.tariff.code
    price, on_peak = tariff.price(hour), tariff.on_peak[hour]
    out = Outcome(returned=given.returned if resource.takes_returns else ZERO)
    out.deviation = given.scheduled - given.actual if code in LOADS else given.actual - given.scheduled - out.returned
    short = out.deviation < 0
    no_credit = not short and (
        (code == BPA and (tariff.spill[hour] or given.intentional)) or (code == DSW and tariff.constraint[hour])
    )

    def penalty_of(mwh, amount):
        return max(amount - rounded(-mwh * price, 2), ZERO)

    def pay(mwh, amount):
        if not (no_credit and amount <= 0):
            out.amount += amount
            out.penalty += penalty_of(mwh, amount)

    def bank(mwh):
        if not no_credit:
            out.banked += mwh

    if code in ("pge-10", "ferc-9", CVP):
        if given.wholly_directed:
            out.directed = out.deviation
        elif given.directed * out.deviation > 0:
            out.directed = min(given.directed, out.deviation, key=abs)
        if code == CVP and not resource.directed_in_cash:
            bank(out.directed)
        else:
            pay(out.directed, tariff.charge(out.directed, price, 100))

    if code == BPA and given.intentional and short:
        high = max(tariff.prices(on_peak if tariff.intentional_high_by_class else None))
        pay(out.deviation, rounded(-out.deviation * max(100, high * Fraction(125, 100)), 2))
        return out

    base = abs(given.actual if code == DSW else given.scheduled)
    rest = out.deviation - out.directed
    out.bands = _split(rest, [_limit(base, *pair) for pair in _limits(resource, given)], tariff.whole)
    for band, mwh in enumerate(out.bands, 1):
        percent = _percent(resource, band, short, on_peak)
        if band == 1 and code in BANKS_BAND_ONE and not (code == CVP and resource.in_band_in_cash):
            bank(mwh)
        elif code == DSW and resource.in_energy:
            bank(rounded(mwh * percent / 100, 3))
        elif code == CVP and band == 2 and not short:
            out.amount += rounded(mwh * tariff.disposal[hour], 2)
        elif code == BPA and band == 3:
            extreme = (max if short else min)(tariff.prices(on_peak))
            if not short and price >= 0 and tariff.floor_month_low:
                extreme = max(extreme, ZERO)
            pay(mwh, tariff.charge(mwh, extreme, percent))
        else:
            pay(mwh, tariff.charge(mwh, price, percent))

    if code == "pge-10" and resource.intermittent and tariff.penalty_beyond_five_percent:
        beyond = _split(rest, [_limit(base, "5", 2)], tariff.whole)[1]
        out.penalty = penalty_of(beyond, tariff.charge(beyond, price, _percent(resource, 2, short, on_peak)))
    return out


def _limit(base, percent, floor):
    return max(rounded(base * Fraction(percent) / 100, 3), floor)


def _limits(resource, given):
    code = resource.tariff.code
    if code == CVP:
        return [resource.bandwidth]
    if code == "pge-10" and resource.intermittent:
        return [("1.5", 2)]
    exempt = (resource.wind or given.testing) if code == BPA else (resource.intermittent and code not in LOADS)
    return LIMITS[code][:1] if exempt else LIMITS[code]


def _split(deviation, limits, whole):
    size, sign, parts = abs(deviation), -1 if deviation < 0 else 1, [ZERO] * 3
    if whole:
        parts[sum(size > limit for limit in limits)] = deviation
    else:
        for band, (low, high) in enumerate(zip([0, *limits], [*limits, size], strict=True)):
            parts[band] = sign * max(min(size, high) - low, ZERO)
    return tuple(parts)


def _percent(resource, band, short, on_peak):
    code = resource.tariff.code
    if (band, short) in resource.tariff.percents:
        return resource.tariff.percents[band, short]
    if code == CVP and band == 2:
        return 100 if resource.intermittent else 150
    if code == DSW and not on_peak and not short:
        return (100, 75, 60)[band - 1]
    return ((100, 110, 125) if short else (100, 90, 75))[band - 1]


def waive_offset(settled, waives):
    """`settled` is one customer's (resource, outcome) pairs in one hour."""
    covered = [(resource.tariff.code in LOADS, out) for resource, out in settled if resource.tariff.code in OFFSET]
    loads = [out for is_load, out in covered if is_load]
    generators = [out for is_load, out in covered if not is_load]
    load_sum, generator_sum = (sum(out.deviation - out.directed for out in side) for side in (loads, generators))
    load_penalty, generator_penalty = (sum(out.penalty for out in side) for side in (loads, generators))
    if load_sum * generator_sum < 0 and load_penalty and generator_penalty:
        waive_loads = waives == "load" or (waives == "smaller" and load_penalty < generator_penalty)
        for out in loads if waive_loads else generators:
            out.amount, out.penalty = out.amount - out.penalty, ZERO


def share_pool(settled):
    """One hour's credits in cents by customer, and what is undistributed, from (resource, hour, outcome) triples."""
    penalties, weights = defaultdict(Fraction), defaultdict(Fraction)
    for resource, given, out in settled:
        if resource.tariff.code in POOLED:
            penalties[resource.customer] += out.penalty
            weights[resource.customer] += max(given.actual, ZERO)
    pool = int(sum(penalties.values()) * 100)
    weights = {customer: weight for customer, weight in weights.items() if weight and not penalties[customer]}
    if not weights:
        return {}, pool
    shares = {customer: pool * weight / sum(weights.values()) for customer, weight in weights.items()}
    credits = {customer: int(share) for customer, share in shares.items()}
    left_over = pool - sum(credits.values())
    for customer in sorted(shares, key=lambda customer: (-(shares[customer] % 1), customer))[:left_over]:
        credits[customer] += 1
    return credits, 0


def close_accounts(resource, outcomes, opening):
    """By class (True, False, or None for all hours): movement, amount and closing. `outcomes` is by hour."""
    tariff, code = resource.tariff, resource.tariff.code
    if code not in BANKS_BAND_ONE and not (code == DSW and resource.in_energy):
        return {}
    accounts = {}
    for on_peak in (True, False) if code in (BPA, DSW) else (None,):
        movement = sum(
            out.banked + out.returned for hour, out in outcomes.items() if on_peak in (None, tariff.on_peak[hour])
        )
        balance = opening + movement
        if code in CASH_OUT:
            amount = tariff.charge(balance, tariff.average(on_peak), CASH_OUT[code][balance > 0])
            accounts[on_peak] = (movement, amount, ZERO)
        else:
            accounts[on_peak] = (movement, ZERO, balance)
    return accounts
