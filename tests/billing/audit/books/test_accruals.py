from datetime import date

import pytest

from billing.audit.actions.accounts import save_accounts
from billing.audit.actions.books import close_books, reopen_books
from billing.audit.queries.accounts import PURPOSES, Account
from billing.invoices.actions.approving import mark_not_rebilled, reject_run
from billing.invoices.actions.holds import hold_invoice, release_hold
from billing.invoices.actions.issuing import issue_run
from billing.invoices.actions.moving_in.elsewhere import record_billed_elsewhere
from billing.periods.models import ClosedMonth
from billing.periods.queries import closed_through
from billing.settlement.actions.runs import start_month_to_date, start_what_if
from billing.settlement.queries.freezing import WhatIf
from customers.errors import Refused
from customers.models import Billing, Customer
from tests.billing.audit.books.steps import AUGUST, JULY, UNBILLED, accrued, left_out, net
from tests.billing.audit.steps import faults, rows
from tests.billing.invoices.steps import approved, change_provider, close_month, correct_alder, noon
from tests.billing.settlement.steps import completed, settle
from tests.factories import JUNE, make_customer, put_simple_month

# With ALDER's hour at 120 MWh in place of 130, it owes $860.00, of which $60.00 is penalty.
IN_FULL = {("ALDER", JUNE): 133_000, ("BIRCH", JUNE): -9_750, ("CEDAR", JUNE): -3_250}
DIFFERENCE = {("ALDER", JUNE): -47_000, ("BIRCH", JUNE): 5_250, ("CEDAR", JUNE): 1_750}


@pytest.fixture(autouse=True)
def june_data(provider, auditor):
    put_simple_month(provider)
    yield
    assert faults(auditor) == []


def test_a_month_issued_before_closing_accrues_and_reverses_to_the_same_accounts(administrator, analyst, approver):
    close_month(analyst, approver, now=noon("2025-07-05"))
    assert accrued(approver, JUNE) == IN_FULL
    alder = make_customer("ALDER")
    found = rows(analyst, "journal", JUNE, customer=alder)
    assert {(row["date"], row["service_month"], row["description"]) for row in found} == {
        ("2025-06-30", JUNE, "Accrual of June 2025, run 1")
    }
    assert net(found) == {UNBILLED: 133_000, "4100": -120_000, "4200": -13_000}
    assert net(rows(analyst, "journal", JULY, customer=alder)) == {UNBILLED: -133_000, "1200": 133_000}

    save_accounts(administrator, {name: Account(f"N-{name}", name) for name in PURPOSES})
    reversal = [row for row in rows(analyst, "journal", JULY, customer=alder) if row["date"] == "2025-07-01"]
    assert net(reversal) == {UNBILLED: -133_000, "4100": 120_000, "4200": 13_000}
    assert accrued(approver, JULY) == {}


def test_every_unissued_month_accrues_at_each_closing(provider, analyst, approver):
    put_simple_month(provider, JULY)
    settle(analyst), settle(analyst, JULY)
    assert accrued(approver, JUNE) == IN_FULL
    assert accrued(approver, JULY) == IN_FULL | {(code, JULY): cents for (code, _), cents in IN_FULL.items()}
    assert net(rows(analyst, "journal", JULY))[UNBILLED] == 120_000
    assert [month for month, *_ in left_out(provider, AUGUST)] == [AUGUST]


def test_a_held_customer_accrues_until_the_day_of_its_invoice(provider, analyst, approver):
    run = approved(analyst, approver)
    hold = hold_invoice(analyst, run, make_customer("ALDER"), reason="Meter test")
    issue_run(analyst, run, now=noon("2025-07-05"))
    correct_alder(provider, 120)
    close_month(analyst, approver, now=noon("2025-07-20"))
    release_hold(analyst, hold, now=noon("2025-08-01"))
    with pytest.raises(Refused, match="run 1 cannot be accrued: it was billed in full, or replaced, by Jul 31"):
        close_books(approver, JULY, runs={JUNE: run})
    assert accrued(approver, JULY) == {("ALDER", JUNE): 86_000}
    assert accrued(approver, AUGUST) == {}


def test_a_small_difference_that_waits_accrues(provider, analyst, approver):
    change_provider(analyst, approver, small_difference_cents=2_000)
    close_month(analyst, approver, now=noon("2025-07-05"))
    correct_alder(provider, 120)
    close_month(analyst, approver, now=noon("2025-07-31"))
    assert accrued(approver, JULY) == {("CEDAR", JUNE): 1_750}


