import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from billing.invoices.actions.cancelling import cancel_and_reissue
from billing.invoices.models import Dispatch, Invoice, InvoicePdf
from customers.access.tenancy import provider_scope
from customers.platform.links import provider_path
from tests.billing.invoices.steps import close_month, correct_alder
from tests.factories import JUNE, make_member, make_provider, run_jobs


@pytest.fixture
def path(provider):
    return lambda name, *args: provider_path(provider, f"invoices:{name}", *args)


def test_the_list_filters_and_explains_bad_filters(june, auditor, signed_in, path):
    client = signed_in(auditor)

    def listed(**query):
        return [invoice.customer_code for invoice in client.get(path("list"), query).context["page"]]

    assert listed() == listed(month=JUNE, page="x") == listed(delivery="waiting") == ["CEDAR", "BIRCH", "ALDER"]
    assert listed(q="birch") == listed(q="000002") == listed(customer=june["BIRCH"].customer_id) == ["BIRCH"]
    assert listed(kind="resettlement") == listed(month="2025-07") == []
    for bad in ({"month": "2025-13"}, {"customer": "9" * 30}, {"customer": "x"}, {"q": "x" * 201}, {"kind": "?"}):
        assert 'role="alert"' in client.get(path("list"), bad).text


def test_the_list_takes_no_more_queries_as_it_grows(june, analyst, signed_in, path):
    client, counts = signed_in(analyst), []
    client.get(path("list"))
    for invoice in june.values():
        with CaptureQueriesContext(connection) as queries:
            client.get(path("list"))
        counts.append(len(queries))
        cancel_and_reissue(analyst, invoice, reason="Address")
    assert len(set(counts)) == 1


def test_an_invoice_links_to_its_hours_and_its_corrections(provider, june, analyst, approver, signed_in, path):
    correct_alder(provider, 120)
    credit, invoice = close_month(analyst, approver)["ALDER"], june["ALDER"]
    client = signed_in(analyst)
    page = client.get(path("invoice", invoice.pk)).text
    assert "$1,330.00" in page and path("invoice", credit.pk) in page
    assert provider_path(provider, "settlement:draft", invoice.run_id, invoice.customer_id) in page
    for line in credit.lines.all():
        address = provider_path(provider, "settlement:line", line.line_id)
        assert address in client.get(path("invoice", credit.pk)).text
        assert client.get(address, follow=True).status_code == 200


def test_files_download_before_the_workers_reach_them_and_store_nothing(june, auditor, signed_in, path):
    client, pk = signed_in(auditor), june["ALDER"].pk
    for address, start in (
        (path("pdf", pk), b"%PDF"),
        (path("detail", pk, "xlsx"), b"PK"),
        (path("detail", pk, "csv"), b"\xef"),
    ):
        response = client.get(address)
        assert response["Content-Disposition"].startswith('attachment; filename="INV-000001')
        assert b"".join(response.streaming_content).startswith(start)
    assert client.get(path("detail", pk, "exe")).status_code == 404
    assert not InvoicePdf.objects.exists()


def test_cancel_and_reissue_needs_a_reason_and_acts_once(june, analyst, signed_in, path):
    client, address = signed_in(analyst), path("reissue", june["ALDER"].pk)
    assert "None of these has changed" in client.get(address).text
    assert "This field is required" in client.post(address, {"reason": ""}).text
    page = client.post(address, {"reason": "<b>Name</b>"}, follow=True).text
    assert "This replaces INV-000001" in page and "&lt;b&gt;Name" in page
    assert "already been cancelled by INV-000004" in client.post(address, {"reason": "Name"}).text
    assert "Cancelled by" in client.get(path("invoice", june["ALDER"].pk)).text
    assert Invoice.objects.count() == 5


def test_failed_mail_is_shown_and_sent_again(june, analyst, signed_in, path, mailoutbox):
    Dispatch.objects.update(state="failed", failure="The mail failed. Mailbox full")
    client = signed_in(analyst)
    assert "3 could not be sent" in client.get(path("list")).text
    assert "Mailbox full" in client.get(path("invoice", june["ALDER"].pk)).text
    assert "on its way to ap@alder.example" in client.post(path("resend", june["ALDER"].pk), follow=True).text
    assert "Sending 1 again" in client.post(path("resend_unsent") + "?q=birch", follow=True).text
    assert "Sent another way" in client.post(path("mark_sent", june["CEDAR"].pk), follow=True).text
    assert "already sent" in client.post(path("mark_sent", june["CEDAR"].pk), follow=True).text
    run_jobs()
    assert len(mailoutbox) == 2
    assert "Not every document" not in client.get(path("list")).text


def test_a_waiting_difference_is_listed_and_can_be_sent_now(provider, june, analyst, approver, signed_in, path):
    provider.small_difference_cents = 2000
    provider.save()
    correct_alder(provider, 120)
    close_month(analyst, approver)
    client = signed_in(analyst)
    assert "$17.50" in client.get(path("pending")).text
    page = client.post(path("send_difference", JUNE, june["CEDAR"].customer_id), follow=True).text
    assert "Issued INV-000006" in page and "Everything in the issued months has been billed" in page


def test_an_auditor_changes_nothing_and_another_provider_sees_nothing(june, auditor, analyst, signed_in, path):
    invoice = june["ALDER"]
    actions = [(name, invoice.pk) for name in ("resend", "mark_sent", "reissue")]
    actions.append(("send_difference", JUNE, invoice.customer_id))
    assert {signed_in(auditor).post(path(*route)).status_code for route in [*actions, ("resend_unsent",)]} == {403}
    assert signed_in(analyst).get(path("resend", invoice.pk)).status_code == 405
    other = make_provider("summit")
    with provider_scope(other):
        client = signed_in(make_member(other, "analyst"))
    for name, *args in [*actions, ("invoice", invoice.pk), ("pdf", invoice.pk), ("detail", invoice.pk, "csv")]:
        assert client.post(provider_path(other, f"invoices:{name}", *args)).status_code == 404
