from datetime import UTC, datetime

import pytest

from billing.intake.actions.editing import Edit, Method, edit_hours
from billing.intake.actions.reverting import revert_source
from billing.intake.actions.storing import HourValue, store_hours
from billing.intake.queries.estimates import read_month
from customers.access.tenancy import provider_scope
from customers.errors import NotAllowed, Refused
from customers.models import Activity, Quality, SeriesVersion, Source
from customers.platform.files import open_file
from customers.queries.revisions import month_revision
from tests.billing.intake.steps import import_meter, meter_of, stored_mwh
from tests.factories import JUNE, make_agreement, make_provider

FIRST_HOUR = datetime(2025, 6, 1, 7, tzinfo=UTC)


@pytest.fixture(autouse=True)
def agreement(provider):
    return make_agreement(provider)


def test_an_import_keeps_its_file_and_is_logged_once(provider, analyst):
    source = import_meter(analyst, {0: 5, 1: 0}).source
    assert stored_mwh(provider, meter_of(), range(3)) == [5, 0, None]
    with open_file(provider, source.file_sha256) as file:
        assert file.read().startswith(b"resource,hour_start")
    assert Activity.objects.get(action="source.import").summary == "Imported meters.csv: 2 hours added"


def test_hours_that_a_file_leaves_out_or_blank_stay_as_they_were(provider, analyst):
    import_meter(analyst, {0: 5, 1: 6, 2: 7})
    stored = import_meter(analyst, {1: "", 2: 8})
    assert stored_mwh(provider, meter_of(), range(3)) == [5, 6, 8]
    assert str(stored) == "1 hour changed."


def test_repeating_an_import_changes_nothing(analyst):
    import_meter(analyst, {0: 5})
    before = month_revision(JUNE), Activity.objects.count()
    assert import_meter(analyst, {0: 5}).source is None
    assert (month_revision(JUNE), Activity.objects.count()) == before
    assert (Source.objects.count(), SeriesVersion.objects.count()) == (1, 1)


def test_one_value_out_of_bounds_stops_the_whole_import(analyst):
    with pytest.raises(Refused, match=r"50,000\.001 MWh in Jun 1, 2025 HE02 is past the limit"):
        import_meter(analyst, {0: 5, 1: "50000.001"})
    assert not SeriesVersion.objects.exists()


def test_real_data_replaces_an_estimate_even_of_the_same_value(provider, analyst):
    edit_hours(analyst, meter_of(), JUNE, Edit(range(2), Method.TYPED_ESTIMATE, [5000]), reason="Outage")
    assert import_meter(analyst, {0: 5, 1: 6}).changes.replaced_estimates == 2
    assert read_month(provider, meter_of(), JUNE).quality[:2].tolist() == [Quality.ACTUAL] * 2


def test_sending_a_false_reading_again_does_not_undo_its_correction(provider, analyst):
    import_meter(analyst, {0: 5, 1: 900, 2: 7})
    edit_hours(analyst, meter_of(), JUNE, Edit(range(1, 2), Method.INTERPOLATION), reason="Spike")
    again = import_meter(analyst, {0: 5, 1: 900, 2: 7})
    assert (again.source, again.changes.kept_corrections) == (None, 1)
    import_meter(analyst, {1: "6.5"})
    assert stored_mwh(provider, meter_of(), range(3)) == [5, 6.5, 7]


def test_a_revert_takes_back_only_the_hours_that_still_come_from_the_import(provider, analyst):
    first = import_meter(analyst, {0: 1, 1: 1}).source
    second = import_meter(analyst, {0: 2, 1: 2, 2: 2}).source
    import_meter(analyst, {1: 3})
    revert_source(analyst, second, reason="Wrong file")
    assert stored_mwh(provider, meter_of(), range(3)) == [1, 3, None]
    assert read_month(provider, meter_of(), JUNE).source[0] == first.pk
    assert meter_of().versions.count() == 4


@pytest.mark.parametrize("order", [(0, 1), (1, 0)])
def test_reverting_two_imports_in_either_order_leaves_neither(provider, analyst, order):
    sources = [import_meter(analyst, {0: 1, 1: 1}).source, import_meter(analyst, {0: 2}).source]
    for number in order:
        revert_source(analyst, sources[number], reason="Wrong file")
    assert stored_mwh(provider, meter_of(), range(2)) == [None, None]


def test_reverting_an_import_brings_back_the_estimate_that_it_replaced(provider, analyst):
    edit_hours(analyst, meter_of(), JUNE, Edit(range(1), Method.TYPED_ESTIMATE, [5000]), reason="Outage")
    revert_source(analyst, import_meter(analyst, {0: 6}).source, reason="Wrong file")
    restored = read_month(provider, meter_of(), JUNE)
    assert (restored.value[0], restored.quality[0]) == (5000, Quality.ESTIMATED)


def test_a_revert_needs_a_reason_and_something_to_take_back(analyst):
    first, second = (import_meter(analyst, {0: mwh}).source for mwh in (1, 2))
    with pytest.raises(Refused, match="Give a reason"):
        revert_source(analyst, second, reason=" ")
    with pytest.raises(Refused, match="nothing to revert"):
        revert_source(analyst, first, reason="Old")
    revert_source(analyst, second, reason="Wrong")
    with pytest.raises(Refused, match="already been reverted"):
        revert_source(analyst, second, reason="Wrong")


def test_plain_hourly_values_are_stored_as_coming_from_the_api(provider, analyst):
    stored = store_hours(analyst, [HourValue(meter_of(), FIRST_HOUR, 1500)])
    assert stored.source.kind == "api"
    assert stored_mwh(provider, meter_of(), [0]) == [1.5]


@pytest.mark.parametrize(
    ("starts_at", "kwh", "cause"),
    [
        (FIRST_HOUR.replace(minute=30), 1, "not the start of an hour"),
        (FIRST_HOUR.replace(tzinfo=None), 1, "needs a UTC offset"),
        (FIRST_HOUR.replace(year=9999), 1, "a year from"),
        (FIRST_HOUR.replace(day=2), 50_000_001, "past the limit"),
        (FIRST_HOUR.replace(day=2), -(10**30), "past the limit"),
        (FIRST_HOUR, 2, "two different values"),
    ],
)
def test_one_bad_hourly_value_stops_them_all(analyst, starts_at, kwh, cause):
    with pytest.raises(Refused, match=cause):
        store_hours(analyst, [HourValue(meter_of(), FIRST_HOUR, 1), HourValue(meter_of(), starts_at, kwh)])
    assert not SeriesVersion.objects.exists()


def test_another_providers_series_cannot_be_written(analyst):
    with provider_scope(other := make_provider("other")):
        make_agreement(other)
        theirs = meter_of()
    with pytest.raises(Refused, match="does not exist"):
        store_hours(analyst, [HourValue(theirs, FIRST_HOUR, 1)])


def test_an_auditor_cannot_import(auditor):
    with pytest.raises(NotAllowed):
        import_meter(auditor, {0: 1})
