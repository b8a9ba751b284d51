from datetime import date

import pytest

from billing.invoices.actions.approving import mark_not_rebilled
from billing.invoices.actions.cancelling import cancel_and_reissue
from billing.invoices.actions.holds import hold_invoice, release_hold
from billing.invoices.actions.issuing import issue_run, send_difference
from billing.invoices.actions.moving_in.elsewhere import record_billed_elsewhere
from billing.invoices.models import Invoice
from billing.invoices.queries.effects.issues import issue_effect
from billing.invoices.queries.pending import Disposition, list_pending
from billing.invoices.queries.time_limit import limit_date
from customers.actions.records import save_record
from customers.errors import Refused
from tariffs.models import Agreement
from tests.billing.invoices.steps import amounts, approved, close_month, correct_alder, find_disagreements, is_flagged
from tests.billing.settlement.steps import settle
from tests.factories import JUNE, make_customer, put_simple_month

JULY = JUNE.plus(1)


def set_threshold(provider, cents):
    provider.small_difference_cents = cents
    provider.save()


def test_a_correction_bills_everyone_who_moves_the_difference_alone(provider, analyst, approver, june):
    correct_alder(provider, 120)
    second = close_month(analyst, approver)
    assert amounts(second) == {"ALDER": -47000, "BIRCH": 5250, "CEDAR": 1750}
    credit = second["ALDER"]
    assert (credit.title, credit.corrects) == ("Resettlement credit", june["ALDER"])
    assert list(credit.lines.values_list("item", "kwh", "previous_cents", "amount_cents", "month", "run")) == [
        ("band2", 5000, 88000, -22000, JUNE, credit.run_id),
        ("band3", 5000, 25000, -25000, JUNE, credit.run_id),
    ]


def test_two_resettlements_never_bill_one_difference_twice(provider, analyst, approver, june):
    correct_alder(provider, 120)
    one, other = approved(analyst, approver), approved(analyst, approver)
    issue_run(analyst, one)
    with pytest.raises(Refused, match="Another run"):
        issue_run(analyst, other)
    assert close_month(analyst, approver) == {}


def test_a_customer_in_only_one_of_the_runs_is_billed_or_credited_in_full(provider, analyst, approver, june):
    agreement = Agreement.objects.get(customer__code="ALDER")
    agreement.customer = make_customer("DOGWOOD")
    save_record(analyst, agreement)
    assert amounts(close_month(analyst, approver)) == {"ALDER": -133000, "DOGWOOD": 133000}


def test_a_small_difference_rides_on_the_next_monthly_invoice(provider, analyst, approver, june):
    set_threshold(provider, 5250)
    correct_alder(provider, 120)
    run = approved(analyst, approver)
    assert [(own.amount_cents, own.outcome) for own in issue_effect(run).bills] == [
        (-47000, Disposition.DOCUMENT),
        (5250, Disposition.DOCUMENT),
        (1750, Disposition.RIDES),
    ]
    assert [invoice.customer_code for invoice in issue_run(analyst, run)] == ["ALDER", "BIRCH"]
    put_simple_month(provider, JULY)
    assert [own.riding_cents for own in issue_effect(settle(analyst, JULY)).bills] == [0, 0, 1750]
    cedar = close_month(analyst, approver, JULY)["CEDAR"]
    assert list(cedar.lines.values_list("month", "run", "amount_cents")) == [
        (JULY, cedar.run_id, -3250),
        (JUNE, run.pk, 1750),
    ]
    assert list_pending() == []


def test_small_differences_go_out_once_they_add_up(provider, analyst, approver, june):
    set_threshold(provider, 2000)
    correct_alder(provider, 120)
    assert "CEDAR" not in close_month(analyst, approver)
    correct_alder(provider, 110)
    assert close_month(analyst, approver)["CEDAR"].total_cents == 2750


def test_a_small_difference_can_be_sent_on_its_own_once(provider, analyst, approver, june):
    set_threshold(provider, 2000)
    correct_alder(provider, 120)
    close_month(analyst, approver)
    assert send_difference(analyst, make_customer("CEDAR"), JUNE).total_cents == 1750
    with pytest.raises(Refused, match="no difference waiting"):
        send_difference(analyst, make_customer("CEDAR"), JUNE)


