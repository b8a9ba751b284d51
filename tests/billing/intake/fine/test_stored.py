"""Exact values, intervals and flags, from a file to a run."""

import io
from datetime import date, timedelta

import pytest

from billing.intake.actions.editing import Edit, Method, edit_hours
from billing.intake.actions.reverting import revert_source
from billing.intake.actions.storing import store_hours
from billing.intake.actions.uploads.unattended import import_file
from billing.intake.queries.estimates import read_month
from billing.intake.queries.posted import PostedHour
from billing.settlement.queries.staleness import is_stale, what_changed
from customers.errors import Refused
from customers.models import Feed, Quality
from tests.billing.audit.steps import faults
from tests.billing.intake.steps import long_csv, meter_of, stored_mwh, work_list
from tests.billing.settlement.changes.steps import change
from tests.billing.settlement.steps import settle, totals
from tests.factories import JUNE, make_agreement, put_prices, put_schedule


@pytest.fixture(autouse=True)
def alder(provider):
    make_agreement(provider)
    put_prices(provider, 40)
    put_schedule(provider, "ALDER-LOAD", "7.195")


def multiply(actor, times):
    change(actor, Feed.objects.get(series=meter_of()), multiplier_ppm=times * 10**6)


def import_kwh(actor, values):
    content = long_csv(actor.provider, {"ALDER-LOAD": values}, column="actual_kwh")
    return import_file(actor, io.BytesIO(content), "meter.csv")[1]


def import_quarters(actor, values):
    start = actor.provider.hours(JUNE).starts_at
    rows = [f"ALDER-LOAD,{(start + timedelta(minutes=15 * n)).isoformat()},{mw}" for n, mw in enumerate(values)]
    return import_file(actor, io.BytesIO("\n".join(["resource,interval_start,actual_mw", *rows]).encode()), "q.csv")[1]


def post(actor, position, kwh, quality):
    starts_at = actor.provider.hours(JUNE).start_of(position)
    return store_hours(actor, [PostedHour(meter_of(), starts_at, kwh, quality)])


def test_a_multiplied_meter_settles_on_its_exact_readings(analyst, auditor):
    multiply(analyst, 4800)
    import_kwh(analyst, dict.fromkeys(range(720), "1.499") | {5: "1.3"})
    run = settle(analyst)
    assert totals(run) == {"ALDER": -3820}  # 6.240 MWh against 7.195, at $40
    assert str(import_kwh(analyst, {5: "1.4"})) == "1 hour changed."
    assert is_stale(run)
    assert "went from 0.0013 MWh to 0.0014 MWh" in " ".join(what_changed(run))
    assert faults(auditor) == []


def test_fractions_that_cannot_move_a_bill_leave_a_run_as_it_is(analyst):
    import_kwh(analyst, dict.fromkeys(range(720), "7195"))
    run = settle(analyst)
    assert import_kwh(analyst, {5: "7195.3"}).source
    assert not is_stale(run)


def test_a_meter_that_moves_within_one_kwh_is_not_stuck(provider, analyst):
    multiply(analyst, 4800)
    put_schedule(provider, "ALDER-LOAD", at={at: 5 + at % 3 for at in range(720)})
    import_kwh(analyst, {at: f"1.{100 + at * 37 % 399}" for at in range(720)})
    assert work_list(provider) == []
    import_kwh(analyst, dict.fromkeys(range(100, 130), "1.001"))
    assert work_list(provider) == [("ALDER-LOAD", "stuck", [[100, 130]])]


def test_unbilled_readings_under_half_a_kwh_are_still_listed(analyst):
    change(analyst, Feed.objects.get(series=meter_of()), multiplier_ppm=4800 * 10**6, end_date=date(2025, 5, 31))
    (warning,) = import_kwh(analyst, dict.fromkeys(range(10), "0.4")).warnings
    assert "0.004 MWh" in warning


def test_a_typed_hour_is_flat_and_reverting_it_brings_its_intervals_back(provider, analyst):
    import_quarters(analyst, [1, 2, 3, 4, 5, 6, 7, 8])
    before = read_month(provider, meter_of(), JUNE).fine.intervals[:2].tolist()
    assert before[0] == [mw * 10**9 for mw in (1, 2, 3, 4) for _ in range(3)]
    typed = edit_hours(analyst, meter_of(), JUNE, Edit(range(1), Method.TYPED_ACTUAL, [3000]), reason="Read again")
    assert read_month(provider, meter_of(), JUNE).fine.intervals[:2].tolist() == [[0] * 12, before[1]]
    revert_source(analyst, typed, reason="Wrong meter")
    assert read_month(provider, meter_of(), JUNE).fine.intervals[:2].tolist() == before


def test_other_intervals_with_the_same_sum_are_a_change(analyst):
    import_quarters(analyst, [1, 2, 3, 4])
    assert import_quarters(analyst, [1, 2, 3, 4]).source is None
    assert str(import_quarters(analyst, [4, 3, 2, 1])) == "1 hour changed."


def test_huge_intervals_that_offset_each_other_are_refused(analyst):
    with pytest.raises(Refused, match="An interval of Jun 1, 2025 HE01 is past the limit"):
        import_quarters(analyst, [10**10, -(10**10), 1, 1])


def test_a_flag_of_missing_clears_a_reading_but_not_what_a_person_supplied(provider, analyst):
    import_kwh(analyst, {0: 5000})
    assert str(post(analyst, 0, 5000, Quality.MISSING)) == "1 hour now missing."
    assert stored_mwh(provider, meter_of(), [0]) == [None]
    edit_hours(analyst, meter_of(), JUNE, Edit(range(1), Method.TYPED_ESTIMATE, [4000]), reason="Meter was down")
    assert str(post(analyst, 0, 0, Quality.MISSING)) == "Nothing changed: 1 hour kept as corrected."
    assert stored_mwh(provider, meter_of(), [0]) == [4]


def test_reverting_a_flag_of_missing_brings_the_reading_back(provider, analyst):
    import_kwh(analyst, {0: 5000})
    revert_source(analyst, post(analyst, 0, 0, Quality.MISSING).source, reason="Sent in error")
    assert stored_mwh(provider, meter_of(), [0]) == [5]


def test_an_estimate_sent_again_does_not_undo_a_persons_confirmation(provider, analyst):
    post(analyst, 0, 5000, Quality.ESTIMATED)
    edit_hours(analyst, meter_of(), JUNE, Edit(range(1), Method.TYPED_ACTUAL, [5000]), reason="Read on site")
    assert post(analyst, 0, 5000, Quality.ESTIMATED).changes.kept_corrections == 1
    assert read_month(provider, meter_of(), JUNE).quality[0] == Quality.ACTUAL
