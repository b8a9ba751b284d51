from datetime import date

import pytest

from billing.settlement.actions.adjustments import save_adjustment
from billing.settlement.models import Adjustment
from billing.settlement.queries.changes.reasons import why_resettled
from customers.actions.records import save_record
from customers.models import Customer, Feed, Series
from tariffs.models import Agreement, Tariff
from tests.billing.invoices.steps import close_month, correct_alder
from tests.billing.settlement.changes.steps import change, resource
from tests.billing.settlement.completeness_oracle import accept_everything
from tests.billing.settlement.steps import settle
from tests.factories import JUNE, make_agreement, put_meter, put_prices, put_simple_month

OTHERS = "other customers' penalties changed"


@pytest.fixture(autouse=True)
def june(provider):
    put_simple_month(provider)


@pytest.fixture
def resettled(analyst, approver):
    """Issue June, make a change, and give the reasons by customer code."""

    def resettle(correct):
        close_month(analyst, approver)
        correct()
        codes = dict(Customer.objects.values_list("pk", "code"))
        return {codes[pk]: reason for pk, reason in why_resettled(settle(analyst)).items()}

    return resettle


def test_a_first_run_has_no_reasons(analyst):
    assert why_resettled(settle(analyst)) == {}


def test_a_customer_is_told_its_own_inputs_and_the_rest_only_that_penalties_changed(provider, resettled):
    assert resettled(lambda: correct_alder(provider, 101)) == {
        "ALDER": "meter ALDER-LOAD (Jun 2, 2025 HE11 went from 130.000 MWh to 101.000 MWh)",
        "BIRCH": OTHERS,
        "CEDAR": OTHERS,
    }


def test_a_price_is_given_only_to_those_whose_hours_it_moved(provider, resettled):
    assert resettled(lambda: put_prices(provider, at={34: 50})) == {
        "ALDER": "price index mid-c (Jun 2, 2025 HE11 went from $40.00/MWh to $50.00/MWh)",
        "BIRCH": OTHERS,
        "CEDAR": OTHERS,
    }


def test_penalties_are_not_blamed_when_only_the_shares_moved(provider, resettled):
    assert resettled(lambda: put_meter(provider, "BIRCH-LOAD", at={34: 151})) == {
        "BIRCH": "meter BIRCH-LOAD (Jun 2, 2025 HE11 went from 150.000 MWh to 151.000 MWh)",
        "CEDAR": "other customers' energy changed, and with it your share of their penalties",
    }


def test_a_shared_meter_gives_away_neither_the_others_name_nor_its_values(provider, analyst, resettled):
    shared = Series.objects.get(kind="meter", name="ALDER-LOAD")
    save_record(analyst, Feed(resource=resource("BIRCH-LOAD"), series=shared, multiplier_ppm=-100_000))
    accept_everything(analyst, JUNE)
    reason = resettled(lambda: put_meter(provider, "ALDER-LOAD", at={3: 777}))["BIRCH"]
    assert reason.startswith("meter of BIRCH-LOAD (changed in Jun 1, 2025 HE04)")
    assert "ALDER" not in reason


def test_a_seller_is_told_nothing_of_the_buyers_hours(provider, analyst, resettled):
    change(analyst, Agreement.objects.get(resource__code="ALDER-LOAD"), end_date=date(2025, 6, 15))
    make_agreement(provider, "HAZEL", "ALDER-LOAD", start_date=date(2025, 6, 16))
    reasons = resettled(lambda: put_meter(provider, "ALDER-LOAD", at={3: 101, 700: 99}))
    assert reasons == {
        "ALDER": "meter ALDER-LOAD (Jun 1, 2025 HE04 went from 100.000 MWh to 101.000 MWh)",
        "HAZEL": "meter ALDER-LOAD (Jun 30, 2025 HE05 went from 100.000 MWh to 99.000 MWh)",
    }


def test_a_share_of_an_adjustment_that_another_moved_is_explained(provider, analyst, resettled):
    put_meter(provider, "BIRCH-LOAD", at={100: 170})
    save_adjustment(analyst, Adjustment(kind="regulator", month=JUNE, tariff=Tariff.objects.get(), amount_cents=90000))
    reasons = resettled(lambda: correct_alder(provider, 120))
    assert reasons["BIRCH"] == f"the energy by which an adjustment is shared changed; {OTHERS}"
