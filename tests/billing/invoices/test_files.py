import csv
import io
import re
from collections import Counter
from decimal import Decimal

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from pypdf import PdfReader
from python_calamine import CalamineWorkbook

from billing.invoices.actions.cancelling import cancel_and_reissue
from billing.invoices.actions.documents.numbering import issue_document
from billing.invoices.models import Invoice
from billing.invoices.queries.documents.hourly_detail import detail_sheet
from billing.invoices.queries.documents.items import Item
from billing.invoices.queries.printing import parts
from billing.invoices.queries.printing.pdf import render_pdf
from billing.settlement.actions.adjustments import save_adjustment
from billing.settlement.models import Adjustment
from customers.models import Quality, Resource
from customers.platform.sheets.downloads import write_sheet
from customers.values.units import show_money, show_mwh
from tests.billing.invoices.steps import close_month, correct_alder
from tests.factories import JUNE, make_agreement, make_customer, put_meter, put_prices, put_schedule, put_simple_month

JULY = JUNE.plus(1)


def pages_of(invoice):
    reader = PdfReader(io.BytesIO(render_pdf(invoice).content))
    return [" ".join(page.extract_text().split()) for page in reader.pages]


def text_of(invoice):
    return " ".join(pages_of(invoice))


def written(invoice, extension):
    file = io.BytesIO()
    write_sheet(file, extension, detail_sheet(invoice))
    return file.getvalue()


def hours_of(invoice):
    return list(csv.DictReader(io.StringIO(written(invoice, "csv").decode("utf-8-sig"))))


def assert_lines_equal_hours_total_and_pdf(invoice):
    lines, from_lines, from_hours = list(invoice.lines.all()), Counter(), Counter()
    for line in lines:
        item = {"energy": line.item, "pool": "pool_credit"}.get(line.kind, line.kind)
        from_lines[line.month, line.resource_code, item, line.direction] += line.amount_cents
    for row in hours_of(invoice):
        from_hours[row["service_month"], row["resource"], row["item"], row["direction"]] += Decimal(row["amount"]) * 100
    assert from_hours == from_lines
    assert from_lines.total() == invoice.total_cents
    text = text_of(invoice)
    for line in lines:
        before = [] if line.previous_cents is None else [line.previous_cents, line.revised_cents]
        figures = [*([] if line.kwh is None else [show_mwh(line.kwh)]), *map(show_money, [*before, line.amount_cents])]
        assert " ".join(figures) in text
    assert f"Total {show_money(invoice.total_cents)}" in text


@pytest.fixture
def rich_month(provider, analyst):
    """ALDER also has a generator that offsets its load, one that banks energy, and an adjustment."""
    put_simple_month(provider)
    put_prices(provider, at={position: Decimal(position * 7919 % 9001 - 900) / 97 for position in range(100, 400)})
    for code, tariff in (("ALDER-GAS", "pge-10"), ("ALDER-HYDRO", "bpa-gi-2002")):
        make_agreement(provider, "ALDER", code, tariff, end_date=JUNE.last_date)
        put_schedule(provider, code, 80)
        put_meter(provider, code, 80, {position: Decimal(position * 613 % 7001) / 100 + 50 for position in range(300)})
    put_meter(provider, "BIRCH-LOAD", at={500: 990}, quality=Quality.ESTIMATED)
    audit = Adjustment(kind="audit", month=JUNE, customer=make_customer(), amount_cents=-12345, note="Meter test")
    save_adjustment(analyst, audit)


