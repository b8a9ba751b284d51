"""One payment entered twice, and two payments that look alike."""

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from billing.intake.actions.tables import background
from billing.intake.web.views import tables
from billing.invoices.actions.cancelling import cancel_and_reissue
from billing.receivables.actions.importing import OpeningsFile
from billing.receivables.actions.importing.files import import_entries
from billing.receivables.actions.reversing import reverse_entry
from billing.receivables.models import Payment
from customers.models import Activity
from tests.billing.audit.steps import faults
from tests.billing.receivables.steps import balance, bill, left, pay
from tests.billing.receivables.test_importing import OPENINGS, PAYMENTS, load, read
from tests.billing.receivables.test_pages import ROOT, typed_payment
from tests.factories import run_jobs

IMPORT = f"{ROOT}import/payments/"
ORDERS = [("typed", "imported"), ("imported", "typed"), ("imported", "imported"), ("typed", "typed")]


@pytest.fixture
def client(signed_in, analyst):
    return signed_in(analyst)


@pytest.fixture
def invoices(analyst, alder):
    return [bill(analyst, alder, 100_00), bill(analyst, alder, 100_00)]


@pytest.fixture
def enter(client, analyst, alder):
    def enter(way, invoice, reference):
        if way == "imported":
            return load(analyst, PAYMENTS, f"ALDER,2025-08-10,100,{invoice or ''},{reference}")
        named = f"invoice-{invoice.pk}" if invoice else ""
        typed = typed_payment(amount_cents="100", invoice=named, reference=reference)
        return client.post(f"{ROOT}customers/{alder.pk}/payment/", typed)

    return enter


def preview(client, *rows):
    return client.post(IMPORT, {"file": SimpleUploadedFile("bank.csv", "\n".join([PAYMENTS, *rows]).encode())})


def press(client, page, **button):
    return client.post(IMPORT, {"checked": page.context["checked"], **button}, follow=True)


@pytest.mark.parametrize("ways", ORDERS)
@pytest.mark.parametrize("references", [("", "ACH 1"), ("ACH 1", ""), ("", "")])
def test_equal_payments_of_one_day_for_two_invoices_pay_both(enter, invoices, alder, ways, references):
    for way, invoice, reference in zip(ways, invoices[::-1], references, strict=True):
        enter(way, invoice, reference)

    assert (left(*invoices), Payment.objects.count(), balance(alder)) == ([0, 0], 2, 0)


@pytest.mark.parametrize("ways", ORDERS)
@pytest.mark.parametrize("references", [("", "ACH 1"), ("ACH 1", ""), ("", ""), ("0042", "42")])
@pytest.mark.parametrize("names", [(True, True), (True, False), (False, True)])
def test_with_nothing_to_tell_them_apart_the_second_is_held_back(enter, invoices, alder, ways, references, names):
    for way, is_named, reference in zip(ways, names, references, strict=True):
        enter(way, invoices[0] if is_named else None, reference)

    assert (Payment.objects.count(), balance(alder)) == (1, 100_00)


@pytest.mark.parametrize("ways", ORDERS)
def test_two_references_are_two_payments_of_one_invoice(enter, invoices, alder, ways):
    for way, reference in zip(ways, ("ACH 1", "ACH 2"), strict=True):
        enter(way, invoices[0], reference)

    assert balance(alder) == 0


@pytest.mark.parametrize("reference", ["", "Check 55"])
def test_a_typed_payment_accounts_for_the_row_of_its_own_invoice(analyst, alder, invoices, reference):
    pay(analyst, alder, 100_00, invoice=invoices[1], reference=reference)

    file = read(analyst, PAYMENTS, *(f"ALDER,2025-08-10,100,{invoice},Check 55" for invoice in invoices))

    assert [row.invoice for row in file.new_rows] == ["INV-000001"]


def test_a_payment_is_known_by_either_number_of_a_reissued_invoice(analyst, alder, invoices):
    load(analyst, PAYMENTS, ",2025-08-10,100,INV-000002,")
    replacement = cancel_and_reissue(analyst, invoices[1], reason="New address")

    [row] = read(analyst, PAYMENTS, f",2025-08-10,100,{replacement},ACH 1").rows

    assert not row.is_new
    assert f"for {replacement}, imported from bank.csv on" in row.remark


def test_a_skipped_row_names_its_match(analyst, alder, invoices):
    reverse_entry(analyst, pay(analyst, alder, 100_00, invoice=invoices[1], reference="ACH 1"), reason="Returned")
    load(analyst, OPENINGS, "ALDER,OLD-1,2025-07-26,,10", kind=OpeningsFile)

    [payment] = read(analyst, PAYMENTS, "ALDER,2025-08-10,100,,").rows
    [opening] = read(analyst, OPENINGS, "ALDER,old-1,2025-07-26,,10", kind=OpeningsFile).rows

    match = "Already recorded: Payment received of $100.00 on Aug 10, 2025, reference ACH 1, for INV-000002, entered on"
    assert payment.remark.startswith(match) and payment.remark.endswith(" and since reversed.")
    assert opening.remark == "Already recorded: Opening receivable of $10.00 on Jul 26, 2025, number OLD-1."


@pytest.mark.parametrize("is_job", [False, True])
def test_a_skipped_row_is_taken_anyway_once(client, analyst, alder, invoices, is_job, monkeypatch):
    if is_job:
        monkeypatch.setattr(background, "QUICK_IMPORT_ROWS", 0)
    pay(analyst, alder, 100_00)
    row = "ALDER,2025-08-10,100,,ACH 1"
    tabs = [preview(client, row) for _ in range(2)]
    assert "Already recorded: Payment received of $100.00 on Aug 10, 2025" in tabs[0].text
    assert "Import 1 row" not in tabs[0].text

    tabs = [press(client, tab, take=2) for tab in tabs]
    assert ("Import 1 row" in tabs[0].text, balance(alder)) == (True, 100_00)
    for tab in (*tabs, tabs[0]):
        press(client, tab)
    run_jobs()

    assert (left(*invoices), balance(alder), faults(analyst)) == ([0, 0], 0, [])
    assert Activity.objects.get(action="payment.import").content["after"]["lines_taken_anyway"] == [2]
    again = preview(client, row)
    assert "Already taken anyway" in again.text and "Take anyway" not in again.text
    assert import_entries(analyst, read(analyst, PAYMENTS, row), take_lines=[2]) == []


def test_only_the_rows_that_are_still_taken_go_in_with_the_new(client, analyst, alder):
    for cents in (1_00, 2_00, 4_00):
        pay(analyst, alder, cents)
    page = preview(client, *(f"ALDER,2025-08-10,{dollars},," for dollars in (1, 2, 4, 8)))

    for button in ({"take": 2}, {"take": 3}, {"skip": 2}, {"take": 99}):
        page = press(client, page, **button)
    assert ("<dt>Received</dt><dd>$10.00</dd>" in page.text, balance(alder)) == (True, -7_00)

    assert "2 added, 0 changed, 2 unchanged" in press(client, page).text
    assert balance(alder) == -17_00


def test_a_doubtful_match_shows_however_many_sure_ones_there_are(client, analyst, alder, monkeypatch):
    monkeypatch.setattr(tables, "SHOWN_ROWS", 2)
    rows = [f"ALDER,2025-08-10,{dollars},,ACH {dollars}" for dollars in range(1, 6)]
    load(analyst, PAYMENTS, *rows[:4])
    pay(analyst, alder, 5_00)

    page = preview(client, *rows)

    assert ([repeat.line for repeat, _ in page.context["repeats"]], page.context["hidden_repeats"]) == ([6, 2, 3], 2)
