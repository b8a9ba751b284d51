"""ALDER is billed $1,330 for June, due on 15 August 2025, at 7.5%."""

from datetime import date

import pytest

from billing.invoices.actions.issuing import issue_run
from billing.invoices.queries.effects.issues import issue_effect
from billing.receivables.actions.credits import apply_credits, mark_to_pay_out
from billing.receivables.actions.importing import PaymentsFile
from billing.receivables.actions.late_interest import charge_late_interest, give_up_interest
from billing.receivables.actions.reversing import reverse_entry
from billing.receivables.queries.accruals import list_overcharged, work_out_interest
from billing.receivables.queries.ageing import build_ageing
from billing.receivables.queries.balances import account_items, invoice_key
from billing.receivables.queries.history import say_where_it_went
from billing.receivables.queries.statements import build_statement
from customers.errors import NotAllowed, Refused
from tests.billing.audit.steps import faults
from tests.billing.invoices.steps import approved, change_provider, close_month, correct_alder
from tests.billing.receivables.steps import accrued, balance, bill, left, noon, pay, write_off
from tests.billing.receivables.test_importing import PAYMENTS, load
from tests.factories import put_simple_month

LOOKED = date(2025, 9, 30)


@pytest.fixture
def invoice(provider, analyst, approver, rates):
    put_simple_month(provider)
    return close_month(analyst, approver, now=noon("2025-07-26"))["ALDER"]


@pytest.fixture
def alder(invoice):
    return invoice.customer


@pytest.fixture
def resettle(provider, analyst, approver):
    """To so many MWh in ALDER's hour: 130 is $1,330, 105 is $200 and 100 is nothing."""

    def act(mwh, day):
        correct_alder(provider, mwh)
        return close_month(analyst, approver, now=noon(day))["ALDER"]

    return act


def overdue(customer):
    cents = build_statement(customer, end_date=LOOKED).overdue_cents
    assert cents == build_ageing(LOOKED, [customer.pk]).total.overdue_cents
    return cents


@pytest.mark.parametrize("named", [True, False])
def test_a_corrected_invoice_paid_on_time_is_not_overdue(analyst, alder, invoice, resettle, named):
    credit = resettle(105, "2025-08-01")
    pay(analyst, alder, 200_00, "2025-08-14", invoice=invoice if named else None)
    assert (credit.total_cents, left(invoice, credit)) == (-1130_00, [0, 0])
    assert (balance(alder), overdue(alder), accrued(invoice, "2025-09-30")) == (0, 0, 0)


def test_a_correction_goes_to_its_own_invoice_before_an_older_one(analyst, alder, invoice, resettle):
    older = bill(analyst, alder, 500_00, "2025-06-01")
    resettle(105, "2025-08-01")
    assert left(older, invoice) == [500_00, 200_00]


def test_money_never_owed_bears_no_interest(analyst, invoice, resettle):
    charged = charge_late_interest(analyst, invoice, now=noon("2025-09-15"))
    resettle(105, "2025-09-20")
    assert (charged.total_cents, accrued(invoice, "2025-09-30")) == (8_47, 1_89)
    resettle(100, "2025-09-25")
    assert accrued(invoice, "2025-09-30") == 0
    assert charge_late_interest(analyst, invoice, now=noon("2025-09-30")).total_cents == -8_47
    assert account_items([invoice.customer_id]) == []


def test_interest_credited_on_money_never_paid_is_offset_by_its_late_interest(analyst, approver, invoice, resettle):
    change_provider(analyst, approver, interest_on_resettlements=True)
    assert resettle(100, "2025-09-30").total_cents == -1342_57
    assert charge_late_interest(analyst, invoice, now=noon("2025-10-20")).total_cents == 12_57
    assert account_items([invoice.customer_id]) == []


def test_a_late_payment_of_what_is_then_corrected_bears_interest_on_the_right_amount(analyst, alder, invoice, resettle):
    pay(analyst, alder, 1330_00, "2025-09-14", invoice=invoice)
    credit = resettle(105, "2025-09-20")
    assert (left(invoice, credit), accrued(invoice, "2025-09-30")) == ([0, -1130_00], 1_23)


def test_a_correction_that_is_itself_corrected_was_never_owed(analyst, alder, invoice, resettle):
    more = resettle(140, "2025-08-01")
    resettle(130, "2025-09-20")
    assert left(invoice, more) == [1330_00, 0]
    assert (accrued(invoice, "2025-09-30"), accrued(more, "2025-09-30")) == (12_57, 0)