def test_a_held_customer_whose_month_is_resettled_is_billed_exactly_once(provider, analyst, approver):
    put_simple_month(provider)
    hold = hold_invoice(analyst, settle(analyst), make_customer("ALDER"), reason="Meter in doubt")
    assert list(close_month(analyst, approver)) == ["BIRCH", "CEDAR"]
    correct_alder(provider, 120)
    assert list(close_month(analyst, approver)) == ["BIRCH", "CEDAR"]
    put_simple_month(provider, JULY)
    assert close_month(analyst, approver, JULY)["ALDER"].total_cents == 133000
    with pytest.raises(Refused, match="Release the hold"):
        send_difference(analyst, hold.customer, JUNE)
    invoice = release_hold(analyst, hold)
    assert (invoice.title, invoice.total_cents, invoice.sequence) == ("Invoice", 86000, 8)
    assert list(invoice.lines.values_list("amount_cents", "previous_cents")) == [(20000, None), (66000, None)]
    with pytest.raises(Refused, match="already been released"):
        release_hold(analyst, hold)
    assert find_disagreements() == []


def test_a_review_clears_the_flag_until_the_inputs_change_again(provider, analyst, approver, june):
    assert not is_flagged(analyst.provider)
    correct_alder(provider, 129)
    assert is_flagged(analyst.provider)
    run = settle(analyst)
    with pytest.raises(Refused, match="Say why"):
        mark_not_rebilled(analyst, run, reason=" ")
    assert mark_not_rebilled(analyst, run, reason="Too small") == mark_not_rebilled(analyst, run, reason="Too small")
    assert not is_flagged(analyst.provider)
    correct_alder(provider, 120)
    assert is_flagged(analyst.provider)
    assert close_month(analyst, approver)["ALDER"].total_cents == -47000
    assert not is_flagged(analyst.provider)


def test_a_correction_links_to_the_reissued_invoice(provider, analyst, approver, june):
    reissued = cancel_and_reissue(analyst, june["ALDER"], reason="Wrong address")
    correct_alder(provider, 120)
    credit = close_month(analyst, approver)["ALDER"]
    assert (credit.corrects, credit.total_cents) == (reissued, -47000)


@pytest.fixture
def before_go_live(provider, analyst):
    provider.go_live_month, provider.time_limit_months = JULY, 240
    provider.save()
    put_simple_month(provider)
    return settle(analyst)


def billed(**cents):
    return {make_customer(code).pk: amount for code, amount in cents.items()}


def test_a_month_billed_elsewhere_is_corrected_from_what_was_really_billed(provider, analyst, approver, before_go_live):
    amounts_billed = billed(ALDER=150000, BIRCH=-9750, CEDAR=-3000, DOGWOOD=500)
    record_billed_elsewhere(analyst, before_go_live, amounts_billed, issue_date=date(2025, 7, 9))
    assert (Invoice.objects.count(), find_disagreements()) == (0, [])
    assert limit_date(provider, JUNE) == date(2045, 7, 9)
    put_simple_month(provider, JULY)
    assert amounts(close_month(analyst, approver, JULY)) == {"ALDER": 133000, "BIRCH": -9750, "CEDAR": -3250}
    with pytest.raises(Refused, match="billed elsewhere"):
        send_difference(analyst, make_customer("ALDER"), JUNE)
    correct_alder(provider, 120)
    assert amounts(close_month(analyst, approver)) == {"ALDER": -64000, "BIRCH": 5250, "CEDAR": 1500, "DOGWOOD": -500}


def test_a_missing_billed_total_is_not_taken_as_zero(analyst, before_go_live):
    with pytest.raises(Refused, match="BIRCH, CEDAR"):
        record_billed_elsewhere(analyst, before_go_live, billed(ALDER=1))
    record_billed_elsewhere(analyst, before_go_live, billed(ALDER=1, BIRCH=0, CEDAR=0))
    with pytest.raises(Refused, match="already recorded"):
        record_billed_elsewhere(analyst, before_go_live, billed(ALDER=1, BIRCH=0, CEDAR=0))
