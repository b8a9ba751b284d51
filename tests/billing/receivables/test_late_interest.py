from datetime import date

import pytest

from billing.invoices.actions.cancelling import cancel_and_reissue
from billing.receivables.actions.credits import apply_credits
from billing.receivables.actions.late_interest import charge_late_interest, set_interest_rate
from billing.receivables.actions.reversing import reverse_entry
from billing.receivables.queries.accruals import list_accruals
from customers.errors import NotAllowed, Refused
from tests.billing.receivables.steps import balance, bill, left, noon, pay


@pytest.fixture
def invoice(analyst, alder, rates):
    """$100,000 due on 15 August 2025."""
    return bill(analyst, alder, 10_000_000)


@pytest.fixture
def charge(analyst):
    return lambda invoice, day, **options: charge_late_interest(analyst, invoice, now=noon(day), **options)


def test_interest_stops_on_the_day_of_payment_shows_its_working_and_is_charged_once(analyst, alder, invoice, charge):
    pay(analyst, alder, 10_000_000, "2025-10-20")
    document = charge(invoice, "2025-12-01")
    assert [line.amount_cents for line in document.lines.all()] == [94_521, 41_484]
    assert document.lines.last().description == "2025-10-01 to 2025-10-20: $100,945.21 × 7.50% × 20 / 365 days."
    with pytest.raises(Refused, match=f"already been charged, on {document}"):
        charge(invoice, "2025-12-30")
    assert balance(alder) == 136_005


def test_charging_again_bills_only_what_has_accrued_since(invoice, charge):
    amounts = [charge(invoice, day).total_cents for day in ("2025-09-10", "2025-09-30", "2025-10-20")]
    assert (amounts[0], sum(amounts[:2]), amounts[2]) == (53_425, 94_521, 41_484)
    with pytest.raises(Refused, match="already been charged through Oct 20, 2025"):
        charge(invoice, "2025-10-21", through_date=date(2025, 10, 1))


def test_unpaid_interest_never_bears_interest_twice(analyst, alder, invoice, charge):
    first = charge(invoice, "2025-09-30")
    with pytest.raises(Refused, match="compounds in the working"):
        charge(first, "2025-11-15")
    pay(analyst, alder, 10_000_000, "2025-11-15", invoice=invoice)
    assert charge(first, "2025-11-25").lines.get().description.startswith("2025-11-16 to 2025-11-25: $945.21 ×")


def test_a_part_payment_pays_charged_interest_first_and_lowers_what_bears_interest(analyst, alder, invoice, charge):
    first = charge(invoice, "2025-09-30")
    pay(analyst, alder, 5_094_521, "2025-09-30", invoice=invoice)
    assert left(first, invoice) == [0, 5_000_000]
    assert charge(invoice, "2025-10-20").total_cents == 20_548


def test_a_reversed_payment_counts_as_never_made(analyst, alder, invoice, charge):
    payment = pay(analyst, alder, 10_000_000, "2025-08-15")
    with pytest.raises(Refused, match="No interest has accrued"):
        charge(invoice, "2025-10-20")
    reverse_entry(analyst, payment, reason="Returned", reversed_date=date(2025, 9, 1))
    assert charge(invoice, "2025-10-20").total_cents == 136_005


def test_a_back_dated_payment_credits_what_was_overcharged(analyst, alder, invoice, charge):
    first = charge(invoice, "2025-10-20")
    pay(analyst, alder, 10_000_000, "2025-09-30", invoice=invoice)
    assert [own.due_cents for own in list_accruals(date(2025, 10, 25), paid_since=date(2025, 10, 25))] == [-41_484]
    credit = charge(invoice, "2025-10-25")
    assert (credit.total_cents, left(first, credit), balance(alder)) == (-41_484, [94_521, 0], 94_521)


def test_a_credit_counts_from_the_day_it_was_issued_however_late_it_is_applied(analyst, alder, invoice, charge):
    bill(analyst, alder, -5_000_000, "2025-08-01")
    apply_credits(analyst, alder)
    assert charge(invoice, "2025-09-30").total_cents == 47_260


def test_a_reissue_keeps_the_due_date_payments_and_charges(analyst, alder, invoice, charge):
    pay(analyst, alder, 5_000_000, "2025-08-15")
    assert charge(invoice, "2025-09-01").total_cents == 17_466
    replacement = cancel_and_reissue(analyst, invoice, reason="Address", now=noon("2025-09-10"))
    document = charge(replacement, "2025-10-20")
    assert [line.amount_cents for line in document.lines.all()] == [47_260, 20_742, -17_466]
    assert document.corrects == replacement


def test_a_missing_rate_a_future_day_and_a_stale_figure_issue_nothing(auditor, alder, invoice, charge):
    with pytest.raises(Refused, match="2026-Q1"):
        charge(invoice, "2026-01-01")
    with pytest.raises(Refused, match="still to come"):
        charge(invoice, "2025-10-20", through_date=date(2025, 10, 21))
    with pytest.raises(Refused, match=r"now \$1,360.05"):
        charge(invoice, "2025-10-20", expected_cents=1)
    with pytest.raises(NotAllowed):
        charge_late_interest(auditor, invoice)
    assert balance(alder) == 10_000_000


@pytest.mark.parametrize(
    ("quarter", "rate", "words"), [("2025-Q5", 1, "such as"), ("2025-Q1", -1, "negative"), ("2025-Q1", 10**7, "100%.")]
)
def test_a_bad_rate_is_refused(analyst, quarter, rate, words):
    with pytest.raises(Refused, match=words):
        set_interest_rate(analyst, quarter, rate)
