import io
import uuid
from datetime import date

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from pypdf import PdfReader

from billing.invoices.models import Invoice
from billing.receivables.actions.write_offs import request_write_off
from billing.receivables.models import Application, Payment, WriteOffRequest
from customers.access.actors import Actor
from customers.access.tenancy import provider_scope
from customers.models import Activity, Customer
from customers.platform.links import provider_path
from tariffs.models import InterestRate
from tests.billing.receivables.steps import balance, bill, left, pay
from tests.factories import make_customer, make_member, make_provider, put_simple_month

ROOT = "/p/cascade/admin/receivables/"


@pytest.fixture
def client(signed_in, analyst):
    return signed_in(analyst)


@pytest.fixture
def invoice(analyst, alder):
    return bill(analyst, alder, 10_000_000)


def typed_payment(**changes):
    return {"direction": 1, "amount_cents": "400", "paid_date": "2025-08-10", "once_key": uuid.uuid4(), **changes}


def test_an_invoice_number_leads_to_its_payment_and_a_double_click_pays_once(client, alder, invoice):
    page = client.get(f"{ROOT}payments/new/?q=inv-000001", follow=True)
    assert 'value="100000.00"' in page.text
    typed = typed_payment(amount_cents="100,000", invoice=f"invoice-{invoice.pk}")
    for _ in range(2):
        assert "$100,000.00 to INV-000001" in client.post(page.request["PATH_INFO"], typed, follow=True).text
    assert (Payment.objects.count(), balance(alder)) == (1, 0)


def test_a_key_records_one_payment_whoever_sends_it_and_with_whatever(provider, client, alder, signed_in):
    address = f"{ROOT}customers/{alder.pk}/payment/"
    typed = typed_payment(is_another="on")
    client.post(address, typed)

    assert signed_in(Actor.of(make_member(provider, "administrator"), "web")).post(address, typed).status_code == 302
    assert client.post(address, typed | {"is_another": ""}).status_code == 302
    assert "already been used for another payment" in client.post(address, typed | {"amount_cents": "500"}).text
    assert balance(alder) == -40_000


def test_typing_the_same_payment_again_asks_first(client, alder):
    address = f"{ROOT}customers/{alder.pk}/payment/"
    client.post(address, typed_payment())
    assert "Tick this to record a second" in client.post(address, typed_payment()).text
    assert balance(alder) == -40_000
    client.post(address, typed_payment(is_another="on"))
    assert balance(alder) == -80_000


@pytest.mark.parametrize(
    "bad", [{"amount_cents": "-5"}, {"amount_cents": "9" * 30}, {"paid_date": "2099-01-01"}, {"invoice": "invoice-0"}]
)
def test_a_bad_payment_comes_back_beside_its_field(client, alder, bad):
    page = client.post(f"{ROOT}customers/{alder.pk}/payment/", typed_payment(**bad))
    assert (list(page.context["form"].errors), balance(alder)) == (list(bad), 0)


def test_a_file_is_previewed_and_then_imported_once(client, alder, invoice):
    upload = SimpleUploadedFile("bank.csv", b"invoice,date,amount,bank\nINV-000001,2025-08-01,250.00,First\n")
    preview = client.post(f"{ROOT}import/payments/", {"file": upload})
    assert "not read: bank" in preview.text
    assert not Payment.objects.exists()
    for checked in (preview.context["checked"], preview.context["checked"], "stale"):
        assert client.post(f"{ROOT}import/payments/confirm/", {"checked": checked}, follow=True).status_code == 200
    assert left(invoice) == [9_975_000]


@pytest.mark.parametrize("content", [b"", b"\x89PNG\r\n\x1a\n\x00\x00", b"date,amount,invoice\n2025-08-01,1,A\x00B\n"])
def test_a_file_that_is_no_table_of_payments_is_refused(client, content):
    page = client.post(f"{ROOT}import/payments/", {"file": SimpleUploadedFile("bank.csv", content)})
    assert 'role="alert"' in page.text


def test_the_working_names_a_missing_rate_and_then_issues_what_it_showed(client, analyst, alder, invoice):
    pay(analyst, alder, 10_000_000, "2025-10-20")
    address = f"{ROOT}interest/invoice/{invoice.pk}/"
    for quarter in ("2025-Q3", "2025-Q4"):
        assert f"no interest rate for {quarter}" in client.get(address).text
        assert f"No rate for {quarter}" in client.get(f"{ROOT}interest/?paid_since=2025-01-01").text
        client.post(f"{ROOT}interest-rates/", {"quarter": quarter, "rate_ppm": "7.5"})
    assert set(InterestRate.by_quarter().values()) == {75_000}
    assert all(figure in client.get(address).text for figure in ("$945.21", "$414.84", "$1,360.05"))
    shown = {"through_date": "2025-11-01", "expected_cents": 136_005}
    assert "$100,945.21 × 7.50% × 20 / 365" in client.post(address, shown, follow=True).text
    assert "already been charged" in client.post(address, shown).text
    assert Invoice.objects.count() == 2


def test_a_write_off_is_asked_for_and_approved(client, signed_in, approver, alder, invoice):
    client.post(f"{ROOT}customers/{alder.pk}/write-off/", {"amount_cents": "100000", "reason": "Bankrupt"})
    assert "Waiting for approval" in client.get(f"{ROOT}write-offs/").text
    address = f"{ROOT}write-offs/{WriteOffRequest.objects.get().pk}/"
    assert client.post(address, {"decision": "approve"}).status_code == 403
    assert "Written off" in signed_in(approver).post(address, {"decision": "approve"}, follow=True).text
    assert balance(alder) == 0