def test_a_payment_does_not_stay_on_what_was_never_owed(analyst, alder, invoice, resettle):
    other = bill(analyst, alder, 1000_00, "2025-08-26")
    pay(analyst, alder, 1000_00, "2025-09-10")
    resettle(100, "2025-12-15")
    assert (account_items([alder.pk]), accrued(invoice, "2025-12-30"), accrued(other, "2025-12-30")) == ([], 0, 0)


def test_a_correction_that_was_paid_out_leaves_a_real_debt_when_the_payment_bounces(analyst, alder, invoice, resettle):
    payment = pay(analyst, alder, 1330_00, invoice=invoice)
    pay(analyst, alder, -1330_00, "2025-08-20", invoice=resettle(100, "2025-08-20"))
    reverse_entry(analyst, payment, reason="Returned", reversed_date=date(2025, 8, 25))
    assert (left(invoice), accrued(invoice, "2025-09-30")) == ([1330_00], 11_20)  # 41 days


def test_interest_runs_through_a_write_off_that_is_undone(analyst, approver, alder, invoice, resettle):
    change_provider(analyst, approver, interest_on_resettlements=True)
    write_off(analyst, approver, alder, 1330_00, "2025-09-01", invoice)
    resettle(100, "2025-09-30")
    assert (balance(alder), accrued(invoice, "2025-12-01")) == (-12_57, 12_57)


def test_giving_up_interest_hides_no_overcharge(analyst, approver, invoice, resettle):
    charge_late_interest(analyst, invoice, now=noon("2025-09-30"))
    give_up_interest(approver, invoice, reason="Goodwill", now=noon("2025-10-02"))
    resettle(105, "2025-10-05")
    assert charge_late_interest(analyst, invoice, now=noon("2025-12-30")).total_cents == -10_68


def test_interest_that_is_paid_and_then_credited_counts_once(analyst, alder, invoice, resettle):
    pay(analyst, alder, 12_57, "2025-10-01", invoice=charge_late_interest(analyst, invoice, now=noon("2025-09-30")))
    resettle(105, "2025-10-01")
    assert charge_late_interest(analyst, invoice, now=noon("2025-10-01")).total_cents == -10_64
    key = invoice_key(invoice)
    last = work_out_interest([key], date(2025, 10, 20))[key].stretches[-1]
    assert last.balance_cents == left(invoice)[0] == 189_36


def test_an_overpayment_kept_on_its_own_day_is_kept_from_that_days_later_invoice(analyst, birch):
    first, payment = bill(analyst, birch, 100_00, "2025-08-10"), pay(analyst, birch, 1430_00, "2025-08-10")
    mark_to_pay_out(analyst, payment.key, now=noon("2025-08-10"))
    assert left(first, bill(analyst, birch, 500_00, "2025-08-10")) == [0, 500_00]


def test_a_prepayment_settles_the_invoice_when_it_comes(analyst, alder, invoice):
    pay(analyst, alder, 1330_00, "2025-07-01")
    assert (left(invoice), overdue(alder), accrued(invoice, "2025-09-30")) == ([0], 0, 0)


def test_a_payment_imported_late_settles_on_time_and_all_the_interest_is_credited(analyst, alder, invoice):
    charged = charge_late_interest(analyst, invoice, now=noon("2025-09-15"))
    load(analyst, PAYMENTS, "ALDER,2025-08-10,1330.00,,ACH 1", kind=PaymentsFile)
    assert left(invoice, charged) == [0, 8_47]
    assert [own.due_cents for own in list_overcharged(date(2025, 10, 15))] == [-8_47]
    with pytest.raises(Refused, match="Credit that first"):
        charge_late_interest(analyst, charged, now=noon("2025-10-15"))
    credit = charge_late_interest(analyst, invoice, now=noon("2025-10-15"))
    assert (credit.total_cents, balance(alder), account_items([alder.pk])) == (-8_47, 0, [])


def test_a_correction_reverses_a_write_off_first_and_says_so_beforehand(provider, analyst, approver, alder, invoice):
    write_off(analyst, approver, alder, 1330_00, "2025-09-01", invoice)
    correct_alder(provider, 100)
    run = approved(analyst, approver, now=noon("2025-09-20"))
    assert "$1,330.00 that was written off for" in issue_effect(run, now=noon("2025-09-20")).also[0]
    issue_run(analyst, run, now=noon("2025-09-20"))
    assert (balance(alder), account_items([alder.pk])) == (0, [])
    lines = [(line.title, line.amount_cents) for line in build_statement(alder).lines[-2:]]
    assert lines == [("Resettlement credit", -1330_00), ("Write-off reversed", 1330_00)]
    assert faults(analyst) == []


