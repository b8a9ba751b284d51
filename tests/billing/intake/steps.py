"""What the intake tests share."""

import io

import numpy as np

from billing.intake.actions.checking import check_month
from billing.intake.actions.storing import store_reading
from billing.intake.models import Finding
from billing.intake.queries.estimates import read_month
from billing.intake.reading import ReadOptions, read_series
from customers.models import Series
from tests.factories import JUNE


def meter_of(code="ALDER-LOAD"):
    return Series.objects.get(kind="meter", name=code)


def schedule_of(code="ALDER-LOAD"):
    return Series.objects.get(kind="schedule", name=code)


def long_csv(provider, values_by_name, *, column="actual_mwh", month=JUNE):
    """A file of {name: {position: value}}."""
    hours = provider.hours(month)
    rows = [
        f"{name},{hours.stamp(at)},{value}" for name, values in values_by_name.items() for at, value in values.items()
    ]
    return "\n".join([f"resource,hour_start,{column}", *rows, ""]).encode()


def import_meter(actor, values, *, name="meters.csv", month=JUNE):
    """Import {position: MWh} into ALDER-LOAD's meter."""
    content = long_csv(actor.provider, {"ALDER-LOAD": values}, month=month)
    reading = read_series(io.BytesIO(content), name, ReadOptions(actor.provider.timezone))
    return store_reading(actor, reading, {reading.series[0].name: meter_of().pk}, file=content, file_name=name)


def stored_mwh(provider, series, positions, month=JUNE):
    """None is a missing hour."""
    hourly = read_month(provider, series, month)
    return [hourly.value[at] / 1000 if hourly.known[at] else None for at in positions]


def work_list(provider, month=JUNE):
    check_month(provider, month)
    return [(f.coverage.code, f.kind, f.spans) for f in Finding.open_in(month).order_by("pk")]


def daily_load(count=720, seed=1):
    """MWh with a morning and an evening peak, and a little noise."""
    hour = np.arange(count)
    shape = 100 - 20 * np.cos(hour * np.pi / 12) - 12 * np.cos(hour * np.pi / 6 - 1)
    return shape + np.random.default_rng(seed).normal(0, 1, count)


def by_hour(values):
    return {at: f"{value:.3f}" for at, value in enumerate(values)}