def test_the_invoice_page_shows_what_is_paid_and_a_payment_is_moved_and_reversed(client, analyst, alder, invoice):
    payment, page = pay(analyst, alder, 40_000), f"/p/cascade/admin/invoices/{invoice.pk}/"
    assert "$400.00 paid or credited, $99,600.00 open" in client.get(page).text
    older = bill(analyst, alder, 50_000, "2025-06-01")
    assert left(older, invoice) == [10_000, 10_000_000]
    chosen = {"credit": str(payment.key), "debit": f"invoice-{invoice.pk}"}
    assert f"$400.00 to {invoice}" in client.post(f"{ROOT}customers/{alder.pk}/apply-credit/", chosen, follow=True).text
    assert left(older, invoice) == [50_000, 9_960_000]
    client.post(f"{ROOT}applications/{Application.objects.get(is_directed=True).pk}/take-back/")
    assert left(older, invoice) == [10_000, 10_000_000]
    client.post(f"{ROOT}entries/payment/{payment.pk}/reverse/", {"reason": "Returned", "reversed_date": "2025-08-11"})
    assert "$0.00 paid or credited, $100,000.00 open" in client.get(page).text


def test_files_hold_the_figures_and_keep_text_as_text(client, analyst, alder, invoice):
    pay(analyst, alder, 40_000, reference="=1+1 #panic() 水")
    statement = f"{ROOT}customers/{alder.pk}/statement"
    assert client.post(f"{statement}.csv?start_date=2025-08-01").getvalue().decode().splitlines()[1:] == [
        "2025-08-01,Brought forward,,,,100000.00",
        "2025-08-10,Payment received,'=1+1 #panic() 水,,-400.00,99600.00",
    ]
    assert client.post(f"{statement}.pdf").getvalue().startswith(b"%PDF")
    ageing = client.post(f"{ROOT}ageing.csv?as_of=2025-08-16").getvalue().decode().splitlines()
    assert ageing[1] == "ALDER,Alder Electric,0.00,99600.00,0.00,0.00,0.00,0.00,0.00,0.00,99600.00"
    assert Activity.objects.filter(action__endswith=".export").count() == 3
    assert "Enter a valid date" in client.post(f"{statement}.pdf?end_date=x").text


def test_pages_survive_bad_query_strings_and_hide_another_providers_rows(client, signed_in, analyst, alder, invoice):
    own = [f"customers/{alder.pk}/{rest}" for rest in ("", "payment/", "write-off/", "apply-credit/")]
    own += [f"interest/invoice/{invoice.pk}/", f"entries/payment/{pay(analyst, alder, 1).pk}/"]
    lists = ["", "payments/", "payments/new/", "openings/", "interest/", "interest-rates/"]
    dates = "&".join(f"{name}=0001-01-01" for name in ("as_of", "start_date", "through_date", "paid_since"))
    for path in [*own, *lists, "import/openings/", "import/openings/template.csv"]:
        for query in ("", f"{dates}&page=x&item=9&quarter=x&q=zz"):
            assert client.get(f"{ROOT}{path}?{query}").status_code == 200, path
    other = make_provider("mesa")
    with provider_scope(other):
        stranger = signed_in(Actor.of(make_member(other, "analyst"), "admin"))
    assert {stranger.get(f"/p/mesa/admin/receivables/{path}").status_code for path in own} == {404}
    assert stranger.post(f"/p/mesa/admin/receivables/customers/{alder.pk}/statement.pdf").status_code == 404
    assert "Alder" not in stranger.get("/p/mesa/admin/receivables/").text


def test_an_auditor_reads_but_changes_nothing(signed_in, auditor, alder, invoice):
    client = signed_in(auditor)
    assert "Record a payment" not in client.get(f"{ROOT}customers/{alder.pk}/").text
    paths = [f"customers/{alder.pk}/payment/", f"interest/invoice/{invoice.pk}/", "interest-rates/", "apply-credits/"]
    assert {client.post(ROOT + path).status_code for path in [*paths, "import/payments/"]} == {403}


def test_the_home_page_lists_overdue_invoices_and_waiting_write_offs(signed_in, provider, analyst, approver):
    put_simple_month(provider)
    invoice = bill(analyst, Customer.objects.get(code="ALDER"), 1000)
    request_write_off(analyst, invoice.customer, 1000, reason="Bankrupt")
    home = signed_in(approver).get("/p/cascade/admin/").context
    assert "1 write-off awaits approval" in [to_do.title for to_do in home["own"]]
    assert "1 invoice is overdue" in [to_do.title for to_do in home["others"]]


def test_a_statement_pages_its_open_items_and_prints_them_all(analyst, signed_in, monkeypatch):
    monkeypatch.setattr("billing.invoices.queries.printing.parts.PART_ROWS", 70)
    customer = make_customer()
    Payment.objects.bulk_create(
        Payment(customer=customer, amount_cents=100, entry_date=date(2025, 8, 1), reference=f"P{n:02}")
        for n in range(60)
    )
    client, path = signed_in(analyst), f"/p/cascade/admin/receivables/customers/{customer.pk}/"

    assert [client.get(path, {"open_page": n}).text.count("Record payout") for n in (1, 2)] == [50, 10]
    pdf = PdfReader(
        io.BytesIO(
            client.post(provider_path(analyst.provider, "receivables:statement_file", customer.pk, "pdf")).getvalue()
        )
    )
    text = " ".join(page.extract_text() for page in pdf.pages)
    assert (text.count("P59"), text.count("Statement\n"), f"Page 1 of {len(pdf.pages)}" in text) == (2, 1, True)
