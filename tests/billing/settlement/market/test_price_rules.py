"""Second and own indexes, a day's extremes, floors and costs, through a whole run."""

from datetime import date

import pytest

from billing.settlement.actions.runs import start_what_if
from billing.settlement.queries.explaining.hour import explain_hour
from billing.settlement.queries.freezing import WhatIf
from billing.settlement.queries.staleness import is_stale
from customers.access.actors import Actor
from customers.values.months import Month
from tariffs.actions.versions import adopt_tariff
from tariffs.definitions import shipped_definitions
from tests.billing.audit.steps import faults
from tests.billing.settlement.changes.steps import add_event, change
from tests.billing.settlement.explaining.months import put_resource
from tests.billing.settlement.market.steps import put_streak, refusal
from tests.billing.settlement.steps import completed, settle, totals
from tests.factories import JUNE, make_agreement, make_index, make_tariff, put_meter, put_prices, put_schedule


def amounts(run, *positions):
    return run.services.get().settled.amount_cents[list(positions)].tolist()


@pytest.fixture
def two_indexes(provider):
    """PLANT is 5 MWh short in hour 34 and 12 long in hour 35, at $40 and $30. Band 1 nets to nothing."""
    indexes = {"price_index": make_index(), "long_price_index": make_index("decremental")}
    adopt_tariff(Actor.system(provider), shipped_definitions()["ferc-9"], start_month=Month("2015-01"), **indexes)
    agreement = make_agreement(provider, "ALDER", "PLANT", "ferc-9")
    put_schedule(provider, "PLANT", 100)
    put_meter(provider, "PLANT", 100, {34: 95, 35: 112})
    put_prices(provider, 40)
    put_prices(provider, 30, index="decremental")
    return agreement


@pytest.mark.parametrize(("mwh", "cash_out_cents"), [(101, -30_00), (99, 40_00)])
def test_long_hours_and_a_long_account_take_the_second_index(provider, analyst, two_indexes, mwh, cash_out_cents):
    put_meter(provider, "PLANT", at={36: mwh})

    run = settle(analyst)

    assert amounts(run, 34, 35) == [3 * 44_00, -(8 * 27_00 + 2 * 22_50)]
    assert run.accounts.get().amount_cents == cash_out_cents
    assert {each.portion.price for each in explain_hour(run.drafts.get(), two_indexes.resource_id, 35).portions} == {
        None,
        30 * 10**5,
    }
    assert faults(analyst) == []


def test_an_own_index_replaces_both(provider, analyst, two_indexes):
    before = settle(analyst)
    change(analyst, two_indexes, price_index=make_index("node"))
    assert "node" in refusal(analyst)
    put_prices(provider, 100, index="node")

    assert is_stale(before)
    assert amounts(settle(analyst), 34, 35) == [3 * 110_00, -(8 * 90_00 + 2 * 75_00)]


def test_a_gap_in_the_second_index_stops_the_run(provider, analyst, two_indexes):
    put_prices(provider, at={700: None}, index="decremental")

    assert "decremental" in refusal(analyst)


def test_a_what_if_tries_one_index_for_both_and_no_credit(provider, analyst, two_indexes):
    put_prices(provider, at={34: -10})
    trial = WhatIf(long_prices={"ferc-9": None}, readings={"ferc-9": {"negative_prices": "no_credit"}})

    run = completed(start_what_if(analyst, JUNE, trial, label="One index"))

    assert amounts(run, 34, 35) == [0, -(8 * 36_00 + 2 * 30_00)]


def test_band_3_takes_the_days_extreme_of_its_class_and_a_holiday_is_one_class(provider, analyst):
    july, fourth = Month("2025-07"), 3 * 24
    put_streak(provider, {10: 80, 12: 120, fourth + 10: 80}, july)
    put_prices(provider, at={2: 200, 3: 1, 15: 80, 16: 20, 39: 500, fourth + 2: 200}, month=july)

    assert amounts(settle(analyst, july), 10, 12, fourth + 10) == [
        352_00 + 1000_00,
        -(288_00 + 150_00),
        352_00 + 2500_00,
    ]


def test_an_intentional_hour_takes_the_high_of_all_of_its_day(provider, analyst):
    put_streak(provider, {34: 90})
    put_prices(provider, at={25: 200, 60: 900})
    add_event(analyst, "intentional", "HYDRO", 34, 35)

    assert amounts(settle(analyst), 34) == [10 * 250_00]


def test_a_cost_that_counts_only_where_given_may_have_gaps(provider, analyst):
    make_tariff(provider, "wapa-cvp-gi", cost_hours="given")
    put_resource(provider, "ALDER", "PLANT", "wapa-cvp-gi", 100, {34: 88, 35: 88}, bandwidth_kw=2000)
    put_prices(provider, -4)
    put_prices(provider, None, {34: 60}, index="cost")

    assert amounts(settle(analyst), 34, 35) == [10 * 90_00, 10 * -6_00]


def test_a_floor_raises_a_short_rate(provider, analyst):
    content = shipped_definitions()["pge-4"].model_dump()
    content["bands"][2]["short"]["floor_price"] = 100
    make_tariff(provider, "pge-4", bands=content["bands"])
    put_resource(provider, "ALDER", "LOAD", "pge-4", 100, {34: 130, 35: 130}, start_date=date(2025, 6, 1))
    put_prices(provider, 40, {35: 200})

    run = settle(analyst)

    assert amounts(run, 34, 35) == [200_00 + 880_00 + 500_00, 1000_00 + 4400_00 + 1250_00]
    assert (totals(run), faults(analyst)) == ({"ALDER": 8230_00}, [])
