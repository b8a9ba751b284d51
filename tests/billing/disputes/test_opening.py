from datetime import timedelta

import pytest
from django.utils import timezone

from billing.disputes.actions.evidence import MAX_FILE_MB
from billing.disputes.models import Dispute
from billing.invoices.actions.cancelling import cancel_and_reissue
from billing.invoices.models import Invoice
from customers.errors import NotAllowed, Refused
from customers.models import Activity, Customer
from tests.billing.disputes.steps import PDF, dispute_of, hour_of, upload
from tests.billing.settlement.steps import settle


def test_a_dispute_keeps_its_lines_hours_and_evidence(alder, june):
    invoice = june["ALDER"]
    line = invoice.lines.first()
    dispute = dispute_of(alder, invoice, 13_000, line_ids=[line.pk], hours=[hour_of(invoice)], files=[upload()])

    assert (dispute.number, dispute.month, dispute.status) == (1, "2025-06", "open")
    assert dispute.deadline_date == dispute.opened_date + timedelta(30)
    assert dispute.lines.get().line == line
    assert list(dispute.hours.values_list("position", "amount_cents")) == [(34, 133_000)]
    assert dispute.messages.get().attachments.get().size_bytes == len(PDF)
    assert Activity.objects.first().action == "dispute.open"


def test_a_double_click_opens_one_dispute(alder, june):
    first, second = (dispute_of(alder, june["ALDER"], once_key="k") for _ in range(2))
    assert first == second
    with pytest.raises(Refused, match="already opened Dispute 1"):
        dispute_of(alder, june["ALDER"], 5, once_key="k")


def test_only_its_own_users_and_working_staff_dispute_an_invoice(alder, analyst, auditor, june):
    for actor in (alder, auditor):
        with pytest.raises(NotAllowed):
            dispute_of(actor, june["BIRCH"])
    assert not dispute_of(analyst, june["BIRCH"], 100).messages.get().from_customer


def test_lines_and_hours_must_be_the_invoices_own(alder, analyst, june):
    invoice, draft_run = june["ALDER"], settle(analyst)
    wrong_hours = [hour_of(invoice, resource="BIRCH-LOAD"), hour_of(invoice, 720)]
    for key in (*wrong_hours, hour_of(invoice)._replace(run_id=draft_run.pk)):
        with pytest.raises(Refused, match="only hours that"):
            dispute_of(alder, invoice, hours=[key])
    with pytest.raises(Refused, match="only lines of"):
        dispute_of(alder, invoice, line_ids=[june["BIRCH"].lines.get().pk])
    assert not Dispute.objects.exists()


@pytest.mark.parametrize(
    ("options", "field"),
    [
        ({"amount_cents": 0}, "amount_cents"),
        ({"amount_cents": -5}, "amount_cents"),
        ({"amount_cents": 10**20}, "amount_cents"),
        ({"reason": "  "}, "reason"),
        ({"reason": "a\x00"}, "reason"),
    ],
)
def test_a_bad_amount_or_reason_is_refused_by_its_field(alder, june, options, field):
    with pytest.raises(Refused) as refusal:
        dispute_of(alder, june["ALDER"], **options)
    assert refusal.value.field == field


def test_evidence_past_its_limits_is_refused_by_name(alder, june):
    for files, message in [
        ([upload("page.html", b"<p>")], "page.html is not a type that can be attached"),
        ([upload("page.pdf", b"<p>")], "page.pdf is not the PDF file"),
        ([upload("tool.txt", b"MZ\x00")], "tool.txt is not the TXT file"),
        ([upload("none.csv", b"")], "none.csv is empty"),
        ([upload("big.pdf", PDF.ljust(MAX_FILE_MB * 2**20 + 1))], "big.pdf is over the limit of 10 MB"),
        ([upload() for _ in range(6)], "at most 5 files"),
    ]:
        with pytest.raises(Refused, match=message):
            dispute_of(alder, june["ALDER"], files=files)
    assert not Dispute.objects.exists()


def test_past_the_time_limit_it_takes_an_approvers_reason(provider, alder, analyst, approver, june):
    provider.time_limit_months = 0
    provider.save()
    dispute_of(alder, june["ALDER"], 100)

    tomorrow = timezone.now() + timedelta(hours=25)
    for actor in (alder, analyst):
        with pytest.raises(Refused, match="The time to dispute this ended"):
            dispute_of(actor, june["ALDER"], late_reason="Please", now=tomorrow)
    with pytest.raises(Refused, match="Say why it is admitted"):
        dispute_of(approver, june["ALDER"], now=tomorrow)
    assert dispute_of(approver, june["ALDER"], 100, late_reason="Ordered", now=tomorrow).late_reason == "Ordered"


def test_a_reissued_invoice_is_disputed_as_its_replacement(alder, analyst, june):
    Customer.objects.filter(code="ALDER").update(address="3 New St")
    cancel_and_reissue(analyst, Invoice.objects.get(pk=june["ALDER"].pk), reason="Wrong address")
    replacement = Invoice.objects.get(replaces=june["ALDER"])

    with pytest.raises(Refused, match=f"Dispute {replacement}, which replaces it"):
        dispute_of(alder, june["ALDER"])
    assert dispute_of(alder, replacement, hours=[hour_of(june["ALDER"])]).hours.count() == 1
