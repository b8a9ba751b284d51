"""The engine and the baseline, in memory."""

import time

from billing.benchmark import baseline
from billing.benchmark.data import TARIFF, Portfolio, customer_code, resource_code
from customers.values.units import MONEY_PLACES, to_price, to_units
from tariffs.definitions import shipped_definitions
from tariffs.engine.market import Market
from tariffs.engine.peak import on_peak_hours
from tariffs.engine.pool import share_pool
from tariffs.engine.service import Service
from tariffs.engine.settle import pool_stakes, settle_services

Totals = dict[str, int]  # cents by customer code


def time_baseline(portfolio: Portfolio) -> tuple[float, Totals]:
    """Neither side is charged for making its inputs."""
    loads, prices = portfolio.as_decimals(), [*map(to_price, portfolio.prices)]
    started = time.perf_counter()
    totals = baseline.settle(loads, prices)
    return time.perf_counter() - started, {code: to_units(total, MONEY_PLACES) for code, total in totals.items()}


def time_engine(portfolio: Portfolio) -> tuple[float, Totals]:
    services = [
        Service(customer_code(row), resource_code(row), TARIFF, portfolio.scheduled_kwh[row], portfolio.actual_kwh[row])
        for row in range(len(portfolio))
    ]
    started = time.perf_counter()
    market = Market(shipped_definitions()[TARIFF], on_peak_hours(portfolio.hours), portfolio.prices)
    results = settle_services(services, {TARIFF: market})
    pool = share_pool(pool_stakes(results), portfolio.hours.count)
    totals = {code: int(cents.sum()) for code, cents in pool.credit_cents.items()}
    for result in results:
        totals[result.service.customer] += int(result.hours.amount_cents.sum())
    return time.perf_counter() - started, totals
