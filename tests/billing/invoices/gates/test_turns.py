"""Months are first issued in order, once they are over, and none is lost on the way."""

from datetime import timedelta
from unittest.mock import patch

import pytest

from billing.invoices.actions.approving import approve_run
from billing.invoices.actions.issuing import issue_run
from billing.invoices.actions.moving_in.elsewhere import record_billed_elsewhere
from billing.invoices.models import Invoice
from billing.invoices.queries.reckonings import run_totals
from billing.settlement.models import AccountEntry
from billing.settlement.queries.runs import why_not_issuable
from billing.settlement.queries.turns import skipped_months
from customers.actions.providers import change_settings
from customers.errors import Refused
from tests.billing.audit.steps import faults
from tests.billing.invoices.steps import amounts, approved, change_provider, close_month, is_flagged, noon
from tests.billing.settlement.steps import settle
from tests.factories import JUNE, make_agreement, put_meter, put_prices, put_schedule, put_simple_month

pytestmark = pytest.mark.usefixtures("unprinted")
APRIL, MAY, JULY = JUNE.plus(-2), JUNE.plus(-1), JUNE.plus(1)
SIMPLE = {"ALDER": 1330_00, "BIRCH": -97_50, "CEDAR": -32_50}
HOME = "/p/cascade/admin/"


@pytest.fixture
def go_live(provider, administrator):
    def choose(month):
        change_settings(administrator, {"go_live_month": month})
        for own in (provider, administrator.provider):
            own.refresh_from_db()

    return choose


@pytest.fixture(autouse=True)
def one_provider(provider, analyst, approver):
    """So that a changed setting reaches both actors, as it does a new request."""
    for actor in (analyst, approver):
        object.__setattr__(actor, "provider", provider)


def issue_out_of_turn(analyst, approver, month=JUNE):
    """As release 0.1.0 allowed."""
    with patch("billing.settlement.queries.runs.why_not_in_turn", return_value=None):
        close_month(analyst, approver, month)


@pytest.fixture
def caught(provider, analyst, approver):
    for month in (APRIL, MAY, JUNE):
        put_simple_month(provider, month)
    issue_out_of_turn(analyst, approver)


@pytest.mark.parametrize("is_settled", [True, False])
def test_with_no_go_live_month_the_first_metered_month_goes_first(provider, analyst, approver, is_settled):
    put_simple_month(provider)
    june = approved(analyst, approver)
    put_simple_month(provider, MAY)
    if is_settled:
        settle(analyst, MAY)

    with pytest.raises(Refused, match=r"May 2025 has not been billed.*choose the go-live month"):
        issue_run(analyst, june)

    assert amounts(close_month(analyst, approver, MAY)) == SIMPLE
    assert len(issue_run(analyst, june)) == 3


def test_choosing_the_go_live_month_passes_over_earlier_ones(provider, analyst, approver, go_live):
    for month in (MAY, JUNE):
        put_simple_month(provider, month)
    go_live(JUNE)

    assert amounts(close_month(analyst, approver)) == SIMPLE
    assert skipped_months(provider) == []


def test_earlier_prices_alone_hold_nothing_up(provider, analyst, approver):
    put_prices(provider, 40, month=MAY)
    put_simple_month(provider)

    assert amounts(close_month(analyst, approver)) == SIMPLE


def test_skipped_months_are_billed_late_in_order_once_go_live_is_chosen(caught, provider, analyst, approver, go_live):
    may = settle(analyst, MAY)
    assert "A later month was issued before May 2025. Choose the go-live month" in why_not_issuable(may)

    go_live(APRIL)

    assert why_not_issuable(settle(analyst, MAY)) == "Months are issued in order, and April 2025 is next."
    put_simple_month(provider, JULY)
    assert [amounts(close_month(analyst, approver, month)) for month in (APRIL, JULY, MAY)] == [SIMPLE] * 3
    assert (skipped_months(provider), faults(analyst)) == ([], [])
    with pytest.raises(Refused, match="locked"):
        go_live(JUNE.plus(-3))


