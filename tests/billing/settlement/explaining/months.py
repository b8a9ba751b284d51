"""Months that are built to be explained."""

from datetime import date

import numpy as np

from billing.settlement.actions.adjustments import save_adjustment
from billing.settlement.models import Adjustment, Event
from customers.actions.records import save_record
from customers.models import Resource
from tests.billing.settlement.market.steps import put_charges, put_intervals, put_rules, series_of
from tests.factories import (
    JUNE,
    make_agreement,
    make_customer,
    make_index,
    make_tariff,
    put_meter,
    put_prices,
    put_schedule,
    put_series,
)

WIND = {"technology": "wind", "intermittent": True}
SERVICES = [
    ("ALDER", "A-LOAD", "pge-4", {}),
    ("ALDER", "A-GEN", "pge-10", {}),
    ("BIRCH", "B-LOAD", "pge-4r", {}),
    ("BIRCH", "B-WIND", "pge-10", {"traits": WIND}),
    ("CEDAR", "C-HYDRO", "bpa-gi-2002", {}),
    ("CEDAR", "C-WIND", "bpa-gi-2002", {"traits": WIND}),
    ("CEDAR", "C-CVP", "wapa-cvp-gi", {"bandwidth_ppm": 20_000, "bandwidth_kw": 3000}),
    ("DOGWOOD", "D-CASH", "wapa-dsw-gi2", {}),
    ("DOGWOOD", "D-ENERGY", "wapa-dsw-gi2", {"settle_in_energy": True}),
    ("ELM", "E-LOAD", "ferc-4", {}),
    ("ELM", "E-GEN", "ferc-9", {}),
    ("GUM", "G-HYDRO", "bpa-gi-acs", {}),
    ("GUM", "G-LOAD", "eim-4", {}),
    ("GUM", "G-GEN", "eim-9", {"market_schedule": True}),
]


def put_event(actor, kind, resource, start, stop, **fields):
    hours = actor.provider.hours(JUNE)
    resource = Resource.objects.get(code=resource) if resource else None
    times = {"starts_at": hours.start_of(start), "ends_at": hours.start_of(stop)}
    return save_record(actor, Event(kind=kind, resource=resource, **times, **fields))


def put_resource(provider, customer, resource, tariff, scheduled, at, **terms):
    make_agreement(provider, customer, resource, tariff, **terms)
    put_schedule(provider, resource, scheduled)
    put_meter(provider, resource, scheduled, at)


def put_sale(provider):
    """ALDER sells PLANT to BIRCH after 15 June. Each is 30 MWh short once: in hours 34 and 400."""
    put_prices(provider, 40)
    put_resource(provider, "ALDER", "PLANT", "pge-10", 100, {34: 70, 400: 70}, end_date=date(2025, 6, 15))
    make_agreement(provider, "BIRCH", "PLANT", "pge-10", start_date=date(2025, 6, 16))


def put_busy_month(actor):
    """Every tariff, with negative prices, every kind of event, both kinds of adjustment and host charges."""
    provider, random = actor.provider, np.random.default_rng(4)

    def noise(low, high):
        return {position: f"{value / 1000:.3f}" for position, value in enumerate(random.integers(low, high, 96))}

    for customer, resource, tariff, terms in SERVICES:
        put_resource(provider, customer, resource, tariff, 100, noise(65_000, 135_000), **terms)
        for kind, start, kwh in (("directive", 3, None), ("directive", 8, -9000), ("return_energy", 20, 2000)):
            put_event(actor, kind, resource, start, start + 4, hourly_kwh=kwh)
        put_event(actor, "intentional", resource, 30, 38)
    put_resource(provider, "FIR", "F-LOAD", "pge-4", 70, {})
    put_prices(provider, 40, noise(-30_000, 120_000))
    put_prices(provider, 44, index="cost")
    put_prices(provider, None, dict.fromkeys(range(0, 96, 2), 7), index="disposal")
    for series in (series_of("G-GEN", "market"), series_of("G-GEN", "meter"), make_index("fifteen").series):
        put_series(provider, series, 100)
        put_intervals(actor, series, {position: random.integers(-20, 140, 12).tolist() for position in range(40)})
    put_rules(actor, L="load", I="imbalance", D="direct")
    put_charges(actor, *((code, start, start + 2, "70.01234", "G-GEN") for code in "LID" for start in (2, 3, 50)))
    put_event(actor, "spill", None, 48, 50)
    put_event(actor, "constraint", None, 40, 60)
    shared = Adjustment(kind="regulator", month=JUNE, tariff=make_tariff(provider, "pge-10"), amount_cents=100_001)
    save_adjustment(actor, shared)
    audit = Adjustment(kind="audit", month=JUNE, customer=make_customer("ELM"), amount_cents=-9000, instalments=3)
    save_adjustment(actor, audit)
