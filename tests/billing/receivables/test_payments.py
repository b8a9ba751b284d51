from datetime import date

import pytest

from billing.invoices.actions.cancelling import cancel_and_reissue
from billing.receivables.actions.payments import record_payment
from billing.receivables.actions.reversing import reverse_entry
from billing.receivables.models import Payment
from billing.receivables.queries.balances import account_items, customer_balance, open_amounts
from billing.receivables.queries.statements import build_statement
from customers.errors import NotAllowed, Refused
from tests.billing.receivables.steps import balance, bill, left, noon, pay


def test_a_part_payment_leaves_the_rest_open(analyst, alder):
    invoice = bill(analyst, alder, 1000)
    pay(analyst, alder, 400)
    assert (left(invoice), balance(alder)) == ([600], 600)


def test_a_payment_goes_to_the_named_invoice_and_then_to_the_oldest(analyst, alder):
    invoices = [bill(analyst, alder, 1000, f"2025-0{month}-01") for month in (5, 6, 7)]
    pay(analyst, alder, 1300, invoice=invoices[2])
    assert left(*invoices) == [700, 1000, 0]


def test_an_overpayment_stays_on_account_until_it_is_paid_back(analyst, alder):
    invoice = bill(analyst, alder, 1000)
    pay(analyst, alder, 1250)
    assert (left(invoice), balance(alder)) == ([0], -250)
    pay(analyst, alder, -250)
    assert (account_items(), balance(alder)) == ([], 0)


def test_a_payment_made_takes_its_credit_back_from_an_invoice(analyst, alder):
    invoice, credit = bill(analyst, alder, 1000), bill(analyst, alder, -300)
    pay(analyst, alder, -200, invoice=credit)
    assert (left(invoice, credit), balance(alder)) == ([900, 0], 900)


def test_a_reversal_reopens_the_invoice_from_its_own_date_and_only_once(analyst, alder):
    invoice = bill(analyst, alder, 1000)
    payment = pay(analyst, alder, 1200)
    reverse_entry(analyst, payment, reason="Returned", reversed_date=date(2025, 8, 20))
    assert (left(invoice), balance(alder)) == ([1000], 1000)
    assert [item.open_cents for item in account_items(as_of=date(2025, 8, 19))] == [-200]
    assert customer_balance(alder, as_of=date(2025, 8, 19)) == -200
    with pytest.raises(Refused, match="already been reversed"):
        reverse_entry(analyst, payment, reason="Again")


def test_reversing_a_refunded_payment_leaves_the_refund_owed(analyst, alder):
    payment = pay(analyst, alder, 500)
    pay(analyst, alder, -500)
    reverse_entry(analyst, payment, reason="Returned")
    assert [(item.title, item.open_cents) for item in account_items()] == [("Payment made", 500)]


def test_payments_follow_an_invoice_through_its_reissues(analyst, alder):
    first = bill(analyst, alder, 1000)
    pay(analyst, alder, 300)
    second = cancel_and_reissue(analyst, first, reason="Address", now=noon("2025-08-12"))
    pay(analyst, alder, 100, "2025-08-13", invoice=second)
    third = cancel_and_reissue(analyst, second, reason="Name", now=noon("2025-08-14"))
    pay(analyst, alder, 50, "2025-08-15", invoice=first)
    assert (left(first, first.cancellation, second, third), balance(alder)) == ([0, 0, 0, 550], 550)
    assert [(item.reference, item.due_date) for item in account_items()] == [(third.number, third.due_date)]


def test_the_same_key_pays_once_and_cannot_hide_another_payment(analyst, alder):
    assert pay(analyst, alder, 400, once_key="a") == pay(analyst, alder, 400, once_key="a")
    with pytest.raises(Refused, match="another payment"):
        pay(analyst, alder, 500, once_key="a")
    assert balance(alder) == -400


def test_bad_payments_are_refused_beside_their_field(analyst, auditor, alder, birch):
    invoice = bill(analyst, alder, 1000)
    for customer, cents, options, field in [
        (alder, 0, {}, "amount_cents"),
        (alder, 10**13, {}, "amount_cents"),
        (alder, 1, {"paid_date": date(2999, 1, 1)}, "paid_date"),
        (alder, 1, {"paid_date": date(25, 1, 1)}, "paid_date"),
        (alder, 1, {"reference": "x" * 101}, "reference"),
        (birch, 1, {"invoice": invoice}, "invoice"),
        (alder, -1, {"invoice": invoice}, "invoice"),
    ]:
        with pytest.raises(Refused) as refusal:
            record_payment(analyst, customer, cents, **options)
        assert refusal.value.field == field
    with pytest.raises(NotAllowed):
        pay(auditor, alder, 1)
    assert not Payment.objects.exists()


def test_a_statement_carries_the_balance_forward(analyst, alder, birch):
    bill(analyst, alder, 1000, "2025-06-01")
    bill(analyst, alder, 700)
    bill(analyst, birch, 5)
    pay(analyst, alder, 400, reference="ACH 1")
    pay(analyst, alder, 100, "2025-09-01")
    statement = build_statement(alder, start_date=date(2025, 7, 1), end_date=date(2025, 8, 15))
    assert [(line.amount_cents, line.balance_cents) for line in statement.lines] == [(700, 1700), (-400, 1300)]
    assert (statement.opening_cents, statement.closing_cents, statement.overdue_cents) == (1000, 1300, 600)
    assert [item.open_cents for item in statement.open_items] == [600, 700]


def test_open_amounts_take_seven_queries_for_any_number(analyst, alder, django_assert_num_queries):
    invoices = [bill(analyst, alder, 10) for _ in range(5)]
    with django_assert_num_queries(7):
        assert sum(open_amounts(invoices).values()) == 50
