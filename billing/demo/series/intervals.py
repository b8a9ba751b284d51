"""A demo month in the imbalance market: its 5- and 15-minute values, written as files and imported."""

from collections.abc import Mapping
from datetime import timedelta

import numpy as np

from billing.demo.cast import Utility
from billing.demo.series.hourly_data import Values, import_content
from billing.demo.series.shapes import CENT, make_intervals
from customers.access.actors import Actor
from customers.platform.sheets.csv_files import stream_csv
from customers.values.months import MonthHours
from customers.values.units import Ints, to_mwh, to_price

COLUMNS = {
    "market": ("resource", "interval_start", "market_mw"),
    "meter": ("meter", "interval_start", "actual_mw"),
    "price": ("index", "interval_start", "price"),
}


def import_intervals(actor: Actor, utility: Utility, hours: MonthHours, month: dict[str, Values]) -> None:
    """Takes the hourly values that they stand in for out of `month`."""

    def take(kind: str, name: str) -> Ints:
        return np.array(list(month[kind].pop(name).values()))

    generators = [plant for plant in utility.plants if plant.tariff == "eim-9"]
    market, meters = {}, {}
    for plant in generators:
        code, scheduled_kw = plant.code, np.array(list(month["schedule"][plant.code].values()))
        meters[code] = make_intervals(code, take("meter", code), hours, each_hour=12, size=25)
        if plant.terms.get("market_schedule"):
            market[code] = make_intervals(f"{code} market", scheduled_kw, hours, each_hour=4, size=70) // 1000 * 1000
            market[code] = market[code].clip(0, plant.capacity_mw * 1000)
            meters[code] = (meters[code] + np.repeat(market[code], 3) - np.repeat(scheduled_kw, 12)).clip(0)
        meters[code] = meters[code].clip(0, plant.capacity_mw * 1000)
    level = take("price", "5-minute")

    def price(index: str, each_hour: int) -> Ints:
        month["price"].pop(index, None)
        return make_intervals(index, level, hours, each_hour=each_hour, size=10 * each_hour) // CENT * CENT

    month["price"]["load-hourly"] = dict(enumerate(price("load-hourly", 1).tolist()))
    five = {index: price(index, 12) for index in ("5-minute", *(plant.node for plant in generators if plant.node))}
    for kind, name, levels in (
        ("market", "market-schedules", market),
        ("meter", "5-minute-meters", meters),
        ("price", "5-minute-prices", five),
        ("price", "15-minute-prices", {"15-minute": price("15-minute", 4)}),
    ):
        import_content(actor, kind, _write_file(hours, kind, levels), f"{name}-{hours.month}.csv")


def _write_file(hours: MonthHours, kind: str, levels: Mapping[str, Ints]) -> bytes:
    to_decimal, each_hour = to_price if kind == "price" else to_mwh, max(map(len, levels.values())) // hours.count
    stamps = [
        (hours.starts_at + timedelta(hours=1) * at / each_hour).isoformat() for at in range(hours.count * each_hour)
    ]
    rows = (
        (name, *pair)
        for name, own in levels.items()
        for pair in zip(stamps, map(to_decimal, own.tolist()), strict=True)
    )
    return b"".join(stream_csv(COLUMNS[kind], rows))
