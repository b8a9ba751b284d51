from datetime import date
from decimal import Decimal

import numpy as np
import pytest

from billing.intake.actions.checking import check_month
from billing.intake.actions.editing import Edit, Method, edit_hours
from billing.intake.actions.reverting import revert_source
from billing.intake.queries.estimates import read_month
from customers.actions.hourly import write_patches
from customers.actions.records import save_record
from customers.errors import NotAllowed, Refused
from customers.models import Activity, Feed, Quality, Resource, Series, Source
from customers.queries.hourly import Patch
from customers.values.fine import PARTS_PER_KWH, Fine
from customers.values.months import Month
from tests.billing.intake.steps import meter_of, schedule_of, stored_mwh
from tests.factories import JUNE, make_agreement, put_meter, put_schedule, put_series

LOAD = "ALDER-LOAD"
DATA = "/p/cascade/admin/data"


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
        (Edit(range(5, 6), Method.INTERPOLATION), "no value after Jun 1, 2025 HE06"),
        (Edit(range(1), Method.SCHEDULE), "HE01 has no schedule"),
        (Edit(range(1), Method.LIKE_DAY), "Choose the day"),
        (Edit(range(1), Method.LIKE_DAY, like_date=date(2025, 6, 1)), "a day other than"),
        (Edit(range(1), Method.LIKE_DAY, like_date=date(2025, 6, 9)), "Jun 9, 2025 HE01 has no value"),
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


def scale_meter(analyst, multiplier):
    feed = meter_of().feeds.get()
    feed.multiplier_ppm = multiplier * 10**6
    save_record(analyst, feed)


def exact_kwh(provider, positions):
    parts = read_month(provider, meter_of(), JUNE).parts
    return [f"{Decimal(int(parts[at])) / PARTS_PER_KWH:f}" for at in positions]


def test_a_like_day_is_counted_from_the_first_day_chosen_even_if_none_of_it_is_missing(provider, analyst):
    put_meter(provider, LOAD, at={at: at for at in range(720) if at not in range(246, 250)})
    edit(analyst, range(216, 264), Method.LIKE_DAY, like_date=date(2025, 6, 3), only_missing=True)
    assert stored_mwh(provider, meter_of(), range(245, 251)) == [245, 78, 79, 80, 81, 250]


@pytest.mark.parametrize(
    ("day", "like_day", "first_hours"),
    [
        (date(2025, 3, 16), date(2025, 3, 9), [0, 1, 2, 2, 3]),
        (date(2025, 3, 9), date(2025, 3, 2), [0, 1, 3, 4, 5]),
        (date(2025, 11, 9), date(2025, 11, 2), [0, 1, 3, 4, 5]),
        (date(2025, 11, 2), date(2024, 11, 3), [0, 1, 2, 3, 4]),
    ],
)
def test_a_like_day_goes_by_the_clock_when_either_day_is_short_or_long(provider, analyst, day, like_day, first_hours):
    like, span = (provider.hours(Month.of(one)).of_dates(one, one) for one in (like_day, day))
    put_series(provider, meter_of(), at={at: number for number, at in enumerate(like)}, month=Month.of(like_day))
    edit(analyst, span, Method.LIKE_DAY, like_date=like_day, month=Month.of(day))
    copied = stored_mwh(provider, meter_of(), span, Month.of(day))
    assert (copied[:5], copied[-1]) == (first_hours, len(like) - 1)


def test_estimates_keep_the_fractions_of_a_kwh_that_a_multiplier_magnifies(provider, analyst):
    scale_meter(analyst, 4800)
    put_schedule(provider, LOAD, "7.195")
    edit(analyst, range(1), Method.TYPED_ACTUAL, [Decimal("1.499")])
    edit(analyst, range(2, 3), Method.TYPED_ACTUAL, [2])
    edit(analyst, range(1, 2), Method.INTERPOLATION)
    edit(analyst, range(3, 4), Method.SCHEDULE)
    edit(analyst, range(24, 25), Method.LIKE_DAY, like_date=date(2025, 6, 1))
    assert exact_kwh(provider, [0, 1, 3, 24]) == ["1.499", "1.7495", "1.498958", "1.499"]
    assert Activity.objects.first().content["after"] == {"2025-06-02 HE01": "1.499"}


def test_a_typed_or_copied_hour_is_flat(provider, analyst):
    intervals = np.zeros((720, 12), np.int64)
    intervals[:2, :6] = 2 * 10**9
    shaped = Patch(meter_of().pk, np.full(720, 1000), np.arange(720) < 2, fine=Fine(intervals=intervals))
    write_patches(Source(kind="file", name="meters.csv"), JUNE, [shaped])
    edit(analyst, range(1), Method.TYPED_ACTUAL, [1000])
    edit(analyst, range(25, 26), Method.LIKE_DAY, like_date=date(2025, 6, 1))
    assert np.flatnonzero(read_month(provider, meter_of(), JUNE).fine.intervals.any(axis=1)).tolist() == [1]


def save_on_page(client, **typed):
    return client.post(f"{DATA}/series/{meter_of().pk}/2025-06/", {"reason": "Modem down", **typed}, follow=True).text


def test_a_reading_finer_than_a_kwh_can_be_typed(provider, analyst, signed_in):
    scale_meter(analyst, 4800)
    save_on_page(signed_in(analyst), first=0, last=0, method="typed_actual", values="0.001499")
    assert exact_kwh(provider, [0]) == ["1.499"]


def test_no_page_shows_a_filled_gap_while_the_month_waits_to_be_checked(provider, analyst, signed_in):
    client = signed_in(analyst)
    put_schedule(provider, LOAD, 100)
    put_meter(provider, LOAD, 100, at=dict.fromkeys([218, 219, 246, 247, 600]))
    check_month(provider, JUNE)
    page = save_on_page(client, first=216, last=263, method="like_day", like_date="2025-06-03", only_missing="on")
    assert "Saved 4 hours: Jun 10, 2025 HE03 to HE04 (2 hours) and" in page
    assert (page.count("No meter value."), "1 missing, 4 estimated" in page) == (1, True)
    work_list = client.get(f"{DATA}/2025-06/").text
    assert "Jun 10, 2025 HE03" not in work_list
    assert "No price." in work_list
