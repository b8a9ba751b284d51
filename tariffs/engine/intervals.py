"""Settling an hour in its twelve intervals: instructed energy at one index, and uninstructed at another."""

import numpy as np

from customers.values.fine import INTERVALS_PER_HOUR
from customers.values.units import MAX_KWH, Ints
from tariffs.engine.arithmetic import check_bound, largest
from tariffs.engine.market import Market
from tariffs.engine.service import Service

# One interval may hold all that an hour may.
MAX_INTERVAL_KW = INTERVALS_PER_HOUR * MAX_KWH
# An hour's sum of kW × price, divided by this, is cents.
INTERVAL_DIVISOR = INTERVALS_PER_HOUR * 10**6


def settle_intervals(market: Market, service: Service) -> dict[str, Ints]:
    assert market.interval_prices is not None and market.instructed_prices is not None
    served = np.ones(len(market.price), dtype=np.bool_) if service.in_service is None else service.in_service
    planned = service.scheduled_kwh if service.market_kwh is None else service.market_kwh
    scheduled, dispatched, actual = (kwh * served for kwh in (service.scheduled_kwh, planned, service.actual_kwh))
    for kwh in (scheduled, dispatched, actual):
        check_bound(kwh, MAX_KWH, "An hour's energy")
    instructed_kw, uninstructed_kw = split_power(service)
    return {
        "scheduled_kwh": scheduled,
        "actual_kwh": actual,
        "deviation_kwh": actual - scheduled,
        "instructed_kwh": dispatched - scheduled,
        "instructed_cents": price_intervals(instructed_kw, market.instructed_prices),
        "band1_kwh": actual - dispatched,
        "band1_cents": price_intervals(uninstructed_kw, market.interval_prices),
        "flags": served.astype(np.int64),
    }


def split_power(service: Service) -> tuple[Ints, Ints]:
    """Instructed and uninstructed kW in each interval, long positive."""
    scheduled = flat(service.scheduled_kwh)
    dispatched = scheduled if service.market_kwh is None else _shaped(service.market_kw, service.market_kwh)
    portions = dispatched - scheduled, _shaped(service.actual_kw, service.actual_kwh) - dispatched
    for kw in portions:
        if service.in_service is not None:
            kw[~service.in_service] = 0
        check_bound(kw, 2 * MAX_INTERVAL_KW, "An interval's power")
    return portions


def price_intervals(kw: Ints, prices: Ints) -> Ints:
    """Each hour's `−Σ MW × price / 12`, rounded once."""
    # Python integers take over where the sum could overflow.
    exact = np.int64 if INTERVALS_PER_HOUR * largest(kw) * largest(prices) < 2**62 else object
    sums = (kw.astype(exact, copy=False) * prices).sum(axis=1)
    cents = ((abs(sums) + INTERVAL_DIVISOR // 2) // INTERVAL_DIVISOR).astype(np.int64)
    return np.where(sums > 0, -cents, cents)


def flat(hourly: Ints) -> Ints:
    return np.broadcast_to(hourly[:, np.newaxis], (len(hourly), INTERVALS_PER_HOUR))


def _shaped(kw: Ints | None, kwh: Ints) -> Ints:
    return flat(kwh) if kw is None else kw
