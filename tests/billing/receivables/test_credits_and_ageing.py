from datetime import date, timedelta

import pytest

from billing.invoices.actions.cancelling import cancel_and_reissue
from billing.receivables.actions.credits import apply_credits, take_back_application
from billing.receivables.actions.reversing import reverse_entry
from billing.receivables.models import Application
from billing.receivables.queries import set_aside
from billing.receivables.queries.ageing import build_ageing, list_overdue_cents
from billing.receivables.queries.balances import invoice_key
from billing.receivables.queries.set_aside import SetAside
from customers.errors import Refused
from tests.billing.receivables.steps import balance, bill, left, noon, pay

TODAY = date(2025, 12, 1)


def test_credits_go_to_their_own_customers_oldest_invoices_once(analyst, alder, birch):
    invoices = [bill(analyst, alder, 300, "2025-06-01"), bill(analyst, alder, 1000), bill(analyst, birch, 50)]
    credit = bill(analyst, alder, -1400)
    assert apply_credits(analyst) == 1300
    assert (left(*invoices, credit), balance(alder)) == ([0, 0, 50, -100], -100)
    with pytest.raises(Refused, match="no open credit"):
        apply_credits(analyst)


def test_a_payment_on_the_wrong_invoice_can_be_moved(analyst, alder):
    first, second = bill(analyst, alder, 300, "2025-06-01"), bill(analyst, alder, 300)
    payment = pay(analyst, alder, 300)
    application = Application.objects.get()
    take_back_application(analyst, application)
    with pytest.raises(Refused, match="already"):
        take_back_application(analyst, application)
    apply_credits(analyst, alder, credit=payment.key, debit=invoice_key(second))
    assert (left(first, second), balance(alder)) == ([300, 0], 300)


def test_a_reversed_payment_cannot_be_freed_to_pay_again(analyst, alder):
    reverse_entry(analyst, pay(analyst, alder, 300), reason="Returned")
    with pytest.raises(Refused, match="cannot be moved"):
        take_back_application(analyst, Application.objects.get())


def test_ageing_counts_days_from_the_due_date(analyst, alder):
    for place, days_late in enumerate([0, 1, 30, 31, 60, 61, 90, 91]):
        bill(analyst, alder, 10**place, TODAY - timedelta(days_late + 20))
    bill(analyst, alder, -5)
    pay(analyst, alder, 7, "2025-12-02")
    assert build_ageing(TODAY).total.figures == [1, 110, 11_000, 1_100_000, 10**7, 0, 0, -5, 11_111_106]


def test_disputed_and_escrowed_amounts_are_shown_apart_and_paid_last(analyst, alder, monkeypatch):
    disputed, other = bill(analyst, alder, 1000, "2025-06-01"), bill(analyst, alder, 500)
    monkeypatch.setattr(set_aside, "_sources", [])
    set_aside.set_aside_source(lambda day: {disputed.pk: SetAside(400, 150)})
    replacement = cancel_and_reissue(analyst, disputed, reason="Address", now=noon("2025-06-02"))
    pay(analyst, alder, 700)
    assert left(replacement, other) == [400, 400]
    assert build_ageing(TODAY).total.figures == [0, 0, 0, 0, 400, 250, 150, 0, 800]
    assert list_overdue_cents(TODAY) == [400]
