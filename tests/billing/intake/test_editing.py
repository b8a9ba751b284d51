from datetime import date

import pytest

from billing.intake.actions.editing import Edit, Method, edit_hours
from billing.intake.actions.reverting import revert_source
from billing.intake.queries.estimates import read_month
from customers.actions.records import save_record
from customers.errors import NotAllowed, Refused
from customers.models import Activity, Feed, Quality, Resource, Series
from customers.values.months import Month
from tests.billing.intake.steps import meter_of, schedule_of, stored_mwh
from tests.factories import JUNE, make_agreement, put_meter, put_schedule, put_series

LOAD = "ALDER-LOAD"


@pytest.fixture(autouse=True)
def agreement(provider):
    return make_agreement(provider)


def edit(actor, *arguments, month=JUNE, series=None, **options):
    return edit_hours(actor, series or meter_of(), month, Edit(*arguments, **options), reason="Modem down")


def test_interpolation_draws_a_straight_line_and_marks_it(provider, analyst):
    put_meter(provider, LOAD, at={0: 10, 3: 11})
    source = edit(analyst, range(1, 3), Method.INTERPOLATION)
    assert stored_mwh(provider, meter_of(), range(4)) == [10, 10.333, 10.667, 11]
    assert read_month(provider, meter_of(), JUNE).quality[:4].tolist() == [1, 2, 2, 1]
    assert (source.kind, source.reason, source.created_by) == ("estimate", "Modem down", analyst.user)
    assert Activity.objects.first().content["after"] == {"2025-06-01 HE02": 10333, "2025-06-01 HE03": 10667}


def test_interpolation_reaches_into_the_month_before(provider, analyst):
    put_meter(provider, LOAD, at={743: 10}, month="2025-05")
    put_meter(provider, LOAD, at={1: 20})
    edit(analyst, range(1), Method.INTERPOLATION)
    assert stored_mwh(provider, meter_of(), [0]) == [15]


def test_only_the_missing_hours_of_a_range_can_be_filled(provider, analyst):
    put_meter(provider, LOAD, at={0: 0, 2: 10, 4: 0})
    edit(analyst, range(5), Method.INTERPOLATION, only_missing=True)
    assert stored_mwh(provider, meter_of(), range(5)) == [0, 5, 10, 5, 0]


def test_equal_to_schedule_allows_for_the_other_meters_and_the_multiplier(provider, analyst):
    station = Series.objects.create(kind="meter", name="STATION")
    save_record(analyst, Feed(resource=Resource.objects.get(), series=station, multiplier_ppm=-2_000_000))
    put_schedule(provider, LOAD, 100)
    put_meter(provider, LOAD, at={0: 110})
    edit(analyst, range(1), Method.SCHEDULE, series=station)
    assert stored_mwh(provider, station, [0]) == [5]
    with pytest.raises(Refused, match="HE02 also lacks a value from another"):
        edit(analyst, range(2), Method.SCHEDULE, series=station)


def test_a_like_day_is_copied_by_the_clock_across_a_clock_change(provider, analyst):
    october, november = Month("2025-10"), Month("2025-11")
    sunday = provider.hours(october).of_dates(date(2025, 10, 26), date(2025, 10, 26))
    put_series(provider, meter_of(), at={at: number for number, at in enumerate(sunday, 1)}, month=october)
    edit(analyst, range(24, 49), Method.LIKE_DAY, like_date=date(2025, 10, 26), month=november)
    assert stored_mwh(provider, meter_of(), range(24, 49), november) == [1, 2, *range(2, 25)]


def test_typed_values_are_one_for_all_or_one_each_and_can_be_reverted(provider, analyst):
    edit(analyst, range(3), Method.TYPED_ESTIMATE, [1000])
    typed = edit(analyst, range(2), Method.TYPED_ACTUAL, [0, -2000])
    assert stored_mwh(provider, meter_of(), range(3)) == [0, -2, 1]
    assert read_month(provider, meter_of(), JUNE).quality[:3].tolist() == [1, 1, Quality.ESTIMATED]
    revert_source(analyst, typed, reason="Wrong meter")
    assert stored_mwh(provider, meter_of(), range(3)) == [1, 1, 1]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (Edit(range(5, 6), Method.INTERPOLATION), "no value after 2025-06-01 HE06"),
        (Edit(range(1), Method.SCHEDULE), "HE01 has no schedule"),
        (Edit(range(1), Method.LIKE_DAY), "Choose the day"),
        (Edit(range(1), Method.LIKE_DAY, like_date=date(2025, 6, 1)), "a day other than"),
        (Edit(range(1), Method.LIKE_DAY, like_date=date(2025, 6, 9)), "2025-06-09 HE01 has no value"),
        (Edit(range(1), Method.LIKE_DAY, like_date=date(9999, 12, 31)), "no values on"),
        (Edit(range(3), Method.TYPED_ACTUAL, [1, 2]), "one for each of the 3 hours"),
        (Edit(range(1), Method.TYPED_ACTUAL, [10**30]), "past the limit"),
        (Edit(range(1), Method.TYPED_ACTUAL, [7000]), "already have those values"),
        (Edit(range(1), Method.TYPED_ACTUAL, [1], only_missing=True), "None of these hours is missing"),
        (Edit(range(719, 721), Method.TYPED_ACTUAL, [1]), "Choose hours of June"),
    ],
)
def test_an_edit_that_cannot_be_made_says_why_and_stores_nothing(provider, analyst, change, cause):
    put_meter(provider, LOAD, at={0: 7})
    with pytest.raises(Refused, match=cause):
        edit_hours(analyst, meter_of(), JUNE, change, reason="Modem down")
    assert meter_of().versions.count() == 1


def test_a_schedule_cannot_be_set_equal_to_itself(analyst):
    with pytest.raises(Refused, match="Only a meter"):
        edit(analyst, range(1), Method.SCHEDULE, series=schedule_of())


def test_an_edit_needs_the_right_and_a_reason(analyst, auditor):
    with pytest.raises(NotAllowed):
        edit(auditor, range(1), Method.TYPED_ACTUAL, [1])
    with pytest.raises(Refused, match="Give a reason"):
        edit_hours(analyst, meter_of(), JUNE, Edit(range(1), Method.TYPED_ACTUAL, [1]), reason="")
