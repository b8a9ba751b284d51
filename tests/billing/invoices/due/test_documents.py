"""A PDF says what remained at its issue, and a mail what remains when it goes."""

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from billing.invoices.actions.cancelling import cancel_and_reissue
from billing.invoices.actions.delivery.resending import resend_invoice
from billing.invoices.actions.documents.numbering import Document, issue_documents
from billing.invoices.models import PrintedRemainder
from billing.invoices.queries.documents.items import Item
from billing.invoices.queries.printing.pdf import render_pdf
from billing.receivables.actions.late_interest import charge_late_interest
from billing.receivables.actions.payments import record_payment
from billing.receivables.actions.reversing import reverse_entry
from billing.receivables.actions.write_offs import approve_write_off, request_write_off
from tests.billing.audit.steps import faults, tamper, undone
from tests.billing.invoices.due.steps import dispute, fresh, mailed, pay, printed
from tests.billing.invoices.steps import close_month, correct_alder
from tests.billing.receivables.steps import bill
from tests.factories import make_customer, put_simple_month, run_jobs


@pytest.fixture
def resettle(provider, analyst, approver, on):
    """ALDER's credit of 1 August. 105 MWh leaves $200 for the month, and 100 MWh nothing."""

    def to(mwh):
        on("2025-08-01")
        correct_alder(provider, mwh)
        return close_month(analyst, approver)["ALDER"]

    return to


def test_a_half_paid_invoice_is_reissued_for_the_rest(invoice, analyst):
    pay(analyst, invoice, 665_00)
    again = cancel_and_reissue(analyst, invoice, reason="Address")

    text = printed(again)
    assert "Total $1,330.00 Paid −$665.00 Amount due $665.00 AMOUNT DUE $665.00 Please pay by August 15, 2025" in text
    assert "REMIT TO" in text and "The amounts and the due date are the same." in text
    assert "Total: $1,330.00\nPaid: −$665.00\nAmount due: $665.00\nPlease pay by August 15, 2025" in mailed(again)
    carried = f"The $665.00 already settled carries over to {again}. Nothing is to be paid or refunded"
    assert carried in printed(fresh(invoice).cancellation) and carried in mailed(fresh(invoice).cancellation)


def test_a_paid_invoice_is_reissued_asking_for_nothing_even_after_its_due_date(invoice, analyst, on):
    pay(analyst, invoice, 1330_00)
    on("2025-09-30")
    again = cancel_and_reissue(analyst, invoice, reason="Address")

    assert "AMOUNT DUE $0.00 Nothing is left to pay." in printed(again)
    assert "Amount due: $0.00" in mailed(again)
    assert "REMIT TO" not in printed(again) and "Please pay" not in printed(again) + mailed(again)


def test_a_reissue_asks_for_neither_what_is_disputed_nor_what_is_in_escrow(invoice, analyst, on):
    pay(analyst, invoice, 330_00)
    dispute(analyst, invoice, 500_00, escrow_cents=400_00)
    on("2025-09-30")

    assert (
        "Paid −$330.00 Held in escrow −$400.00 In dispute −$100.00 Amount due $500.00 "
        "AMOUNT DUE $500.00 This was due on August 15, 2025. Please pay it now"
    ) in printed(cancel_and_reissue(analyst, invoice, reason="Address"))


def test_a_pdf_keeps_its_bytes_whatever_is_paid_or_reversed_later(invoice, analyst):
    first, payment = render_pdf(invoice).content, pay(analyst, invoice, 665_00)
    again = cancel_and_reissue(analyst, invoice, reason="Address")
    documents = [fresh(invoice).cancellation, again]
    before = [render_pdf(each).content for each in documents]

    reverse_entry(analyst, payment, reason="Bounced")
    pay(analyst, again, 100_00)
    cancel_and_reissue(analyst, again, reason="Name")

    assert [render_pdf(fresh(each)).content for each in (invoice, *documents)] == [first, *before]


def test_mail_sent_again_asks_only_for_what_is_still_due(invoice, analyst, on, mailoutbox):
    def send_again():
        resend_invoice(analyst, invoice)
        run_jobs()
        assert mailoutbox[-1].attachments == first.attachments
        return mailoutbox[-1].body

    run_jobs()
    [first] = [mail for mail in mailoutbox if invoice.number in mail.subject]
    assert "attached.\n\nAmount due: $1,330.00\nPlease pay by August 15" in first.body and "today's" not in first.body

    on("2025-09-01")
    pay(analyst, invoice, 1000_00)
    body = send_again()
    assert "Amount due: $330.00\nThis was due on August 15, 2025." in body
    assert "The PDF shows them as they stood on July 26, 2025." in body

    pay(analyst, invoice, 330_00)
    assert "Amount due: $0.00\nNothing is left to pay." in send_again()


