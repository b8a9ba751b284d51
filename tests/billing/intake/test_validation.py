from datetime import date, timedelta

import numpy as np
import pytest
from django.utils import timezone

from billing.intake.actions.accepting import accept_warnings
from billing.intake.actions.checking import CHECKS, check_month, check_recent_months, request_check
from billing.intake.models import Coverage, Finding, MonthCheck
from billing.intake.queries.validation.summary import summarise_data
from billing.settlement.queries.checks import find_problems
from billing.settlement.queries.freezing import freeze
from customers.actions.records import save_record
from customers.errors import NotAllowed, Refused
from customers.models import Feed, Quality, Resource, ResourceChange, Series
from customers.platform.jobs import MAX_REQUEUES, Attempt
from tests.billing.intake.steps import by_hour, daily_load, import_meter, work_list
from tests.factories import (
    JUNE,
    make_agreement,
    put_meter,
    put_prices,
    put_schedule,
    put_series,
    put_simple_month,
    run_jobs,
)

LOAD = "ALDER-LOAD"


def put_month(provider, schedule, meter, *, tariff="pge-4", **traits):
    make_agreement(provider, tariff=tariff, traits=traits)
    put_prices(provider, 40)
    put_schedule(provider, LOAD, at=by_hour(schedule))
    put_meter(provider, LOAD, at=by_hour(meter))


def changed(values, start, stop, to):
    values = values.copy()
    values[start:stop] = to
    return values


SCHEDULE, METER = daily_load(seed=1), daily_load(seed=2)
SUN = np.clip(-np.cos(np.arange(720) * np.pi / 12) * 70, 0, 50).round(3)


def test_an_ordinary_month_is_ready(provider):
    put_month(provider, SCHEDULE, METER, capacity_kw=150_000)
    assert work_list(provider) == []
    assert summarise_data(provider, JUNE).is_ready


def test_clipped_solar_with_dark_nights_and_passing_cloud_raises_nothing(provider):
    clouded = SUN * np.where(np.random.default_rng(3).random(720) < 0.15, 0.2, 1) - (SUN == 0) * 0.05
    put_month(provider, SUN.round(), clouded, tariff="pge-10", technology="solar", capacity_kw=50_000)
    assert work_list(provider) == []


@pytest.mark.parametrize(
    ("schedule", "meter", "kind", "spans"),
    [
        (SCHEDULE, changed(METER, 100, 101, 190), "spike", [[100, 101]]),
        (SCHEDULE, changed(METER, 100, 102, 0), "spike", [[100, 102]]),
        (SCHEDULE, changed(METER, 719, 720, 400), "spike", [[719, 720]]),
        (changed(SCHEDULE, 50, 51, 1000), METER, "spike", [[50, 51]]),
        (SCHEDULE, changed(METER, 100, 112, 101.5), "stuck", [[100, 112]]),
        (SCHEDULE, changed(METER, 100, 112, 0), "stuck", [[100, 112]]),
        (changed(SCHEDULE, 48, 72, 0), METER, "zero_schedule", [[48, 72]]),
        (SCHEDULE, METER / 1000, "units", [[0, 720]]),
        (SCHEDULE / 10, changed(METER / 10, 24, 72, METER[24:72] * 100), "units", [[24, 72]]),
        (SCHEDULE, np.roll(METER, 1), "shift", [[0, 720]]),
        (SCHEDULE, changed(METER, 240, 720, np.roll(METER, -1)[240:]), "shift", [[240, 720]]),
    ],
)
def test_each_fault_raises_its_own_warning_and_no_other(provider, schedule, meter, kind, spans):
    put_month(provider, schedule, meter)
    assert work_list(provider) == [(LOAD, kind, spans)]


def test_the_good_hour_between_two_spikes_is_not_one(provider):
    put_month(provider, SCHEDULE * 0 + 30, changed(changed(METER, 100, 101, 300), 102, 103, 300))
    flagged = {hour for _, kind, spans in work_list(provider) for span in spans for hour in range(*span)}
    assert flagged == {100, 102}


def test_a_leap_that_was_scheduled_is_no_spike(provider):
    put_month(provider, changed(SCHEDULE, 100, 101, 300), changed(METER, 100, 101, 295))
    assert work_list(provider) == []


def test_both_sides_in_the_wrong_unit_show_against_capacity(provider):
    put_month(provider, SCHEDULE * 100, METER * 100, capacity_kw=15_000)
    assert work_list(provider) == [(LOAD, "units", [[0, 720]])]


def test_capacity_is_that_of_the_day(provider, analyst):
    put_month(provider, np.full(720, 80), np.full(720, 100), capacity_kw=100_000)
    save_record(
        analyst, ResourceChange(resource=Resource.objects.get(), start_date=date(2025, 6, 30), capacity_kw=90_000)
    )
    assert work_list(provider) == [(LOAD, "above_capacity", [[696, 720]])]