@pytest.mark.parametrize(("day", "named"), [("2025-08-10", False), ("2025-09-10", False), ("2025-09-10", True)])
def test_a_payment_of_a_written_off_debt_reverses_that_much_until_it_bounces(
    analyst, approver, alder, invoice, day, named
):
    write_off(analyst, approver, alder, 1330_00, "2025-09-01")
    payment = pay(analyst, alder, 300_00, day, invoice=invoice if named else None)
    assert (balance(alder), account_items([alder.pk])) == (0, [])
    assert "It reverses $300.00 that was written off" in say_where_it_went(payment.key)
    reverse_entry(analyst, payment, reason="Returned", reversed_date=date(2025, 9, 15))
    assert (balance(alder), account_items([alder.pk]), faults(analyst)) == (0, [], [])


def test_a_write_off_that_is_partly_undone_is_reversed_whole(analyst, approver, alder, invoice, resettle):
    written = write_off(analyst, approver, alder, 1330_00, "2025-09-01", invoice)
    resettle(105, "2025-09-10")
    with pytest.raises(Refused, match="cannot be reversed by itself"):
        reverse_entry(approver, written.adjustments.get(), reason="Mistake")
    reverse_entry(approver, written, reason="Will pay", reversed_date=date(2025, 9, 20))
    assert (balance(alder), left(invoice)) == (200_00, [200_00])


@pytest.mark.parametrize("named", [True, False])
def test_an_invoice_paid_in_full_leaves_the_credit_open_until_the_payment_bounces(analyst, birch, named):
    invoice, credit = bill(analyst, birch, 100_00), bill(analyst, birch, -40_00)
    payment = pay(analyst, birch, 100_00, "2025-08-10", invoice=invoice if named else None)
    reverse_entry(analyst, payment, reason="Returned", reversed_date=date(2025, 9, 5))
    apply_credits(analyst, birch, debit=invoice_key(invoice) if named else None)
    [item] = account_items([birch.pk], as_of=date(2025, 8, 31))
    assert (item.invoice_id, item.open_cents, left(invoice, credit)) == (credit.pk, -40_00, [60_00, 0])


def test_a_small_write_off_leaves_the_interest_unless_it_is_given_up(analyst, approver, alder, invoice):
    pay(analyst, alder, 1327_50, "2025-09-30", invoice=invoice)
    written = write_off(analyst, approver, alder, 2_50, "2025-09-30", invoice, give_up_interest=True)
    with pytest.raises(Refused, match="gave up the interest"):
        charge_late_interest(analyst, invoice, now=noon("2025-10-20"))
    reverse_entry(approver, written, reason="Mistake", reversed_date=date(2025, 9, 30))
    write_off(analyst, approver, alder, 2_50, "2025-09-30", invoice)
    assert charge_late_interest(analyst, invoice, now=noon("2025-10-20")).total_cents == 12_57


def test_only_an_approver_gives_up_interest_and_only_once(analyst, approver, invoice):
    with pytest.raises(NotAllowed):
        give_up_interest(analyst, invoice, reason="Goodwill")
    give_up_interest(approver, invoice, reason="Goodwill")
    for act in (
        lambda: give_up_interest(approver, invoice, reason="Again"),
        lambda: charge_late_interest(analyst, invoice),
    ):
        with pytest.raises(Refused, match="gave up the interest"):
            act()


@pytest.mark.parametrize(("paid", "second_cents"), [(None, 5_52), ("2025-09-20", 5_48), ("2025-10-10", 2_76 + 2_75)])
def test_interest_charged_again_across_a_quarters_end_compounds_only_what_was_unpaid(
    analyst, alder, invoice, paid, second_cents
):
    """$8.47 is charged through 15 September, and $4.10 more accrues by the 30th. Then 20 days on $1,342.57, on
    $1,334.10, or on $1,342.57 for ten and, $2.76 having gone to their interest, on $1,336.86 for ten."""
    first = charge_late_interest(analyst, invoice, now=noon("2025-09-15"))
    if paid:
        pay(analyst, alder, 8_47, paid, invoice=first)
    second = charge_late_interest(analyst, invoice, now=noon("2025-10-20"))
    assert second.total_cents == 4_10 + second_cents
