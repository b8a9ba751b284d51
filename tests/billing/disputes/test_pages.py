import csv
import re
from datetime import timedelta
from decimal import Decimal

from django.db import connection
from django.test.utils import CaptureQueriesContext

from billing.disputes.actions.assigning import assign_dispute
from billing.disputes.actions.deciding import decide_dispute
from billing.disputes.actions.escrow import record_escrow
from billing.disputes.actions.thread import post_message
from billing.disputes.models import Attachment, Dispute
from tests.billing.disputes.steps import PDF, dispute_of, upload
from tests.billing.invoices.steps import close_month, correct_alder
from tests.filling import OpenPage

ADMIN = "/p/cascade/admin/"
QUEUE = f"{ADMIN}disputes/"


def test_the_queue_puts_the_nearest_deadline_first_in_a_fixed_number_of_queries(signed_in, analyst, alder, june):
    client, invoice = signed_in(analyst), june["ALDER"]
    dispute_of(alder, invoice, 13_300)
    with CaptureQueriesContext(connection) as few:
        client.get(QUEUE)
    count = len(few)
    *_, late = (dispute_of(alder, invoice, 13_300) for _ in range(4))
    Dispute.objects.filter(pk=late.pk).update(deadline_date=late.opened_date - timedelta(1))

    with CaptureQueriesContext(connection) as many:
        response = client.get(QUEUE)

    assert len(many) == count
    assert response.context["page"][0] == late
    assert response.context["totals"] == {"cents": 66_500, "unanswered": 5, "late": 1}
    assert "5 disputes are open" in client.get(ADMIN).text
    assert "No dispute here matches" in client.get(QUEUE, {"q": "9" * 30, "show": "x", "page": "x"}).text


def test_the_ageing_report_shows_disputed_amounts_and_escrow_apart(signed_in, analyst, alder, june):
    record_escrow(analyst, dispute_of(alder, june["ALDER"], 13_000), 5_000)
    text = signed_in(analyst).post(f"{ADMIN}receivables/ageing.csv").getvalue().decode("utf-8-sig")
    row = next(row for row in csv.DictReader(text.splitlines()) if row["customer"] == "ALDER")
    assert [Decimal(row[name]) for name in ("not_yet_due", "disputed", "in_escrow")] == [1200, 80, 50]


def test_an_auditor_reads_everything_and_changes_nothing(signed_in, analyst, auditor, dispute):
    page = f"{QUEUE}{dispute.pk}/"
    signed_in(analyst).post(f"{page}reply/", {"text": "Between us", "to": "staff", "files": [upload()]})
    client = signed_in(auditor)

    assert "Between us" in client.get(page).text
    download = client.get(f"{QUEUE}attachments/{Attachment.objects.get().pk}/")
    assert (download["Content-Disposition"], download.getvalue()) == ('attachment; filename="test.pdf"', PDF)
    for action in ("reply", "assign", "escrow", "decide", "credit", "resend"):
        assert client.post(f"{page}{action}/").status_code == 403
    assert client.get(f"{QUEUE}add/{dispute.invoice_id}/").status_code == 403


def test_staff_assign_hold_decide_and_link_from_the_page(provider, signed_in, analyst, approver, dispute):
    client, page = signed_in(analyst), f"{QUEUE}{dispute.pk}/"
    client.post(f"{page}assign/", {"owner": analyst.user.pk, "deadline_date": "2090-01-01"})
    client.post(f"{page}escrow/", {"sign": 1, "amount_cents": "1,330", "entry_date": dispute.opened_date})
    refused = client.post(f"{page}decide/", {"outcome": "partly_upheld", "reason": "Most of it"})
    assert "Enter an amount above zero and below $1,330.00" in refused.text
    client.post(f"{page}decide/", {"outcome": "partly_upheld", "upheld_cents": "1100", "reason": "Most of it"})
    assert "1 upheld dispute awaits its credit" in client.get(ADMIN).text
    correct_alder(provider, 105)
    credit = close_month(analyst, approver)["ALDER"]

    text = client.post(f"{page}credit/", {"document": credit.pk}, follow=True).text

    dispute.refresh_from_db()
    assert (dispute.owner, dispute.upheld_cents, dispute.credited_by) == (analyst.user, 110_000, credit)
    assert "$230.00 is released from escrow" in text
    assert page in client.get(f"{ADMIN}invoices/{credit.pk}/").text


def test_an_upheld_dispute_leads_to_forms_that_are_filled_in(signed_in, analyst, dispute):
    decide_dispute(analyst, dispute, "upheld", reason="Misread")
    client = signed_in(analyst)
    response = client.get(f"{QUEUE}{dispute.pk}/")
    links = dict(link for remedy in response.context["remedies"] for link in remedy.links)

    assert links["Correct meter ALDER-LOAD"].endswith("/2025-06/?start=34&stop=35")
    directive = client.get(links["Add a directive"]).context["form"]
    assert [directive[name].value() for name in ("resource", "first_date", "last_hour")] == [
        *("ALDER-LOAD", "2025-06-02", "HE11")
    ]
    adjustment = client.get(links["Add an adjustment"]).text
    assert 'value="-1330.00"' in adjustment
    assert f'<option value="{dispute.customer_id}" selected>' in adjustment
    assert all(client.get(address).status_code == 200 for address in links.values())


def test_staff_record_a_dispute_by_its_invoice_number(signed_in, analyst, june):
    client = signed_in(analyst)
    assert "No document has the number" in client.get(f"{QUEUE}add/", {"number": "X"}).text
    form = client.get(f"{QUEUE}add/", {"number": june["BIRCH"].number.lower()}).url

    client.post(form, {"reason": "By letter", "amount_cents": "12.50"})

    assert list(Dispute.objects.values_list("customer__code", "amount_cents")) == [("BIRCH", 1250)]


def test_an_owner_given_by_someone_else_is_not_undone_by_a_new_deadline(
    signed_in, analyst, administrator, alder, dispute
):
    page = OpenPage(signed_in(analyst), f"{QUEUE}{dispute.pk}/", "deadline_date")
    assign_dispute(administrator, dispute, owner=administrator.user, deadline_date=dispute.deadline_date)
    post_message(alder, dispute, "Any news?")

    assert page.send(deadline_date="2090-01-01").status_code == 200
    assert re.search(r"changed by Administrator on [^.]* P[SD]T, after you", page.text)
    assert "Owner was blank and is now Administrator." in page.text
    page.send()
    dispute.refresh_from_db()
    assert (dispute.owner, dispute.deadline_date.year) == (administrator.user, 2090)


def test_a_dispute_is_not_decided_on_an_escrow_figure_that_has_moved(signed_in, analyst, dispute):
    page = OpenPage(signed_in(analyst), f"{QUEUE}{dispute.pk}/decide/")
    record_escrow(analyst, dispute, 5_000)
    assert page.send(outcome="upheld", reason="The meter was wrong").status_code == 200
    assert "The amount in escrow was $0.00 and is now $50.00." in page.text
    assert page.send().status_code == 302


def test_a_key_holds_escrow_once_though_the_form_comes_again_with_other_words(signed_in, analyst, dispute):
    page = OpenPage(signed_in(analyst), f"/p/cascade/admin/disputes/{dispute.pk}/escrow/")
    for reference in ("Wire 7", "wire 7"):
        assert page.send(amount_cents="100", reference=reference).status_code < 400
    assert dispute.escrow_entries.count() == 1
