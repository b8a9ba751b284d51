"""Figures that are allowed but unlikely: a page asks, a preview warns, and a program is not stopped."""

import re
from datetime import date

import pytest

from billing.audit.actions.books import close_books
from billing.invoices.actions.cancelling import cancel_and_reissue
from billing.receivables.actions.credits import mark_to_pay_out
from billing.receivables.actions.late_interest import charge_late_interest, set_interest_rate
from billing.receivables.models import Payment
from billing.receivables.queries.balances import invoice_key
from customers.values.months import Month
from tariffs.models import InterestRate
from tests.billing.receivables.steps import balance, bill, pay
from tests.billing.receivables.test_importing import PAYMENTS, load, read
from tests.billing.receivables.test_pages import ROOT, typed_payment
from tests.billing.receivables.test_repeats import press, preview

RATES = f"{ROOT}interest-rates/"


@pytest.fixture
def client(signed_in, analyst):
    return signed_in(analyst)


@pytest.fixture
def invoice(analyst, alder):
    return bill(analyst, alder, 1330_00)


@pytest.fixture
def address(alder):
    return f"{ROOT}customers/{alder.pk}/payment/"


def ticked(page):
    return {"is_right": re.search(r'name="is_right" value="(\w+)"', page.text)[1]}


def said(page, field):
    return page.context["form"].errors[field]


@pytest.mark.parametrize("typed", ["8.1", "8.1%", " 8.10 % "])
def test_a_rate_is_read_with_or_without_its_sign(client, typed):
    client.post(RATES, {"quarter": "2025-Q3", "rate_ppm": typed})
    assert InterestRate.by_quarter() == {"2025-Q3": 81_000}


@pytest.mark.parametrize("typed", ["%", "$8.1", "8.1%%", "8,1%", "-1%", "101%"])
def test_what_is_no_rate_is_refused_and_not_asked_about(client, typed):
    page = client.post(RATES, {"quarter": "2025-Q3", "rate_ppm": typed})
    assert (list(page.context["form"].errors), InterestRate.by_quarter()) == (["rate_ppm"], {})


@pytest.mark.parametrize(
    ("typed", "words", "rate_ppm"),
    [
        ("0.081", "This is 0.081% a year, which is very low. For 8.10%, enter 8.10.", 810),
        ("0", "At 0.00%, no interest accrues in 2025-Q3.", 0),
        ("81", "This is 81.00% a year, which is very high.", 810_000),
    ],
)
def test_an_unlikely_rate_is_saved_only_once_it_is_confirmed(client, typed, words, rate_ppm):
    sent = {"quarter": "2025-Q3", "rate_ppm": typed}
    page = client.post(RATES, sent)
    assert (said(page, "rate_ppm"), InterestRate.by_quarter()) == ([words], {})

    client.post(RATES, sent | ticked(page))

    assert InterestRate.by_quarter() == {"2025-Q3": rate_ppm}


def test_a_tick_answers_only_the_figure_that_was_asked_about(client):
    page = client.post(RATES, {"quarter": "2025-Q3", "rate_ppm": "0.081"})
    page = client.post(RATES, {"quarter": "2025-Q3", "rate_ppm": "81"} | ticked(page))
    assert ("very high" in page.text, InterestRate.by_quarter()) == (True, {})


def test_changing_a_rate_that_was_charged_names_the_documents(client, analyst, invoice, rates):
    charge = charge_late_interest(analyst, invoice, through_date=date(2025, 9, 30))
    reissued = cancel_and_reissue(analyst, charge, reason="New address")
    for quarter, rate in (("2025-Q4", "8"), ("2025-Q3", "7.5")):
        assert client.post(RATES, {"quarter": quarter, "rate_ppm": rate}).status_code == 302

    page = client.post(RATES, sent := {"quarter": "2025-Q3", "rate_ppm": "8"})

    assert said(page, "rate_ppm") == [
        f"This changes 2025-Q3 from 7.50% to 8.00%, and interest for it is already on {reissued}. "
        "The difference will be listed under Late interest, to be charged or credited."
    ]
    client.post(RATES, sent | ticked(page))
    assert InterestRate.by_quarter() == {"2025-Q3": 80_000, "2025-Q4": 80_000}


