from datetime import date

import pytest

from billing.settlement.models import Run
from billing.settlement.queries.problems import CannotSettle
from billing.settlement.queries.staleness import is_stale
from customers.actions.records import save_record
from tariffs.models import Agreement
from tests.billing.settlement.steps import settle, totals
from tests.factories import make_agreement, put_meter, put_prices, put_simple_month


def test_a_penalty_is_charged_and_shared_among_the_others(provider, analyst):
    put_simple_month(provider)

    run = settle(analyst)

    assert totals(run) == {"ALDER": 133_000, "BIRCH": -9_750, "CEDAR": -3_250}
    assert [(line.description, line.kwh, line.amount_cents) for line in run.lines.filter(customer__code="ALDER")] == [
        ("Band 1, short", -5_000, 20_000),
        ("Band 2, short", -20_000, 88_000),
        ("Band 3, short", -5_000, 25_000),
    ]


def test_one_report_names_every_gap_and_no_run_is_made(provider, analyst):
    put_simple_month(provider)
    put_meter(provider, "BIRCH-LOAD", at={3: None, 4: None, 30: 50_001})
    put_prices(provider, at={719: None})

    with pytest.raises(CannotSettle) as stopped:
        settle(analyst)

    assert list(map(str, stopped.value.problems)) == [
        "mid-c: no price in Jun 30, 2025 HE24.",
        "BIRCH-LOAD: no meter value in Jun 1, 2025 HE04 to HE05 (2 hours).",
        "BIRCH-LOAD: a meter value past ±50,000 MWh in Jun 2, 2025 HE07.",
    ]
    assert not Run.objects.exists()


def test_each_owner_of_a_resource_sold_in_mid_month_gets_only_its_own_hours(provider, analyst):
    put_simple_month(provider)
    seller = Agreement.objects.get(resource__code="ALDER-LOAD")
    seller.end_date = date(2025, 6, 15)
    save_record(analyst, seller)
    make_agreement(provider, "ELM", "ALDER-LOAD", start_date=date(2025, 6, 16))
    put_meter(provider, "ALDER-LOAD", 100, {359: 101, 360: 103})

    assert totals(settle(analyst)) == {"ALDER": 4_000, "BIRCH": 0, "CEDAR": 0, "ELM": 12_000}


def test_a_correction_makes_a_run_stale_and_undoing_it_does_not(provider, analyst):
    put_simple_month(provider)
    run = settle(analyst)
    assert not is_stale(run)

    put_meter(provider, "ALDER-LOAD", at={34: 120})
    assert is_stale(run)

    put_meter(provider, "ALDER-LOAD", at={34: 130})
    assert not is_stale(run)