def test_lines_equal_their_hours_their_total_and_the_pdf(provider, analyst, approver, rich_month):
    provider.small_difference_cents = 10_000
    provider.save()
    first = close_month(analyst, approver)
    assert set(first["ALDER"].lines.values_list("kind", flat=True)) == {
        "energy",
        "waiver",
        "account",
        "pool",
        "adjustment",
    }
    correct_alder(provider, 130.5)
    put_meter(provider, "ALDER-LOAD", at={600: 130})
    put_meter(provider, "ALDER-HYDRO", at={5: 140})
    cancel_and_reissue(analyst, close_month(analyst, approver)["ALDER"], reason="Address")
    put_simple_month(provider, JULY)
    assert set(close_month(analyst, approver, JULY)["CEDAR"].lines.values_list("month", flat=True)) == {JUNE, JULY}
    for invoice in Invoice.objects.exclude(kind=Invoice.Kind.CANCELLATION):
        assert_lines_equal_hours_total_and_pdf(invoice)


def test_the_pdf_shows_parties_terms_clauses_accounts_and_estimates(analyst, approver, rich_month):
    invoices = close_month(analyst, approver)
    birch = text_of(invoices["BIRCH"])
    due_date = invoices["BIRCH"].due_date
    for expected in (
        *("Cascade Power", "1 Dam Road", "Birch Electric", "2 Main St", "ACH 000000000", "INV-000002", "BIRCH-LOAD"),
        *(f"Please pay by {due_date:%B} {due_date.day}", "Band 3, short", "1 resource-hour was settled on estimated"),
        invoices["BIRCH"].lines.first().clause,
    ):
        assert expected in birch
    assert "Energy accounts (MWh)" in text_of(invoices["ALDER"])
    cedar = text_of(invoices["CEDAR"])
    assert "Credit statement" in cedar and "Do not pay" in cedar and "ACH" not in cedar


def test_a_corrected_account_enters_the_next_invoice_as_prior_period(provider, analyst, approver):
    make_agreement(provider, "FIR", "FIR-HYDRO", "wapa-cvp-gi", bandwidth_kw=5000)
    for month in (JUNE, JULY):
        for index in ("mid-c", "cost"):
            put_prices(provider, 40, index=index, month=month)
        put_schedule(provider, "FIR-HYDRO", 50, month=month)
        put_meter(provider, "FIR-HYDRO", 50, {3: 52}, month=month)
    close_month(analyst, approver)
    put_meter(provider, "FIR-HYDRO", at={3: 53})
    assert close_month(analyst, approver) == {}
    july = close_month(analyst, approver, JULY)["FIR"]
    assert "FIR-HYDRO All hours 3.000 1.000 2.000 0.000 5.000" in text_of(july)
    assert list(july.lines.values_list("month", "kwh", "amount_cents")) == [(JULY, 2000, 0), (JUNE, 1000, 0)]


def test_a_difference_details_only_the_hours_that_changed(provider, analyst, approver, june):
    correct_alder(provider, 120)
    credit = close_month(analyst, approver)["ALDER"]
    assert [(row["run"], row["entry"], row["amount"]) for row in hours_of(credit)] == [
        *(("1", "reversed", amount) for amount in ("-200.00", "-880.00", "-250.00")),
        *(("2", "billed", amount) for amount in ("200.00", "660.00")),
    ]
    assert "first billed on INV-000001" in text_of(credit)


def test_the_xlsx_holds_the_same_numbers(june):
    heading, *rows = (
        CalamineWorkbook.from_filelike(io.BytesIO(written(june["BIRCH"], "xlsx"))).get_sheet_by_index(0).to_python()
    )
    assert len(rows) == 721
    assert [row[heading.index("amount")] for row in rows if row[heading.index("amount")]] == [-97.5]


def test_the_pdf_has_the_same_bytes_whatever_has_changed_since(provider, analyst, june):
    before = render_pdf(june["ALDER"]).content
    provider.name, provider.brand_color = "Renamed", "#ff0000"
    provider.save()
    Resource.objects.filter(code="ALDER-LOAD").update(code="MILL")
    reissued = cancel_and_reissue(analyst, june["ALDER"], reason="New name")
    original = Invoice.objects.get(pk=june["ALDER"].pk)
    assert render_pdf(original).content == before
    assert "INV-000001 is cancelled in full" in text_of(original.cancellation)
    assert "This replaces INV-000001" in text_of(reissued)
    assert f"D:{original.issued_at:%Y%m%d%H%M}" in PdfReader(io.BytesIO(before)).metadata["/CreationDate"]


