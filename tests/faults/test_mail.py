"""The outbox against a real SMTP server."""

import pytest

from billing.invoices.actions.delivery.sending import DISPATCHES
from billing.invoices.models import Dispatch
from config.settings.addresses import read_email_url
from customers.platform.mail.causes import split_mail_failure
from tests.billing.invoices.steps import close_month
from tests.factories import put_simple_month, run_jobs
from tests.faults.servers import MailServer


@pytest.fixture
def server(request, tmp_path, monkeypatch):
    server = MailServer(tmp_path, scheme=getattr(request, "param", "smtp+tls"))
    monkeypatch.setenv("SSL_CERT_FILE", str(server.trusted))
    yield server
    server.answering.set()
    server.stop()


@pytest.fixture
def send(provider, analyst, approver, settings):
    """Issue three invoices, and try to mail them to this EMAIL_URL. Returns each one's state and cause."""

    def send(url):
        for name, value in read_email_url(url).items():
            setattr(settings, name, value)
        put_simple_month(provider)
        close_month(analyst, approver)
        run_jobs()
        return [(row.state, split_mail_failure(row.failure)[0]) for row in Dispatch.objects.order_by("invoice")]

    return send


@pytest.mark.parametrize("server", ["smtp+tls", "smtp+ssl"], indirect=True)
def test_invoices_go_over_tls_after_signing_in(server, send, provider):
    assert send(server.url) == [("sent", "")] * 3
    assert server.attachments_from(provider) == [f"INV-00000{number}.pdf" for number in (1, 2, 3)]


def test_a_wrong_password_is_named_and_tried_again(server, send):
    [(state, cause)] = set(send(server.url.replace("ecret", "ecrets")))

    assert (state, "user name and password" in cause, server.messages) == ("waiting", True, [])


def test_no_password_goes_to_a_server_whose_certificate_is_not_trusted(server, send, monkeypatch):
    monkeypatch.delenv("SSL_CERT_FILE")

    [(state, cause)] = set(send(server.url))

    assert (state, cause.startswith("No secure connection"), server.messages) == ("waiting", True, [])


def test_a_refused_address_fails_at_once_and_alone(server, send):
    server.unknown_addresses = {"ap@birch.example"}

    refused = "failed", "The mail server refused the address. Check that it is right."
    assert send(server.url) == [("sent", ""), refused, ("sent", "")]


def test_a_hang_times_out_and_each_invoice_then_goes_once(server, send, provider, settings):
    settings.EMAIL_TIMEOUT = 0.3
    server.answering.clear()
    assert set(send(server.url)) == {("waiting", "The mail server took too long to answer.")}

    settings.EMAIL_TIMEOUT = 30
    server.answering.set()
    DISPATCHES.send_again(provider, Dispatch.objects.all())
    run_jobs()

    assert len(server.attachments_from(provider)) == 3
