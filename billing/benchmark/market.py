"""The benchmark's month in the imbalance market: generators on `eim-9`, and a host's hourly charges."""

from collections import Counter
from itertools import product

import numpy as np

from billing.benchmark.data import MONTH, RESOURCES_EACH, customer_code, make_provider, resource_code, store_master_data
from billing.demo.series.shapes import make_intervals, make_prices
from billing.intake.actions.host.statements import store_statement
from billing.intake.models import HostStatement
from billing.intake.reading.host import HostRow, HostRows
from billing.settlement.models import HostRule
from customers.access.actors import Actor
from customers.access.tenancy import provider_lock, provider_scope
from customers.actions.hourly import write_patches
from customers.actions.records import save_record
from customers.models import Provider, Series, Source
from customers.queries.hourly import Patch
from customers.values.fine import INTERVALS_PER_HOUR, MILLIONTHS_PER_KW, PARTS_PER_KWH, Fine, split_parts
from customers.values.units import Ints
from tariffs.engine.host import UNITS_PER_CENT
from tariffs.engine.pool import largest_remainder

HOST_CODES = 20
ROWS_AT_ONCE = 100


def make_month(slug: str, resources: int) -> dict[str, int]:
    """Returns each customer's cents, worked out here as the data is made."""
    provider, totals = make_provider(slug), Counter[str]()
    hours = provider.hours(MONTH)
    with provider_scope(provider):
        store_master_data(provider, resources, tariff_code="eim-9")
        ids = {(kind, name): pk for kind, name, pk in Series.objects.values_list("kind", "name", "pk")}
        level, every_hour = make_prices("benchmark", hours), np.ones(hours.count, dtype=np.bool_)
        five, fifteen = (
            make_intervals(name, level, hours, each_hour=each, size=100).reshape(-1, each).repeat(12 // each, axis=1)
            for name, each in (("index", 12), ("instructed", 4))
        )
        patches = [
            Patch(ids["price", name], _divide(prices.sum(axis=1), 12), every_hour, fine=Fine(None, prices))
            for name, prices in (("index", five), ("instructed", fifteen))
        ]
        weights_kwh = np.zeros((hours.count, -(-resources // RESOURCES_EACH)), dtype=np.int64)
        for row in range(resources):
            scheduled_kw, market_kw, actual_kw = _make_power(row, hours.count)
            patches.append(Patch(ids["schedule", resource_code(row)], scheduled_kw[:, 0], every_hour))
            for kind, kw in (("market", market_kw), ("meter", actual_kw)):
                kwh, fine = split_parts(kw.sum(axis=1) * (PARTS_PER_KWH // INTERVALS_PER_HOUR))
                patches.append(
                    Patch(ids[kind, resource_code(row)], kwh, every_hour, fine=Fine(fine.rest, kw * MILLIONTHS_PER_KW))
                )
            for kw, prices in ((market_kw - scheduled_kw, fifteen), (actual_kw - market_kw, five)):
                totals[customer_code(row)] -= int(_divide((kw * prices).sum(axis=1), 12 * 10**6).sum())
            weights_kwh[:, row // RESOURCES_EACH] += abs(_divide(actual_kw.sum(axis=1), 12) - scheduled_kw[:, 0])
            if (row + 1) % ROWS_AT_ONCE == 0 or row + 1 == resources:
                with provider_lock(provider):
                    write_patches(Source(kind=Source.Kind.EDIT, name="Generated"), MONTH, patches)
                patches = []
        for cents in _store_charges(provider):
            shares = (largest_remainder(abs(cents), weights_kwh) * np.sign(cents)[:, np.newaxis]).sum(axis=0)
            totals.update({customer_code(at * RESOURCES_EACH): share for at, share in enumerate(shares.tolist())})
    return totals


def _make_power(row: int, hour_count: int) -> tuple[Ints, Ints, Ints]:
    """The hourly schedule, the 15-minute market schedule and the 5-minute meter, in kW."""
    random = np.random.default_rng(row)
    scheduled_kw = random.integers(20, 200) * random.integers(600, 1000, (hour_count, 1))
    market_kw = (scheduled_kw * random.integers(900, 1100, (hour_count, 4)) // 1000).repeat(3, axis=1)
    return scheduled_kw, market_kw, market_kw * random.integers(950, 1050, market_kw.shape) // 1000


def _store_charges(provider: Provider) -> Ints:
    """Returns their cents, by code and hour."""
    actor, hours = Actor.system(provider), provider.hours(MONTH)
    units = np.random.default_rng(HOST_CODES).integers(-(10**8), 3 * 10**8, (HOST_CODES, hours.count))
    rows = (
        HostRow(f"H{code}", hours.start_of(at), hours.start_of(at + 1), int(units[code, at]))
        for code, at in product(range(HOST_CODES), range(hours.count))
    )
    store_statement(actor, HostStatement(name="Generated"), HostRows.of(rows))
    for code in range(HOST_CODES):
        save_record(actor, HostRule(code=f"H{code}", name=f"Charge {code}", rule="imbalance", start_month=MONTH))
    return _divide(units, UNITS_PER_CENT)


def _divide(numbers: Ints, divisor: int) -> Ints:
    return np.sign(numbers) * ((abs(numbers) + divisor // 2) // divisor)
