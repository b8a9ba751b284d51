from datetime import date

import pytest

from billing.settlement.actions.runs import start_what_if
from billing.settlement.models import Run
from billing.settlement.queries.freezing import WhatIf
from billing.settlement.queries.problems import CannotSettle
from billing.settlement.queries.staleness import is_stale
from customers.errors import Refused
from tariffs.models import Agreement
from tests.billing.invoices.steps import correct_alder
from tests.billing.settlement.steps import completed, settle, totals
from tests.factories import JUNE, make_agreement, make_tariff, put_meter, put_prices, put_schedule, run_jobs

WHOLE = WhatIf(readings={"pge-4": {"banding": "whole"}})


def try_whole(analyst, today=None):
    return completed(start_what_if(analyst, JUNE, WHOLE, label="Whole", today=today))


def test_a_meter_correction_is_not_blamed_on_the_reading(screens, june, provider, analyst):
    settle(analyst)
    correct_alder(provider, 120)
    run = try_whole(analyst)
    assert (totals(run.baseline)["ALDER"], totals(run)["ALDER"]) == (86_000, 88_000)
    page = screens(analyst).read("run", run.pk)
    assert "It is compared with run 2, which settled the same inputs" in page
    why = "Tariff pge-4: banding went from each portion in its band to the whole in its highest band."
    assert f"$860.00 $880.00 +$20.00 {why}" in page
    assert "Meter ALDER-LOAD" not in page
    assert "Run 1 is out of date" in screens(analyst).read("month", JUNE)


def test_a_run_on_the_same_inputs_is_used_again(june, provider, analyst):
    month_end = settle(analyst)
    assert try_whole(analyst).baseline == month_end
    correct_alder(provider, 120)
    assert try_whole(analyst).baseline == try_whole(analyst).baseline != month_end


def test_a_what_if_says_what_has_changed_since(screens, june, provider, analyst):
    run = try_whole(analyst)
    put_meter(provider, "ALDER-LOAD", 100, month=JUNE.plus(1))
    assert not is_stale(run)
    correct_alder(provider, 120)
    assert "inputs have changed since. Meter ALDER-LOAD: Jun 2, 2025 HE11" in screens(analyst).read("run", run.pk)


def test_a_what_if_waits_for_the_run_that_it_is_compared_with(screens, june, analyst):
    run = try_whole(analyst)
    Run.objects.filter(pk=run.baseline_id).update(state=Run.State.CREDITING)
    page = screens(analyst).read("run", run.pk)
    assert "Run 1, which it is compared with, is still being settled." in page
    assert "Who moves" not in page


@pytest.mark.parametrize(("first_missing", "last_day"), [(240, 10), (230, 9), (720, 10)])
def test_the_current_month_is_settled_through_its_last_complete_day(
    screens, june, provider, analyst, first_missing, last_day
):
    put_meter(provider, "BIRCH-LOAD", at=dict.fromkeys(range(first_missing, 720)))
    run = try_whole(analyst, today=date(2025, 6, 11))
    assert run.through_date == run.baseline.through_date == date(2025, 6, last_day)
    page = screens(analyst).read("run", run.pk)
    assert f"Through Jun {last_day}, 2025, the last complete day" in page
    assert "$1,330.00 $1,500.00 +$170.00" in page


def test_a_gap_inside_the_current_month_is_named_and_starts_nothing(june, provider, analyst):
    correct_alder(provider, None)
    with pytest.raises(CannotSettle, match="no meter value in Jun 2, 2025 HE11"):
        try_whole(analyst, today=date(2025, 6, 11))
    with pytest.raises(Refused, match="No day of June 2025 is complete yet"):
        try_whole(analyst, today=date(2025, 6, 1))
    assert not Run.objects.exists()


@pytest.fixture
def generator(june, provider):
    make_agreement(provider, "ELM", "ELM-GEN", "pge-10")
    put_schedule(provider, "ELM-GEN", 100)
    put_meter(provider, "ELM-GEN", 100, {50: 70})
    make_tariff(provider, "wapa-cvp-gi")
    put_prices(provider, 40, index="cost")


def test_a_tariff_that_needs_a_bandwidth_asks_for_it_and_changes_no_agreement(screens, generator, analyst):
    typed = {"seen": 0, "tariff": "pge-10", "instead": "wapa-cvp-gi"}
    page = screens(analyst).send("what_if", JUNE, **typed)
    assert "wapa-cvp-gi needs a bandwidth, and none is agreed for ELM-GEN. Give a percent, MW or both." in page
    screens(analyst).send("what_if", JUNE, **typed, bandwidth_kw="5")
    run_jobs()
    run = Run.objects.first()
    assert run.label == "pge-10, under wapa-cvp-gi; bandwidth: 5 MW"
    assert dict(run.lines.filter(resource__code="ELM-GEN").values_list("item", "kwh")) == {
        "band1": -5000,
        "band2": -25_000,
    }
    assert Agreement.objects.get(resource__code="ELM-GEN").bandwidth_kw is None


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ({"bandwidth_kw": "5"}, "Choose the tariff whose resources would have this bandwidth."),
        ({"tariff": "pge-10", "bandwidth_kw": "5"}, "pge-10 takes no bandwidth."),
        ({"tariff": "pge-10", "instead": "wapa-cvp-gi", "bandwidth_ppm": "-1"}, "A bandwidth cannot be negative."),
    ],
)
def test_a_bandwidth_that_makes_no_sense_is_refused(screens, generator, analyst, typed, message):
    assert message in screens(analyst).send("what_if", JUNE, seen=0, **typed)
    assert not Run.objects.exists()
