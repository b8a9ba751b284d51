from datetime import date, timedelta

import pytest

from billing.invoices.actions.cancelling import cancel_and_reissue
from billing.receivables.actions.credits import apply_credits, mark_to_pay_out, take_back_application
from billing.receivables.actions.reversing import reverse_entry
from billing.receivables.models import Application
from billing.receivables.queries import set_aside
from billing.receivables.queries.ageing import build_ageing, list_overdue_cents
from billing.receivables.queries.balances import account_items, invoice_key, overdue_items
from billing.receivables.queries.history import say_where_it_went
from billing.receivables.queries.set_aside import SetAside
from customers.errors import Refused
from tests.billing.receivables.steps import accrued, balance, bill, left, noon, pay

TODAY = date(2025, 12, 1)


def test_credits_go_by_themselves_to_their_own_customers_oldest_invoices(analyst, alder, birch):
    invoices = [bill(analyst, alder, 300, "2025-06-01"), bill(analyst, alder, 1000), bill(analyst, birch, 50)]
    credit = bill(analyst, alder, -1400)
    assert (left(*invoices, credit), balance(alder)) == ([0, 0, 50, -100], -100)
    assert apply_credits(analyst) == 1300
    with pytest.raises(Refused, match="no open credit"):
        apply_credits(analyst, birch)


def test_a_payment_on_the_wrong_invoice_can_be_moved(analyst, alder):
    first, second = bill(analyst, alder, 300, "2025-06-01"), bill(analyst, alder, 300)
    payment = pay(analyst, alder, 300)
    application = Application.objects.get()
    take_back_application(analyst, application)
    with pytest.raises(Refused, match="already"):
        take_back_application(analyst, application)
    apply_credits(analyst, alder, credit=payment.key, debit=invoice_key(second))
    assert (left(first, second), balance(alder)) == ([300, 0], 300)


def test_a_reversed_payment_cannot_be_directed_to_pay_again(analyst, alder):
    payment = pay(analyst, alder, 300)
    reverse_entry(analyst, payment, reason="Returned")
    invoice = bill(analyst, alder, 300)
    with pytest.raises(Refused, match="has been reversed"):
        apply_credits(analyst, alder, credit=payment.key, debit=invoice_key(invoice))
    assert left(invoice) == [300]


def test_a_credit_is_directed_to_a_later_invoice_from_the_day_that_it_exists(analyst, alder):
    first, credit = bill(analyst, alder, 300, "2025-06-01"), bill(analyst, alder, -100, "2025-06-05")
    second = bill(analyst, alder, 300)
    assert apply_credits(analyst, alder, credit=invoice_key(credit), debit=invoice_key(second)) == 100
    assert left(first, second) == [300, 200]
    assert [item.open_cents for item in account_items(as_of=date(2025, 7, 25))] == [200]
    with pytest.raises(Refused, match="has been directed"):
        apply_credits(analyst, alder, credit=invoice_key(credit), debit=invoice_key(first))


def test_money_never_settles_a_later_invoice_while_an_earlier_one_is_open(analyst, alder):
    first, second = bill(analyst, alder, 300, "2025-06-01"), bill(analyst, alder, 300)
    payment = pay(analyst, alder, 300, "2025-06-10", invoice=second)
    assert left(first, second) == [0, 300]
    assert f"{second} did not yet exist" in say_where_it_went(payment.key)
    with pytest.raises(Refused, match=f"{second} did not yet exist when this money settled {first}"):
        apply_credits(analyst, alder, credit=payment.key, debit=invoice_key(second))


def test_a_credit_kept_to_be_paid_out_settles_nothing_from_that_day(analyst, alder, rates):
    invoice, credit = bill(analyst, alder, 1000_00), bill(analyst, alder, -1000_00, "2025-08-01")
    mark_to_pay_out(analyst, invoice_key(credit), now=noon("2025-09-20"))
    with pytest.raises(Refused, match="already kept"):
        mark_to_pay_out(analyst, invoice_key(credit))
    assert (left(invoice, credit), account_items(as_of=date(2025, 9, 19))) == ([1000_00, -1000_00], [])
    assert accrued(invoice, "2025-09-30") == 2_05  # 10 days, not 46
    pay(analyst, alder, -400_00, "2025-10-01")
    mark_to_pay_out(analyst, invoice_key(credit), pay_out=False, now=noon("2025-10-02"))
    assert (left(invoice, credit), balance(alder)) == ([400_00, 0], 400_00)


def test_keeping_an_overpayment_to_be_paid_out_leaves_what_it_paid(analyst, alder):
    first, payment = bill(analyst, alder, 1000), pay(analyst, alder, 1250)
    second = bill(analyst, alder, 500, "2025-09-01")
    assert left(first, second) == [0, 250]
    mark_to_pay_out(analyst, payment.key)
    assert left(first, second) == [0, 500]


def test_an_old_invoice_is_overdue_though_the_balance_is_only_that_of_a_new_one(analyst, alder, birch):
    for customer in (alder, birch):
        bill(analyst, customer, 300)
        newer = bill(analyst, customer, 300, "2025-11-20")
    pay(analyst, alder, 300)
    pay(analyst, birch, 300, "2025-11-25", invoice=newer)
    assert [item.customer_id for item in overdue_items(TODAY)] == [birch.pk]


def test_ageing_counts_days_from_the_due_date(analyst, alder):
    for place, days_late in enumerate([0, 1, 30, 31, 60, 61, 90, 91]):
        bill(analyst, alder, 10**place, TODAY - timedelta(days_late + 20))
    mark_to_pay_out(analyst, invoice_key(bill(analyst, alder, -5)), now=noon("2025-07-26"))
    pay(analyst, alder, 7, "2025-12-02")
    assert build_ageing(TODAY).total.figures == [1, 110, 11_000, 1_100_000, 10**7, 0, 0, -5, 11_111_106]


def test_disputed_and_escrowed_amounts_are_shown_apart_and_paid_last(analyst, alder, monkeypatch):
    disputed, other = bill(analyst, alder, 1000, "2025-06-01"), bill(analyst, alder, 500)
    monkeypatch.setattr(set_aside, "_sources", [])
    set_aside.set_aside_source(lambda: [(disputed.pk, date(2025, 6, 2), SetAside(400, 150))])
    replacement = cancel_and_reissue(analyst, disputed, reason="Address", now=noon("2025-06-02"))
    pay(analyst, alder, 700)
    assert left(replacement, other) == [400, 400]
    assert build_ageing(TODAY).total.figures == [0, 0, 0, 0, 400, 250, 150, 0, 800]
    assert list_overdue_cents(TODAY) == [400]