def fee(analyst, items, **details):
    customer = make_customer()
    vars(customer).update(details)
    customer.save()
    return issue_document(analyst, customer, Invoice.Kind.ALLOCATION, items)


def test_names_stay_text_and_no_character_vanishes(analyst):
    name = '#panic("x") *Peña* $a$ Łódź Ω Ж'
    invoice = fee(analyst, [Item("allocation", "水 \x07", -5)], name=name, address="A\r\nB\tC")
    assert render_pdf(invoice).missing_characters == "\x07水"
    text = text_of(invoice)
    assert name in text and "[U+6C34] [U+0007]" in text and "A B C" in text


def test_a_long_document_keeps_every_line_and_heads_every_page(analyst):
    items = [Item("allocation", f"Share {number}.", 100 + number, resource_code="MILL") for number in range(150)]
    pages = pages_of(fee(analyst, items))
    assert len(pages) > 2
    assert all(f"Share {number}. {show_money(100 + number)}" in " ".join(pages) for number in range(150))
    for number, page in enumerate(pages, 1):
        assert f"Page {number} of {len(pages)}" in page
        assert "Share" not in page or "Description Tariff clause Hours MWh Amount MILL" in page


@pytest.mark.parametrize(("name", "shown"), [("Site 1\ufe0f\u20e3", "Site 1[U+FE0F][U+20E3]"), ("Zoe\u0308", "Zoë")])
def test_a_character_with_marks_prints_whole_or_as_codes(analyst, name, shown):
    assert shown in text_of(fee(analyst, [Item("allocation", "Share", 5)], name=name))


@given(st.text(st.characters(categories=["M", "Sk", "So", "Cf", "Ll", "Nd"]) | st.sampled_from("1# é\n"), max_size=6))
@settings(max_examples=25, suppress_health_check=list(HealthCheck))
def test_no_name_stops_a_document(analyst, name):
    invoice = Invoice.objects.first() or fee(analyst, [Item("allocation", "Share", 5)])
    invoice.customer_name = invoice.provider_name = name

    assert render_pdf(invoice).content.startswith(b"%PDF")


def test_a_document_that_is_set_in_parts_reads_as_one(analyst, monkeypatch):
    monkeypatch.setattr(parts, "PART_ROWS", 40)
    items = [Item("allocation", f"Share {n}.", 100, resource_code="MILL" if n < 50 else f"R{n}") for n in range(60)]
    invoice = fee(analyst, items)

    pages, content = pages_of(invoice), render_pdf(invoice).content

    whole = " ".join(pages)
    assert re.findall(r"Share (\d+)\.", whole) == [str(n) for n in range(60)]
    assert all(f"Page {number} of {len(pages)}" in page for number, page in enumerate(pages, 1))
    assert [whole.count(words) for words in ("Subtotal $50.00", "Total $60.00", "A positive amount")] == [1, 2, 1]
    assert ", continued" in pages[-1] and "/OutputIntents" in PdfReader(io.BytesIO(content)).root_object
    assert render_pdf(invoice).content == content


def test_a_long_documents_page_shows_some_lines_with_the_totals_of_all(analyst, signed_in):
    invoice = fee(analyst, [Item("allocation", f"Share {n}.", 100, resource_code="MILL") for n in range(120)])

    pages = [signed_in(analyst).get(f"/p/cascade/admin/invoices/{invoice.pk}/?page={n}").text for n in (1, 2, 3)]

    assert [len(re.findall(r"Share \d+\.", page)) for page in pages] == [50, 50, 20]
    assert re.findall(r"Share (\d+)\.", "".join(pages)) == [str(n) for n in range(120)]
    assert all(re.search(r"MILL</th>\s*<th class=.number.>\$120.00", page) for page in pages)
    assert all("Total of all pages" in page for page in pages)