@pytest.mark.parametrize(("is_named", "end"), [(True, "."), (False, ", the oldest that is open.")])
def test_a_payment_a_year_before_its_invoice_is_asked_about(client, address, alder, invoice, is_named, end):
    typed = typed_payment(paid_date="2024-08-10", invoice=f"invoice-{invoice.pk}" * is_named)
    page = client.post(address, typed)
    assert said(page, "paid_date") == [f"Aug 10, 2024 is 350 days before INV-000001 of Jul 26, 2025{end}"]
    assert balance(alder) == 1330_00

    for _ in range(2):
        assert client.post(address, typed | ticked(page)).status_code == 302

    assert balance(alder) == 930_00


def test_with_nothing_open_a_date_is_held_against_the_first_document(client, address, analyst, alder, invoice):
    pay(analyst, alder, 1330_00)
    page = client.post(address, typed_payment(paid_date="2025-06-24"))
    assert said(page, "paid_date") == [
        "Jun 24, 2025 is 32 days before INV-000001 of Jul 26, 2025, the customer's first document."
    ]
    assert client.post(address, typed_payment(paid_date="2025-06-25")).status_code == 302


def test_a_reissue_does_not_make_a_timely_payment_early(client, address, analyst, invoice):
    cancel_and_reissue(analyst, invoice, reason="New address")
    assert client.post(address, typed_payment(invoice=f"invoice-{invoice.pk}")).status_code == 302


def test_paying_a_customer_more_than_it_is_owed_is_asked_about(client, address, analyst, alder):
    bill(analyst, alder, -300_00)
    page = client.post(address, typed_payment(direction=-1))
    assert said(page, "amount_cents") == [
        "Alder Electric is owed only $300.00 on balance. Once it is paid $400.00, it will owe $100.00."
    ]

    typed = typed_payment(direction=-1, amount_cents="300")
    assert [client.post(address, typed).status_code for _ in range(2)] == [302, 302]
    assert "is owed nothing on balance" in client.post(address, typed_payment(direction=-1)).text
    assert balance(alder) == 0


def test_a_repeat_and_a_doubt_are_asked_together_and_each_needs_its_answer(client, address, analyst, alder, invoice):
    pay(analyst, alder, 400_00, "2024-08-10")
    typed = typed_payment(paid_date="2024-08-10")
    page = client.post(address, typed)
    assert list(page.context["form"].errors) == ["is_another", "paid_date", "is_right"]

    for answer in (ticked(page), {"is_another": "on"}):
        assert client.post(address, typed | answer).text.count(" checked>") == 2  # with the direction
    client.post(address, typed | ticked(page) | {"is_another": "on"})

    assert Payment.objects.count() == 2


def test_a_preview_warns_of_the_same_and_counts_a_files_rows_together(analyst, alder, birch, invoice):
    bill(analyst, birch, -50_00)
    rows = [",2024-08-10,1330,INV-000001,", "BIRCH,2025-08-10,-60,,A", "BIRCH,2025-08-11,-30,,B"]
    rows.append("BIRCH,2025-08-12,20,,C")

    assert read(analyst, PAYMENTS, *rows).warnings == [
        "line 2, ALDER: Aug 10, 2024 is 350 days before INV-000001 of Jul 26, 2025.",
        "line 4, BIRCH, amount: Birch Power is owed only $10.00 on balance. "
        "Once it is paid $30.00, it will owe $20.00.",
    ]
    assert load(analyst, PAYMENTS, *rows) == 4


def test_a_program_is_asked_nothing(analyst, alder, invoice):
    pay(analyst, alder, 1330_00, "2024-08-10", invoice=invoice)
    pay(analyst, alder, -5_00)
    assert (set_interest_rate(analyst, "2025-Q3", 810).rate_ppm, balance(alder)) == (810, 5_00)


def test_an_entry_dated_in_closed_books_says_when_it_posts(client, address, approver, invoice):
    close_books(approver, Month("2025-08"))
    told = "keeps its date for balances and interest, and posts to the journal on Sep 1, 2025"

    assert told in client.post(address, typed_payment(), follow=True).text
    assert told in press(client, preview(client, "ALDER,2025-08-11,5,,", "ALDER,2025-09-11,5,,")).text
    assert told not in client.post(address, typed_payment(paid_date="2025-09-01"), follow=True).text


def test_a_credit_that_is_kept_to_be_paid_out_is_paid_once_without_a_question(analyst, alder, invoice):
    credit = bill(analyst, alder, -300_00)
    mark_to_pay_out(analyst, invoice_key(credit))

    file = read(analyst, PAYMENTS, f",2025-08-10,-300,{credit},A", f",2025-08-11,-300,{credit},B")

    assert [row.remark for row in file.rows] == [
        "",
        "Alder Electric is owed nothing on balance. Once it is paid $300.00, it will owe $1,630.00.",
    ]
