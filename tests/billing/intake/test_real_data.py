"""Validation against published load and wind."""

from datetime import UTC, datetime

import pytest

from billing.intake.actions.checking import check_month
from billing.intake.actions.storing import store_reading
from billing.intake.models import Finding
from billing.intake.reading import ReadOptions, read_series
from customers.values.months import HOUR
from tests.billing.intake.steps import meter_of, schedule_of
from tests.factories import make_agreement
from tests.paths import SHARED

pytestmark = pytest.mark.shared


def list_warnings(actor, name, schedule_word, meter_word, **options):
    """The kind and the UTC end of each hour warned of, over every month that is read."""
    provider = actor.provider
    with (SHARED / "samples" / "public" / name).open("rb") as file:
        reading = read_series(file, name, ReadOptions(provider.timezone, **options))
        (schedule,) = [found.name for found in reading.series if schedule_word in found.name.lower()]
        (meter,) = [
            found.name for found in reading.series if meter_word in found.name.lower() and found.name != schedule
        ]
        mapping = {schedule: schedule_of().pk, meter: meter_of().pk}
        stored = store_reading(actor, reading, mapping, file=file, file_name=name)
    for month in stored.months:
        check_month(provider, month)
    return [
        (finding.kind, provider.hours(finding.month).start_of(hour) + HOUR)
        for finding in Finding.objects.exclude(kind="gap").order_by("pk")
        for span in finding.stretches
        for hour in span
    ]


def test_the_three_false_readings_of_bpat_are_flagged(provider, analyst):
    make_agreement(provider)
    found = list_warnings(
        analyst, "eia930-bpat.csv", "forecast", "demand", stamps="ending", clock="utc", month="2016-03"
    )
    assert found == [("spike", datetime(2016, 3, day, hour, tzinfo=UTC)) for day, hour in ((13, 8), (14, 7), (15, 7))]


def test_march_2016_of_tpwr_raises_nothing(provider, analyst):
    make_agreement(provider)
    options = {"stamps": "ending", "clock": "utc", "month": "2016-03"}
    assert list_warnings(analyst, "eia930-tpwr.csv", "forecast", "demand", **options) == []
    assert meter_of().versions.get().missing_hours == 0


def test_half_a_year_of_wind_raises_nothing(provider, analyst):
    make_agreement(provider, tariff="pge-10", traits={"technology": "wind"})
    assert list_warnings(analyst, "bpa-5min-2016.csv", "basepoint", "wind", stamps="beginning", series="wind") == []
    assert meter_of().versions.count() >= 6
