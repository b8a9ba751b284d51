"""A demo month's schedules, meter values and prices, written as files and imported like any others."""

import io
from collections.abc import Mapping

from billing.demo.cast import WITH_LOSSES_PPM, Utility
from billing.demo.happenings import HAPPENINGS
from billing.demo.series.shapes import SHAPES, make_energy, make_prices
from billing.demo.series.tags import import_tags
from billing.intake.actions.storing import store_reading
from billing.intake.reading import ReadOptions, read_series
from customers.access.actors import Actor
from customers.models import Series
from customers.models.resources import UNIT_MULTIPLIER
from customers.platform.sheets.csv_files import stream_csv
from customers.values.months import Month, MonthHours
from customers.values.units import to_mwh, to_price

COLUMNS = {
    "schedule": ("resource", "hour_start", "scheduled_mwh"),
    "meter": ("meter", "hour_start", "actual_mwh"),
    "price": ("index", "hour_start", "price"),
}

# By series name, then position.
Values = dict[str, dict[int, int]]


def make_month(utility: Utility, hours: MonthHours) -> dict[str, Values]:
    """By kind of series."""
    month: dict[str, Values] = {kind: {} for kind in COLUMNS}
    for plant in utility.plants:
        scheduled_kwh, actual_kwh = make_energy(plant.code, SHAPES[plant.shape], plant.capacity_mw, hours)
        for happening in HAPPENINGS[utility.slug]:
            if happening.resource == plant.code:
                actual_kwh[happening.positions(hours)] += happening.effect_kwh
        month["schedule"][plant.code] = dict(enumerate(scheduled_kwh.tolist()))
        month["meter"][plant.code] = dict(enumerate(actual_kwh.clip(0, plant.capacity_mw * 1000).tolist()))
        if plant.second_meter:
            whole = month["meter"][plant.code]
            month["meter"][plant.code] = {position: kwh * 3 // 4 for position, kwh in whole.items()}
            month["meter"][plant.second_meter] = {
                position: kwh // 4 * UNIT_MULTIPLIER // WITH_LOSSES_PPM for position, kwh in whole.items()
            }
    for code in sorted({*utility.indexes} - {"disposal"}):
        month["price"][code] = dict(enumerate(make_prices(code, hours).tolist()))
    if "disposal" in utility.indexes:
        month["price"]["disposal"] = {hour: -price for hour, price in month["price"]["caiso"].items() if price < 0}
    return month


def import_month(actor: Actor, utility: Utility, month: Month, by_kind: Mapping[str, Values]) -> None:
    for kind, values in by_kind.items():
        if kind == "schedule" and utility.schedules_by_tags:
            import_tags(actor, utility, actor.provider.hours(month), values)
        else:
            import_values(actor, month, kind, values, f"{kind}s-{month}.csv")


def import_values(actor: Actor, month: Month, kind: str, values: Values, file_name: str, reason: str = "") -> None:
    import_content(actor, kind, write_file(actor.provider.hours(month), kind, values), file_name, reason)


def import_content(actor: Actor, kind: str, content: bytes, file_name: str, reason: str = "") -> None:
    reading = read_series(io.BytesIO(content), file_name, ReadOptions(timezone=actor.provider.timezone))
    ids = dict(Series.objects.filter(kind=kind).values_list("name", "pk"))
    mapping = {found.name: ids[found.label] for found in reading.series}
    store_reading(actor, reading, mapping, file=content, file_name=file_name, reason=reason, validate=False)


def write_file(hours: MonthHours, kind: str, values: Values) -> bytes:
    to_decimal = to_price if kind == "price" else to_mwh
    stamps = hours.stamps
    rows = ((name, stamps[hour], to_decimal(value)) for name, own in values.items() for hour, value in own.items())
    return b"".join(stream_csv(COLUMNS[kind], rows))