def test_a_resettlement_accrues_only_if_it_is_chosen_or_issued(provider, analyst, approver):
    first = close_month(analyst, approver, now=noon("2025-07-05"))["ALDER"].run
    correct_alder(provider, 120)
    run = approved(analyst, approver)
    assert (JUNE, "Run 2 is not chosen.", -40_000) in left_out(provider, JULY)
    for runs, expected in (({}, {}), ({JUNE: run}, DIFFERENCE)):
        assert accrued(approver, JULY, runs) == expected
        reopen_books(approver, JULY, reason="Again")
    issue_run(analyst, run, now=noon("2025-08-03"))
    assert accrued(approver, JULY) == DIFFERENCE
    assert net(rows(analyst, "journal", AUGUST)) == {UNBILLED: 40_000, "1200": -40_000}
    reopen_books(approver, JUNE, reason="Again")
    assert accrued(approver, JUNE, {JUNE: first}) == IN_FULL


def test_differences_that_staff_chose_not_to_bill_are_not_offered(provider, analyst, approver):
    close_month(analyst, approver, now=noon("2025-07-05"))
    correct_alder(provider, 120)
    mark_not_rebilled(analyst, run := settle(analyst), reason="Agreed")
    assert [month for month, *_ in left_out(provider, JULY)] == [JULY]
    with pytest.raises(Refused, match="staff chose not to bill it"):
        close_books(approver, JULY, runs={JUNE: run})


def test_a_run_that_could_not_be_billed_is_never_accrued_and_the_month_is_named(provider, analyst, approver):
    def refuses(run, words, month=JUNE):
        with pytest.raises(Refused, match=words):
            close_books(approver, JUNE, runs={month: run})

    refuses(completed(start_month_to_date(analyst, JUNE, today=date(2025, 6, 20))), "a month-to-date run")
    what_if = start_what_if(analyst, JUNE, WhatIf(readings={"pge-4": {"banding": "whole"}}), label="Whole")
    refuses(completed(what_if), "a what-if run")
    assert left_out(provider, JUNE) == [(JUNE, "It has no finished month-end run. Settle it to accrue it.", None)]
    stale = settle(analyst)
    refuses(stale, "not a run of July 2025", JULY)
    correct_alder(provider, 120)
    refuses(stale, "its inputs have changed")
    assert "inputs have changed since run" in left_out(provider, JUNE)[0][1]
    reject_run(approver, rejected := settle(analyst), comment="Wrong meter")
    refuses(rejected, "it was rejected")
    refuses(settle(analyst), "it was rejected")
    assert "was rejected" in left_out(provider, JUNE)[0][1]
    assert closed_through() is None
    assert accrued(approver, JUNE) == {}


def test_a_month_billed_elsewhere_accrues_only_what_its_resettlement_bills(provider, analyst, approver):
    change_provider(analyst, approver, go_live_month=AUGUST)
    run = settle(analyst)
    assert left_out(provider, JUNE) == []
    with pytest.raises(Refused, match="before the go-live month"):
        close_books(approver, JUNE, runs={JUNE: run})
    billed = dict(run.drafts.values_list("customer", "total_cents")) | {make_customer("ALDER").pk: 130_000}
    record_billed_elsewhere(analyst, run, billed, now=noon("2025-07-05"))
    assert [cents for *_, cents in left_out(provider, JUNE)] == [3_000]
    assert accrued(approver, JUNE) == {}

    correct_alder(provider, 120)
    again = approved(analyst, approver)
    assert accrued(approver, JULY, {JUNE: again}) == DIFFERENCE | {("ALDER", JUNE): -44_000}
    assert net(rows(analyst, "journal", JULY))["4500"] == -3_000
    issue_run(analyst, again, now=noon("2025-08-05"))
    assert net(rows(analyst, "journal", AUGUST)) == {UNBILLED: 37_000, "1200": -37_000}


def test_closing_several_months_accrues_only_at_the_last(analyst, approver):
    settle(analyst)
    assert accrued(approver, JULY) == IN_FULL
    assert rows(analyst, "journal", JUNE) == []


def test_a_fed_customer_is_left_to_its_billing_system_and_an_internal_one_has_its_own_accounts(
    provider, administrator, analyst, approver
):
    for code, billing in (("BIRCH", Billing.FED), ("CEDAR", Billing.INTERNAL)):
        Customer.objects.filter(code=code).update(billing=billing)
    close_month(analyst, approver, now=noon("2025-07-05"))
    assert [cents for *_, cents in left_out(provider, JUNE)] == [-9_750]
    assert accrued(approver, JUNE) == {("ALDER", JUNE): 133_000, ("CEDAR", JUNE): -3_250}
    assert ClosedMonth.objects.get().accrued_cents == 129_750
    june = net(rows(analyst, "journal", JUNE))
    assert (june[UNBILLED], june["7210"]) == (133_000, 3_250)
    assert net(rows(analyst, "journal", JULY)) == {UNBILLED: -133_000, "1200": 133_000}

    close_books(approver, JULY)
    before = rows(analyst, "journal", JUNE, AUGUST)
    save_accounts(administrator, {}, split="tariff", posts_fed=True)
    assert rows(analyst, "journal", JUNE, AUGUST) == before
