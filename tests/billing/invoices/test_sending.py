from datetime import timedelta
from smtplib import SMTPRecipientsRefused, SMTPServerDisconnected

import pytest
from django.core.files.storage import default_storage
from django.utils import timezone

from billing.invoices.actions.cancelling import cancel_and_reissue
from billing.invoices.actions.delivery.resending import resend_invoice, resend_unsent
from billing.invoices.actions.delivery.sending import DISPATCHES
from billing.invoices.models import Delivery, Dispatch, Invoice, InvoicePdf
from billing.invoices.queries.deliveries import DeliveryCounts, delivery_progress
from billing.invoices.queries.printing.pdf import read_pdf
from billing.invoices.tasks import send_batch
from customers.errors import Refused
from customers.models import Customer
from customers.platform.files import file_path
from customers.platform.links import provider_path
from customers.platform.mail.outbox import MAX_TRIES
from tests.customers.background.steps import breaking, outside_folds
from tests.factories import JUNE, run_jobs

SEND = "django.core.mail.EmailMessage.send"
STORE = "billing.invoices.actions.delivery.sending.store_file"


@pytest.fixture
def sweep_later(provider, settings):
    """Let every wait run out, then sweep."""
    settings.SWEEP_SECONDS = 60

    def sweep():
        Dispatch.objects.update(next_try_at=timezone.now() - timedelta(seconds=1))
        settings.SWEEP_SECONDS = 0
        DISPATCHES.sweep(provider)
        settings.SWEEP_SECONDS = 60
        run_jobs()

    return sweep


def test_mail_follows_the_issue_from_the_providers_address_with_the_pdf(provider, june, mailoutbox):
    assert (mailoutbox, delivery_progress(JUNE).waiting) == ([], 3)
    run_jobs()
    send_batch(provider.pk)
    assert delivery_progress(JUNE) == DeliveryCounts(
        3, rendered=3, sent=3, waiting=0, retrying=0, no_address=0, failed=0, invoiced=3
    )
    message, *others = mailoutbox
    assert (message.to, len(others)) == (["ap@alder.example"], 2)
    assert message.from_email == '"Cascade Power" <billing@cascade.example>'
    assert message.subject == "Invoice INV-000001 for June 2025 from Cascade Power"
    assert "Amount due: $1,330.00" in message.body and "/p/cascade/portal/" in message.body
    assert tuple(message.attachments[0]) == ("INV-000001.pdf", read_pdf(june["ALDER"]), "application/pdf")


@pytest.mark.parametrize(
    ("part", "error", "outcome"),
    [(SEND, SMTPServerDisconnected("gone"), "mail_failed"), (STORE, OSError("disk gone"), "pdf_failed")],
)
def test_a_failure_is_shown_and_tried_again(june, mailoutbox, monkeypatch, sweep_later, part, error, outcome):
    with monkeypatch.context() as patch:
        patch.setattr(part, breaking(error))
        run_jobs()
    assert delivery_progress().retrying == 3
    assert "gone" in Dispatch.objects.first().failure
    sweep_later()
    assert list(june["ALDER"].deliveries.values_list("outcome", flat=True)) == [outcome, "sent"]
    assert (len(mailoutbox), InvoicePdf.objects.count()) == (3, 3)


def test_a_refused_address_is_explained_and_not_tried_again(provider, analyst, june, monkeypatch, signed_in):
    monkeypatch.setattr(SEND, breaking(SMTPRecipientsRefused({"ap@alder.example": (550, b"5.1.1 No such user")})))
    run_jobs()

    page = signed_in(analyst).get(provider_path(provider, "invoices:invoice", june["ALDER"].pk)).text

    assert set(Dispatch.objects.values_list("state", "tries")) == {("failed", 1)}
    assert outside_folds(page).count("The mail server refused the address. Check that it is right.") == 2
    assert "5.1.1 No such user" in page and "SMTP" not in outside_folds(page)


def test_tries_are_bounded_and_staff_can_start_them_again(analyst, june, mailoutbox, monkeypatch, sweep_later):
    with monkeypatch.context() as patch:
        patch.setattr(SEND, breaking(OSError("refused")))
        for _ in range(MAX_TRIES + 2):
            sweep_later()
    assert (delivery_progress().failed, Delivery.objects.count()) == (3, 3 * MAX_TRIES)
    assert resend_unsent(analyst, Invoice.objects.all()) == 3
    with pytest.raises(Refused, match="already on its way"):
        resend_invoice(analyst, june["ALDER"])
    run_jobs()
    assert len(mailoutbox) == 3


def test_a_dead_workers_claim_runs_out_a_bounded_number_of_times(june, mailoutbox, sweep_later):
    claimed = {"next_try_at": timezone.now() + timedelta(minutes=2)}
    Dispatch.objects.filter(invoice=june["ALDER"]).update(tries=1, **claimed)
    Dispatch.objects.filter(invoice=june["BIRCH"]).update(tries=MAX_TRIES, **claimed)
    run_jobs()
    assert len(mailoutbox) == 1
    sweep_later()
    assert len(mailoutbox) == 2
    assert "did not finish" in Dispatch.objects.get(state="failed").failure


def test_a_customer_with_no_address_is_shown_as_such_until_it_has_one(analyst, june, mailoutbox):
    Customer.objects.filter(code="ALDER").update(billing_email="")
    run_jobs()
    assert delivery_progress() == DeliveryCounts(
        3, rendered=3, sent=2, waiting=0, retrying=0, no_address=1, failed=0, invoiced=3
    )
    with pytest.raises(Refused, match="without an email address"):
        resend_unsent(analyst, Invoice.objects.all())
    Customer.objects.filter(code="ALDER").update(billing_email="new@alder.example")
    assert resend_unsent(analyst, Invoice.objects.all()) == 1
    run_jobs()
    assert mailoutbox[-1].to == ["new@alder.example"]


def test_a_lost_file_is_set_again_with_the_same_bytes(provider, june):
    run_jobs()
    stored = read_pdf(june["ALDER"])
    default_storage.delete(file_path(provider, InvoicePdf.objects.get(invoice=june["ALDER"]).sha256))
    assert read_pdf(june["ALDER"]) == stored


def test_an_invoice_cancelled_before_its_mail_goes_asks_for_no_payment(analyst, june, mailoutbox):
    cancel_and_reissue(analyst, june["ALDER"], reason="Wrong name")
    run_jobs()
    assert "reissued as INV-000005" in mailoutbox[0].body and "Please pay" not in mailoutbox[0].body
