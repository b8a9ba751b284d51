"""The shipped tariffs in plain fractions, an hour at a time, in MWh and dollars.

It shares no code or data with the engine, and branches on a tariff's name on purpose.
"""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from fractions import Fraction

ZERO = Fraction(0)
LOADS = {"pge-4", "pge-4r", "ferc-4", "eim-4"}
POOLED = {"pge-4", "pge-4r", "pge-10"}
OFFSET = POOLED | {"wapa-dsw-gi2", "ferc-4", "ferc-9"}
BPA, ACS, CVP, DSW = "bpa-gi-2002", "bpa-gi-acs", "wapa-cvp-gi", "wapa-dsw-gi2"
BANKS_BAND_ONE = {BPA, ACS, CVP, "ferc-4", "ferc-9"}
CASH_OUT = {BPA: (110, 90), ACS: (100, 100), "ferc-4": (100, 100), "ferc-9": (100, 100)}
LIMITS = {
    "pge-4": [("5", 2), ("25", 2)],
    "pge-4r": [("7.5", 2), ("25", 2)],
    "pge-10": [("5", 2), ("25", 2)],
    BPA: [("1.5", 2), ("7.5", 10)],
    ACS: [("1.5", 2), ("7.5", 10)],
    "eim-4": [],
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
    days: list = None
    long_index: list = None
    five_minute: list = None  # twelve prices for each hour, as is the next
    fifteen_minute: list = None
    no_credit: bool = False
    floors: dict = field(default_factory=dict)  # by band, for short energy
    whole: bool = False
    mirror: bool = False
    averaged: bool = False
    intentional_high_by_class: bool = False
    floor_month_low: bool = True
    penalty_beyond_five_percent: bool = True
    percents: dict = field(default_factory=dict)  # (band, is short) to a percent that replaces the text's

    def for_energy(self, mwh):
        return replace(self, index=self.long_index) if self.long_index and mwh > 0 else self

    def prices(self, on_peak=None, day=None):
        return [
            max(price, self.cost[hour]) if self.code == CVP and self.cost[hour] is not None else price
            for hour, price in enumerate(self.index)
            if on_peak in (None, self.on_peak[hour]) and (day is None or day == self.days[hour])
        ]

    def average(self, on_peak=None):
        prices = self.prices(on_peak)
        return rounded(sum(prices) / len(prices), 5)

    def price(self, hour):
        return self.average(self.on_peak[hour]) if self.averaged else self.prices()[hour]

    def charge(self, mwh, price, percent, band=None):
        rate = price * (200 - percent if self.mirror and price < 0 else percent) / 100
        if mwh < 0 and band in self.floors:
            rate = max(rate, self.floors[band])
        return rounded(-mwh * (max(rate, 0) if self.no_credit and mwh < 0 else rate), 2)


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
        return self.tariff.code in (BPA, ACS, CVP) or (self.tariff.code == DSW and self.in_energy)


@dataclass
class Hour:
    scheduled: Fraction
    actual: Fraction
    returned: Fraction = ZERO
    directed: Fraction = ZERO
    wholly_directed: bool = False
    intentional: bool = False
    testing: bool = False
    market: Fraction = None
    actual_mw: list = None  # twelve, as is the next
    market_mw: list = None


@dataclass
class Outcome:
    deviation: Fraction = ZERO
    directed: Fraction = ZERO
    bands: tuple = (ZERO, ZERO, ZERO)
    amount: Fraction = ZERO
    penalty: Fraction = ZERO
    banked: Fraction = ZERO
    returned: Fraction = ZERO
    instructed: Fraction = ZERO


def settle_by_interval(tariff, hour, given):
    market = given.scheduled if given.market is None else given.market
    actual_mw, market_mw = given.actual_mw or [given.actual] * 12, given.market_mw or [market] * 12
    instructed = sum((market_mw[at] - given.scheduled) * tariff.fifteen_minute[hour][at] for at in range(12))
    uninstructed = sum((actual_mw[at] - market_mw[at]) * tariff.five_minute[hour][at] for at in range(12))
    return Outcome(
        deviation=given.actual - given.scheduled,
        bands=(given.actual - market, ZERO, ZERO),
        amount=rounded(-instructed / 12, 2) + rounded(-uninstructed / 12, 2),
        instructed=market - given.scheduled,
    )


def settle_hour(resource, hour, given):
    code = resource.tariff.code
    if code == "eim-9":
        return settle_by_interval(resource.tariff, hour, given)
    out = Outcome(returned=given.returned if resource.takes_returns else ZERO)
    out.deviation = given.scheduled - given.actual if code in LOADS else given.actual - given.scheduled - out.returned
    short, tariff = out.deviation < 0, resource.tariff.for_energy(out.deviation)
    price, on_peak, day = tariff.price(hour), tariff.on_peak[hour], tariff.days[hour] if code == ACS else None
    no_credit = not short and (
        (code in (BPA, ACS) and (tariff.spill[hour] or given.intentional)) or (code == DSW and tariff.constraint[hour])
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

    if code in (BPA, ACS) and given.intentional and short:
        high = max(tariff.prices(on_peak if tariff.intentional_high_by_class else None, day))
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
        elif code in (BPA, ACS) and band == 3:
            extreme = (max if short else min)(tariff.prices(on_peak, day))
            if not short and price >= 0 and tariff.floor_month_low:
                extreme = max(extreme, ZERO)
            pay(mwh, tariff.charge(mwh, extreme, percent, band))
        else:
            pay(mwh, tariff.charge(mwh, price, percent, band))

    if code == "pge-10" and resource.intermittent and tariff.penalty_beyond_five_percent:
        beyond = _split(rest, [_limit(base, "5", 2)], tariff.whole)[1]
        out.penalty = penalty_of(beyond, tariff.charge(beyond, price, _percent(resource, 2, short, on_peak), 2))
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
    return LIMITS[code][:1] if exempt or (code == ACS and given.testing) else LIMITS[code]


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
    return share_cents(pool, weights), 0


def share_cents(cents, weights):
    shares = {customer: Fraction(abs(cents) * weight, sum(weights.values())) for customer, weight in weights.items()}
    whole = {customer: int(share) for customer, share in shares.items()}
    left_over = abs(cents) - sum(whole.values())
    for customer in sorted(shares, key=lambda customer: (-(shares[customer] % 1), customer))[:left_over]:
        whole[customer] += 1
    return {customer: share if cents > 0 else -share for customer, share in whole.items()}


def pass_on(rule, rows, served):
    """One charge code's cents by customer, with None for what is retained.

    A row is a first hour, a stop, a resource's name and dollars. `served` is (name, resource, hour, given, outcome).
    """
    sums, placed = defaultdict(Fraction), defaultdict(int)
    for start, stop, name, dollars in rows:
        sums[start, stop, name if rule == "direct" else None] += dollars
    for (start, stop, charged), dollars in sums.items():
        weights, cents = defaultdict(Fraction), int(rounded(dollars, 2) * 100)
        for name, resource, hour, given, out in served:
            if rule == "direct" and (name, hour) == (charged, start):
                weights[resource.customer] = 1
            elif rule == "load" and start <= hour < stop and resource.tariff.code in LOADS and given.actual > 0:
                weights[resource.customer] += given.actual
            elif rule == "imbalance" and start <= hour < stop and out.deviation:
                weights[resource.customer] += abs(out.deviation)
        for customer, share in (share_cents(cents, weights) if weights else {None: cents}).items():
            placed[customer] += share
    return {customer: cents for customer, cents in placed.items() if cents}


def propose(tests, hours):
    """The proposed positions. `hours` maps a position, negative in the month before, to (base, undirected, is done)."""
    proposed = set()
    for percent, floor, length in tests:
        for first in hours:
            window = [hours.get(position) for position in range(first, first + length)]
            for sign in (1, -1):
                if all(each and sign * each[1] > _limit(abs(each[0]), percent, floor) for each in window):
                    proposed.update(range(first, first + length))
    return {position for position in proposed if position >= 0 and not hours[position][2]}


def close_accounts(resource, outcomes, opening):
    """By class (True, False, or None for all hours): movement, amount and closing. `outcomes` is by hour."""
    tariff, code = resource.tariff, resource.tariff.code
    if code not in BANKS_BAND_ONE and not (code == DSW and resource.in_energy):
        return {}
    accounts = {}
    for on_peak in (True, False) if code in (BPA, ACS, DSW) else (None,):
        movement = sum(
            out.banked + out.returned for hour, out in outcomes.items() if on_peak in (None, tariff.on_peak[hour])
        )
        balance = opening + movement
        if code in CASH_OUT:
            amount = tariff.charge(balance, tariff.for_energy(balance).average(on_peak), CASH_OUT[code][balance > 0])
            accounts[on_peak] = (movement, amount, ZERO)
        else:
            accounts[on_peak] = (movement, ZERO, balance)
    return accounts