@pytest.mark.parametrize(
    ("prepaid_cents", "due"), [(300_00, "$1,030.00 Please pay"), (2000_00, "$0.00 Nothing is left")]
)
def test_a_prepayment_is_taken_off_a_new_invoice(on, provider, analyst, approver, prepaid_cents, due):
    put_simple_month(provider)
    record_payment(analyst, make_customer(), prepaid_cents, paid_date=provider.local_date())
    documents = close_month(analyst, approver)

    assert f"AMOUNT DUE {due}" in printed(documents["ALDER"])
    assert [row.invoice for row in PrintedRemainder.objects.all()] == [documents["ALDER"]]


def test_earlier_credits_are_named_on_a_new_invoice_unless_they_are_many(on, analyst):
    alder = make_customer()
    credit = bill(analyst, alder, -40_00)
    assert f"Credit from {credit} −$40.00 Amount due $60.00" in printed(bill(analyst, alder, 100_00))

    birch = make_customer("BIRCH")
    for _ in range(4):
        bill(analyst, birch, -10_00)
    assert "Credit from 4 documents −$40.00 Amount due $60.00" in printed(bill(analyst, birch, 100_00))


def test_a_correction_of_an_unpaid_invoice_promises_no_payment(invoice, resettle):
    credit = resettle(105)

    assert f"Total −$1,130.00 Set against {invoice} $1,130.00 Credit left $0.00" in printed(credit)
    for text in (printed(credit), mailed(credit)):
        assert "none of it is left to be paid to you" in text and "due to you" not in text.lower()
    assert f"Credit from {credit}: −$1,130.00\nAmount due: $200.00" in mailed(invoice)


@pytest.mark.parametrize(
    ("paid_cents", "left"), [(1000_00, "$800.00 Do not pay. What is left of"), (1330_00, "$1,130.00")]
)
def test_a_correction_promises_only_what_was_overpaid(invoice, analyst, resettle, paid_cents, left):
    pay(analyst, invoice, paid_cents)
    assert f"CREDIT DUE TO YOU {left}" in printed(resettle(105))


def test_a_correction_that_reverses_a_write_off_promises_no_payment(invoice, analyst, approver, resettle):
    approve_write_off(approver, request_write_off(analyst, invoice.customer, 1330_00, reason="Bankrupt"))
    assert "Written off: −$1,330.00\nAmount due: $0.00" in mailed(invoice)
    credit = resettle(100)

    assert "CREDIT LEFT $0.00" in printed(credit) and "due to you" not in (printed(credit) + mailed(credit)).lower()


def test_a_credit_that_has_been_paid_out_is_not_promised_again(invoice, analyst):
    credit = bill(analyst, make_customer("DOGWOOD"), -40_00)
    assert "CREDIT DUE TO YOU $40.00" in printed(credit)
    pay(analyst, credit, -40_00)
    again = cancel_and_reissue(analyst, credit, reason="Address")

    assert "Paid to you $40.00 Credit left $0.00" in printed(again)
    assert f"The $40.00 already used carries over to {again}." in printed(fresh(credit).cancellation)


def test_an_interest_credit_names_the_charge_that_it_takes_back(invoice, analyst, on):
    bill(analyst, invoice.customer, 50_00)
    on("2025-09-30")
    charge = charge_late_interest(analyst, invoice)
    record_payment(analyst, invoice.customer, 1330_00, paid_date=invoice.due_date, invoice=invoice)

    assert f"Set against {charge} $12.57 Credit left $0.00" in printed(charge_late_interest(analyst, invoice))


def test_verify_finds_a_printed_remainder_that_is_changed_removed_or_added(invoice, analyst, auditor):
    pay(analyst, invoice, 665_00)
    cancel_and_reissue(analyst, invoice, reason="Address")
    assert faults(auditor) == []

    for damage in (
        lambda: tamper(PrintedRemainder.objects.all(), parts=[["Paid", -1]]),
        lambda: tamper(PrintedRemainder.objects.all(), escrow_cents=1),
        lambda: tamper(PrintedRemainder.objects.all()),
        lambda: PrintedRemainder.objects.create(invoice=invoice, parts=[["Paid", -1]]),
    ):
        with undone():
            damage()
            [fault] = faults(auditor)
            assert "not as issued in log entry" in fault and "remainders_digest" in fault


def test_more_prepaid_customers_take_no_more_queries(on, analyst, unprinted):
    def count(codes):
        customers = [make_customer(code) for code in codes]
        for customer in customers:
            record_payment(analyst, customer, 40, paid_date=analyst.provider.local_date())
        documents = [Document(each.pk, "cash_out", [Item("cash_out", "Energy", 100)]) for each in customers]
        with CaptureQueriesContext(connection) as queries:
            issue_documents(analyst, documents, now=timezone.now())
        return len(queries)

    assert count("A") == count("BCDEFGHI")
    assert [row.parts for row in PrintedRemainder.objects.all()] == [[["Paid", -40]]] * 9