def test_skipped_months_can_instead_be_recorded_as_billed_elsewhere(caught, provider, analyst, go_live):
    with pytest.raises(Refused, match="June 2025 was issued from Deadband, so choose that month or an earlier"):
        go_live(JULY)
    go_live(APRIL.plus(-12))  # a slip, which can be put right
    go_live(JUNE)

    may = settle(analyst, MAY)
    record_billed_elsewhere(analyst, may, run_totals(may))

    assert (skipped_months(provider), Invoice.objects.count(), faults(analyst)) == ([], 3, [])


def test_a_late_month_moves_energy_into_the_first_unissued_one(provider, analyst, approver, go_live):
    make_agreement(provider, "ALDER", "HYDRO", "wapa-cvp-gi", bandwidth_kw=3000)
    for month, mwh in ((MAY, 101), (JUNE, 102), (JULY, 100)):
        put_prices(provider, 40, month=month)
        put_prices(provider, 38, index="cost", month=month)
        put_schedule(provider, "HYDRO", 100, month=month)
        put_meter(provider, "HYDRO", 100, {5: mwh}, month=month)
    issue_out_of_turn(analyst, approver)
    go_live(MAY)

    close_month(analyst, approver, MAY)

    assert sorted(AccountEntry.objects.values_list("kwh", "counts_from_month")) == [(1000, JULY), (2000, JULY)]
    [printed] = close_month(analyst, approver, JULY)["ALDER"].energy_accounts
    assert (printed["opening_kwh"], printed["prior_period_kwh"]) == (3000, 1000)
    assert (is_flagged(provider), faults(analyst)) == (False, [])


def test_home_leads_a_caught_provider_to_its_unbilled_months(caught, administrator, signed_in, go_live):
    client = signed_in(administrator)
    assert "2 months from April 2025 were skipped, and never billed" in client.get(HOME).text

    go_live(MAY)

    assert "May 2025 was skipped, and never billed" in client.get(HOME).text
    settle(administrator, MAY)
    assert "May 2025 awaits approval" in client.get(HOME).text


@pytest.mark.parametrize("month", [None, MAY, APRIL])
def test_go_live_stays_after_a_month_that_is_recorded_as_billed_elsewhere(provider, analyst, go_live, month):
    go_live(JULY)
    put_simple_month(provider, MAY)
    may = settle(analyst, MAY)
    record_billed_elsewhere(analyst, may, run_totals(may))

    with pytest.raises(Refused, match="May 2025 is recorded as billed elsewhere, so choose a later month"):
        go_live(month)
    go_live(JUNE)


def test_a_month_that_is_not_over_is_neither_approved_nor_recorded(provider, analyst, approver, signed_in):
    month = provider.local_month()
    put_simple_month(provider, month)
    run = settle(analyst, month)

    with pytest.raises(Refused, match=f"{month.label} is not over yet. It can be billed from"):
        approve_run(approver, run, results_digest=run.results_digest)
    client = signed_in(approver)
    assert "awaits approval" not in client.get(HOME).text
    assert "is not over yet" in client.get(f"{HOME}months/{month}/").text
    change_provider(analyst, go_live_month=month.plus(1))
    with pytest.raises(Refused, match="is not over yet"):
        record_billed_elsewhere(analyst, settle(analyst, month), run_totals(run))


def test_a_month_is_over_at_the_providers_own_midnight(provider, analyst, approver):
    put_simple_month(provider)
    run, midnight = approved(analyst, approver), provider.hours(JUNE).ends_at

    for now in (noon("2025-06-25"), midnight - timedelta(seconds=1)):
        with pytest.raises(Refused, match="June 2025 is not over yet"):
            issue_run(analyst, run, now=now)

    assert len(issue_run(analyst, run, now=midnight)) == 3
