import pytest

from billing.invoices.actions.cancelling import cancel_and_reissue
from billing.invoices.actions.holds import hold_invoice, release_hold
from billing.invoices.actions.issuing import issue_run, why_not_ready
from billing.invoices.actions.moving_in.elsewhere import record_billed_elsewhere
from billing.invoices.models import Hold, Invoice
from billing.invoices.queries.documents.layout import lay_out
from billing.invoices.queries.effects.issues import issue_effect
from billing.invoices.queries.reckonings import billed_cents
from billing.settlement.actions.adjustments import save_adjustment
from billing.settlement.models import Adjustment, IssuedRun
from customers.errors import Refused
from customers.values.units import show_money
from tariffs.models import InterestRate
from tests.billing.invoices.steps import amounts, approved, change_provider, close_month, correct_alder, noon, put_rates
from tests.billing.settlement.steps import settle
from tests.factories import JUNE, make_customer, put_simple_month

pytestmark = pytest.mark.usefixtures("unprinted")
JULY_26, OCTOBER_20 = noon("2025-07-26"), noon("2025-10-20")


@pytest.fixture
def ready(provider, analyst, approver):
    change_provider(analyst, approver, interest_on_resettlements=True)
    put_rates()
    put_simple_month(provider)


@pytest.fixture
def june(ready, analyst, approver):
    """Due on 15 August 2025."""
    return close_month(analyst, approver, now=JULY_26)


def adjust(analyst, cents):
    save_adjustment(
        analyst, Adjustment(kind="audit", month=JUNE, customer=make_customer(), amount_cents=cents, note="Audit")
    )


def interest(invoice):
    return list(invoice.lines.filter(kind="interest").values_list("amount_cents", flat=True))


@pytest.mark.parametrize("sign", [1, -1])
def test_the_worked_example_comes_out_to_the_cent_and_is_no_part_of_the_difference(june, analyst, approver, sign):
    adjust(analyst, sign * 100_000_00)

    [invoice] = close_month(analyst, approver, now=OCTOBER_20).values()

    assert interest(invoice) == [sign * 945_21, sign * 414_84]
    assert invoice.total_cents == sign * 101_360_05
    assert billed_cents(JUNE)[invoice.customer_id] == 1330_00 + sign * 100_000_00


def test_the_document_shows_the_working(june, analyst, approver, signed_in):
    adjust(analyst, 100_000_00)
    [invoice] = close_month(analyst, approver, now=OCTOBER_20).values()

    page = signed_in(analyst).get(f"/p/cascade/admin/invoices/{invoice.pk}/").text

    assert "Aug 16, 2025 to Sep 30, 2025: $100,000.00 × 7.50% × 46 / 365 days" in page
    assert "Oct 1, 2025 to Oct 20, 2025: $100,945.21 × 7.50% × 20 / 365 days" in page
    assert "for the difference and its interest" in page
    assert lay_out(invoice).summary == [("Adjustments", 100_000_00), ("Resettlement interest", 1360_05)]


def test_the_confirmation_shows_the_interest_that_will_go_out(june, analyst, approver, signed_in):
    adjust(analyst, 100_000_00)
    run = approved(analyst, approver, late_reason="Audit")

    page = signed_in(analyst).get(f"/p/cascade/admin/months/runs/{run.pk}/issue/").text

    [invoice] = issue_run(analyst, run)
    assert f"with {show_money(sum(interest(invoice)))} of interest" in page
    assert show_money(invoice.total_cents) in page


def test_there_is_none_unless_it_is_turned_on(june, analyst, approver):
    change_provider(analyst, approver, interest_on_resettlements=False)
    adjust(analyst, 100_000_00)

    assert amounts(close_month(analyst, approver, now=OCTOBER_20)) == {"ALDER": 100_000_00}


def test_there_is_none_before_the_first_invoice_is_due(june, analyst, approver):
    InterestRate.objects.all().delete()
    adjust(analyst, 100_000_00)

    assert amounts(close_month(analyst, approver, now=noon("2025-08-15"))) == {"ALDER": 100_000_00}


def test_a_missing_rate_names_its_quarter_before_anything_is_issued(provider, june, analyst, approver):
    InterestRate.objects.filter(quarter="2025-Q4").delete()
    correct_alder(provider, 100)
    run = approved(analyst, approver, now=OCTOBER_20)

    assert "2025-Q4" in why_not_ready(run, now=OCTOBER_20)
    assert {own.interest_cents for own in issue_effect(run, now=OCTOBER_20).bills} == {None}
    with pytest.raises(Refused, match="no interest rate for 2025-Q4"):
        issue_run(analyst, run, now=OCTOBER_20)
    assert (Invoice.objects.count(), IssuedRun.objects.count()) == (3, 1)


def test_a_reissue_does_not_move_the_date_that_interest_runs_from(june, analyst, approver):
    cancel_and_reissue(analyst, june["ALDER"], reason="Address", now=noon("2025-09-10"))
    adjust(analyst, 100_000_00)

    assert interest(close_month(analyst, approver, now=OCTOBER_20)["ALDER"]) == [945_21, 414_84]


def test_a_held_difference_bears_interest_until_its_release_even_if_the_setting_goes_off(june, analyst, approver):
    adjust(analyst, 100_000_00)
    run = approved(analyst, approver, now=OCTOBER_20)
    hold = hold_invoice(analyst, run, make_customer(), reason="In doubt")
    issue_run(analyst, run, now=noon("2025-09-01"))
    change_provider(analyst, approver, interest_on_resettlements=False)

    assert interest(release_hold(analyst, hold, now=OCTOBER_20)) == [945_21, 414_84]


def test_a_customer_that_was_never_billed_owes_no_interest(ready, analyst, approver):
    run = approved(analyst, approver)
    hold_invoice(analyst, run, make_customer(), reason="In doubt")
    issue_run(analyst, run, now=JULY_26)
    adjust(analyst, 100_000_00)
    close_month(analyst, approver, now=OCTOBER_20)

    assert release_hold(analyst, Hold.objects.get(), now=OCTOBER_20).total_cents == 101_330_00


def test_a_small_difference_brings_its_interest_onto_the_next_monthly_invoice(provider, june, analyst, approver):
    change_provider(analyst, approver, small_difference_cents=2000_00)
    adjust(analyst, 1000_00)
    assert close_month(analyst, approver, now=noon("2025-09-01")) == {}
    put_simple_month(provider, JUNE.plus(1))

    invoice = close_month(analyst, approver, JUNE.plus(1), now=OCTOBER_20)["ALDER"]

    assert (interest(invoice), invoice.total_cents) == ([9_45, 4_15], 1330_00 + 1000_00 + 13_60)


def test_a_month_billed_elsewhere_counts_from_those_bills_and_includes_the_variance(ready, analyst, approver):
    change_provider(analyst, approver, go_live_month=JUNE.plus(1))
    run = settle(analyst)
    billed = dict(run.drafts.values_list("customer", "total_cents")) | {make_customer().pk: 1330_00 - 40_000_00}
    record_billed_elsewhere(analyst, run, billed, issue_date=JULY_26.date())
    adjust(analyst, 60_000_00)

    assert interest(close_month(analyst, approver, now=OCTOBER_20)["ALDER"]) == [945_21, 414_84]
