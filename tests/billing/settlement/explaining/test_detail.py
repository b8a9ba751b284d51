from decimal import Decimal

from billing.settlement.queries.explaining.detail import DETAIL_HEADINGS, read_detail
from billing.settlement.queries.explaining.penalties import costliest_hours, penalties_by_hour_of_day
from customers.platform.sheets.blocks import each_row
from tests.billing.settlement.steps import settle
from tests.factories import make_customer, put_meter, put_simple_month


def table(run, code):
    blocks = [detail.block for detail in read_detail(run, make_customer(code).pk)]
    return [dict(zip(DETAIL_HEADINGS, row, strict=True)) for row in each_row(DETAIL_HEADINGS, blocks)]


def test_the_detail_has_a_row_for_each_portion_and_counts_each_input_once(provider, analyst):
    put_simple_month(provider)
    rows = table(settle(analyst), "ALDER")

    charged = [(row["item"], row["portion_mwh"], row["percent"], row["amount"]) for row in rows if row["item"]]
    assert charged == [("band1", -5, 100, 200), ("band2", -20, 110, 880), ("band3", -5, 125, 250)]
    assert sum(row["actual_mwh"] or 0 for row in rows) == 720 * 100 + 30
    assert rows[34]["hour_start"] == "2025-06-02T10:00-07:00"


def test_the_detail_shows_how_a_pool_credit_was_shared(provider, analyst):
    put_simple_month(provider)
    row = table(settle(analyst), "BIRCH")[-1]

    assert (row["item"], row["pool"], row["weight_mwh"], row["total_weight_mwh"]) == ("pool_credit", 130, 150, 200)
    assert row["amount"] == Decimal("-97.50")


def test_the_costliest_hours_are_ranked_across_resources(provider, analyst):
    put_simple_month(provider)
    put_meter(provider, "ALDER-LOAD", at={58: 110})
    put_meter(provider, "BIRCH-LOAD", at={5: 170})
    run = settle(analyst)

    ranked = [(hour.customer, hour.position, hour.penalty_cents) for hour in costliest_hours(run)]
    assert ranked == [("ALDER", 34, 13000), ("BIRCH", 5, 5000), ("ALDER", 58, 2000)]
    assert [hour.position for hour in costliest_hours(run, count=1, customer_id=make_customer("BIRCH").pk)] == [5]
    [alder] = penalties_by_hour_of_day(run, make_customer("ALDER").pk)
    assert alder.by_hour_ending_cents[10] == alder.penalty_cents == 15000