def test_gaps_are_exactly_those_that_stop_a_run(provider, analyst):
    put_simple_month(provider)
    put_meter(provider, LOAD, at={5: None, 6: None})
    put_prices(provider, at={700: None})
    make_agreement(provider, "DOGWOOD", "LATE", start_date=date(2025, 6, 29))
    make_agreement(provider, "ELM", "PASSED", pass_through_only=True)
    make_agreement(provider, "FIR", "CVP", "wapa-cvp-gi", bandwidth_kw=2000)
    put_prices(provider, at={3: 5}, index="disposal")
    tag = Series.objects.create(kind="schedule", name="TAG-1")
    birch = Resource.objects.get(code="BIRCH-LOAD")
    save_record(analyst, Feed(resource=birch, series=tag, start_date=date(2025, 6, 2), end_date=date(2025, 6, 2)))
    put_series(provider, tag, at=dict.fromkeys(range(24, 47), 1))
    Feed.objects.filter(resource__code="CEDAR-LOAD").update(end_date=date(2025, 5, 31))

    listed = {(code, *span) for code, kind, spans in work_list(provider) if kind == "gap" for span in spans}
    stopping = {(problem.subject, *span) for problem in find_problems(freeze(provider, JUNE)) for span in problem.hours}
    assert listed == stopping
    assert {code for code, *_ in listed} == {LOAD, "mid-c", "cost", "LATE", "CVP", "BIRCH-LOAD", "CEDAR-LOAD"}


def test_the_running_month_needs_only_its_complete_days(provider, monkeypatch):
    make_agreement(provider)
    monkeypatch.setattr(type(provider), "local_date", lambda *_: date(2025, 6, 3))
    assert {tuple(spans[0]) for _, _, spans in work_list(provider)} == {(0, 48)}
    monkeypatch.setattr(type(provider), "local_date", lambda *_: date(2025, 6, 4))
    assert not summarise_data(provider, JUNE).up_to_date


def test_the_map_shows_each_day(provider):
    make_agreement(provider, start_date=date(2025, 6, 2))
    put_schedule(provider, LOAD, 100)
    put_meter(provider, LOAD, 100, {30: None, **dict.fromkeys(range(48, 72))})
    put_meter(provider, LOAD, at={80: 100}, quality=Quality.ESTIMATED)
    check_month(provider, JUNE)
    assert Coverage.objects.get(code=LOAD).days == "-pme" + "c" * 26


def test_an_acceptance_outlasts_other_changes_but_lapses_with_its_values(provider, analyst):
    put_month(provider, SCHEDULE, changed(METER, 100, 101, 300))
    check_month(provider, JUNE)
    assert accept_warnings(analyst, JUNE, Finding.objects.all(), reason="Pump test") == 1
    put_meter(provider, LOAD, at={400: 99})
    assert work_list(provider) == []
    put_meter(provider, LOAD, at={100: 301})
    assert work_list(provider) == [(LOAD, "spike", [[100, 101]])]


def test_a_gap_cannot_be_accepted(provider, analyst, auditor):
    make_agreement(provider)
    check_month(provider, JUNE)
    with pytest.raises(Refused, match="gap cannot be accepted"):
        accept_warnings(analyst, JUNE, Finding.objects.all(), reason="Never mind")
    with pytest.raises(NotAllowed):
        accept_warnings(auditor, JUNE, Finding.objects.all(), reason="Never mind")


def test_an_import_has_its_month_checked_and_only_what_changed(provider, analyst, django_assert_num_queries):
    put_simple_month(provider)
    put_meter(provider, LOAD, at={5: None})
    check_month(provider, JUNE)
    untouched = set(Coverage.objects.exclude(code=LOAD).values_list("pk"))
    import_meter(analyst, {5: 100})
    with django_assert_num_queries(4):
        summary = summarise_data(provider, JUNE)
    assert (summary.up_to_date, summary.gaps) == (False, 1)
    run_jobs()
    assert summarise_data(provider, JUNE).is_ready
    assert set(Coverage.objects.exclude(code=LOAD).values_list("pk")) == untouched


def test_the_sweeper_checks_a_month_whose_agreements_changed(provider):
    put_simple_month(provider)
    check_month(provider, JUNE)
    make_agreement(provider, "DOGWOOD", "NEW")
    check_recent_months(provider)
    run_jobs()
    assert summarise_data(provider, JUNE).gaps == 2


def test_the_sweeper_gives_up_on_a_check_that_never_moves(provider):
    put_simple_month(provider)
    request_check(provider, JUNE)
    for _ in range(MAX_REQUEUES + 1):
        assert not summarise_data(provider, JUNE).failure
        MonthCheck.objects.filter(month=JUNE).update(progress_at=timezone.now() - timedelta(hours=1))
        CHECKS.sweep(provider)
    assert (
        summarise_data(provider, JUNE).failure
        == "It made no progress in 5 tries. Check the workers' logs, then try again."
    )


def test_opening_the_month_does_not_restart_a_check_that_is_under_way(provider, monkeypatch):
    make_agreement(provider)
    request_check(provider, JUNE)
    attempt = Attempt(CHECKS, MonthCheck.objects.get())
    assert attempt.claim()

    request_check(provider, JUNE)

    monkeypatch.setattr("customers.platform.jobs.REPORT_SECONDS", 0)
    CHECKS.carry_out(attempt, CHECKS.work)
    assert summarise_data(provider, JUNE).up_to_date
