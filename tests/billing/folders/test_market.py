"""Intervals and host charges in a month folder."""

import pytest

from tests.billing.folders.steps import HEADING, HOURS, make_bundle, replay
from tests.billing.settlement.explaining.months import put_busy_month
from tests.billing.settlement.steps import settle

INTERVALS = "series,name,start,minutes,value"


@pytest.fixture
def market(folder):
    """G makes its schedule of 100 MW, and its meter has no row for hour 34."""
    folder.add("month.toml", '[tariffs.eim-9]\nprice = "mid-c"\ninstructed_price = "mid-c"')
    folder.add("resources.csv", "CEDAR,G,generator,eim-9")
    folder.add_series("hours.csv", "G", "100,100", {34: "100,"})
    return folder


def five_minutes(count):
    return [f"meter,G,2025-06-02T10:{5 * at:02}-07:00,5,{88 if at else 100}" for at in range(count)]


def test_an_hour_that_lacks_an_interval_is_missing(market):
    market.write("intervals.csv", INTERVALS, *five_minutes(11))
    assert any("G" in fault and "HE11" in fault for fault in market.faults())


def test_intervals_give_an_hour_its_value(market):
    market.write("intervals.csv", INTERVALS, *five_minutes(12))
    assert market.settle()["CEDAR"] == "440.00"


def test_one_report_names_a_missing_interval_an_unruled_code_and_an_unknown_resource(market):
    market.add("month.toml", '[host_charges]\n"2" = "direct"')
    market.write("intervals.csv", INTERVALS, *five_minutes(11))
    hour = f"{HOURS.stamp(0)},{HOURS.stamp(1)}"
    market.write("host_charges.csv", "code,start,end,amount,resource", f"1,{hour},5,", f"2,{hour},5,NOBODY")

    report = " ".join(market.faults())

    assert [cause for cause in ("HE11", "code 1: it has no rule", "'NOBODY'") if cause not in report] == []


def test_an_unknown_rule_is_refused(folder):
    folder.write("month.toml", HEADING, '[tariffs.pge-4]\nprice = "mid-c"', '[host_charges]\n"1" = "pro rata"')
    assert "imbalance" in " ".join(folder.faults())


def test_a_month_with_every_tariff_and_host_rule_replays_from_its_bundle(analyst, tmp_path, tasks_run_at_once):
    put_busy_month(analyst)
    assert replay(make_bundle(analyst, settle(analyst), tmp_path / "bundle.zip")) == []
