import csv
import io
from dataclasses import replace

import pytest
from django.db import connection
from django.db.models import F
from django.test.utils import CaptureQueriesContext
from python_calamine import CalamineWorkbook

from billing.audit.actions.accounts import save_accounts
from billing.audit.actions.books import close_books
from billing.audit.queries.trade.figures import Figures
from billing.audit.queries.trade.periods import Period
from billing.audit.queries.trade.report import INTERNAL, OUTSIDE, Basis, build_report
from billing.invoices.actions.approving import approve_run
from billing.invoices.actions.documents.numbering import issue_document
from billing.invoices.actions.holds import hold_invoice
from billing.invoices.actions.issuing import issue_run
from billing.invoices.actions.moving_in.elsewhere import record_billed_elsewhere
from billing.invoices.models import Invoice
from billing.invoices.queries.documents.items import Item
from billing.invoices.queries.reckonings import run_totals
from customers.models import Activity, Customer
from tests.billing.audit.accounts.steps import debits, issue_june, put_june, resettle_june
from tests.billing.audit.steps import tamper
from tests.billing.invoices.steps import change_provider, close_month, noon
from tests.billing.settlement.steps import settle
from tests.factories import JUNE, make_agreement, make_customer, put_meter, put_prices, put_schedule
from tests.filling import OpenPage

pytestmark = pytest.mark.usefixtures("unprinted")
PAGE = "/p/cascade/admin/bought-and-sold"
Q2, Q3, Q4, YEAR = Period(2025, 2), Period(2025, 3), Period(2025, 4), Period(2025)
DOGWOOD = Figures(sold_kwh=1000, sold_cents=40_00, penalty_cents=4_00, supplied_in_kind_kwh=2000)
FIRST = {
    ("ALDER", "pge-4"): Figures(sold_kwh=34_000, sold_cents=1040_00, penalty_cents=130_00),
    ("BIRCH", "pge-4"): Figures(bought_kwh=5000, bought_cents=200_00),
    ("BIRCH", None): Figures(credited_cents=97_50),
    ("CEDAR", None): Figures(credited_cents=32_50, other_cents=25_00),
    ("DOGWOOD", "ferc-9"): replace(
        DOGWOOD,
        sold_kwh=1500,
        sold_cents=60_00,
        cash_out_sold_kwh=500,
        cash_out_sold_cents=20_00,
        received_in_kind_kwh=1500,
    ),
}
RESETTLED = {
    ("ALDER", "pge-4"): Figures(sold_kwh=4000, sold_cents=-160_00, bought_kwh=4000, bought_cents=160_00),
    ("BIRCH", "pge-4"): FIRST["BIRCH", "pge-4"],
    ("CEDAR", None): Figures(other_cents=25_00),
    ("DOGWOOD", "ferc-9"): replace(
        DOGWOOD,
        bought_kwh=1000,
        bought_cents=40_00,
        cash_out_bought_kwh=1000,
        cash_out_bought_cents=40_00,
        received_in_kind_kwh=3000,
    ),
}


def figures(provider, period, basis=Basis.ISSUE):
    """By customer and tariff, once they are seen to come to the documents' totals."""
    report = build_report(provider, period, basis)
    for billing in (*OUTSIDE, *INTERNAL):
        assert report.total_of([billing]).billed_cents == report.documents_of([billing])
    return {(row.customer.code, row.tariff and row.tariff.code): row.figures for row in report.rows}


def test_a_month_counts_in_the_quarter_of_its_issue_or_of_its_service(provider, analyst, approver):
    issue_june(analyst, approver)
    assert figures(provider, Q3) == figures(provider, Q2, Basis.SERVICE) == FIRST
    assert figures(provider, Q2) == figures(provider, Q3, Basis.SERVICE) == figures(provider, Period(2024)) == {}
    assert build_report(provider, YEAR, Basis.ISSUE).documents_of(OUTSIDE) == 929_00


def test_a_resettlement_counts_its_difference_and_a_reissue_nothing(provider, analyst, approver):
    first = issue_june(analyst, approver)
    resettle_june(analyst, approver, reissued=first["BIRCH"])
    assert figures(provider, Q3) == FIRST
    assert figures(provider, YEAR) == figures(provider, Q2, Basis.SERVICE) == RESETTLED
    october = figures(provider, Q4)
    assert october["ALDER", "pge-4"] == Figures(-30_000, -1200_00, 4000, 160_00, penalty_cents=-130_00)
    assert (october["BIRCH", None], ("BIRCH", "pge-4") in october) == (Figures(credited_cents=-97_50), False)


def test_by_date_of_issue_it_ties_to_the_journal(provider, analyst, approver, administrator):
    first = issue_june(analyst, approver, BIRCH="fed", DOGWOOD="internal")
    resettle_june(analyst, approver, reissued=first["ALDER"])
    for kind, cents, direction in (("late_interest", 3_21, ""), ("allocation", -9_00, ""), ("cash_out", 7_00, "short")):
        item = Item(kind, "More", cents, direction=direction)
        issue_document(analyst, make_customer("CEDAR"), kind, [item], now=noon("2025-11-03"))
    save_accounts(administrator, {}, split="direction", posts_fed=True, restates_fed=True)
    for period in (Q3, Q4, YEAR):
        report, journal = build_report(provider, period, Basis.ISSUE), debits(analyst, *period.months)
        outside, internal = report.total_of(OUTSIDE), report.total_of(INTERNAL)
        expected = {
            "1200": report.total_of(["invoiced"]).net_cents,
            "1220": report.total_of(["fed"]).net_cents,
            "4110": outside.cash_out_sold_cents - outside.sold_cents,
            "4310": -outside.cash_out_sold_cents,
            "5110": outside.bought_cents,
            "4200": -outside.penalty_cents,
            "4210": outside.credited_cents,
            "7000": internal.net_cents,
            "7110": -internal.sold_cents,
            "7120": internal.bought_cents,
            "7200": -internal.penalty_cents,
        }
        assert journal.pop("4400", 0) + journal.pop("4800", 0) == -outside.other_cents
        assert journal == {account: cents for account, cents in expected.items() if cents}
    # Lines of no service month count by their date either way.
    assert figures(provider, Q4, Basis.SERVICE) == {
        ("CEDAR", None): Figures(sold_cents=7_00, cash_out_sold_cents=7_00, credited_cents=9_00, other_cents=3_21)
    }


def test_a_month_billed_elsewhere_has_its_energy_by_service_month_only(provider, analyst, approver):
    change_provider(analyst, approver, go_live_month=JUNE.plus(1))
    put_june(analyst)
    run = settle(analyst)
    record_billed_elsewhere(analyst, run, {**run_totals(run), make_customer().pk: 1100_00})
    assert figures(provider, YEAR) == {}
    served = figures(provider, Q2, Basis.SERVICE)
    assert served["ALDER", "pge-4"] == FIRST["ALDER", "pge-4"]
    assert served["ALDER", None] == Figures(elsewhere_cents=1100_00, waiting_cents=70_00)

    resettle_june(analyst, approver)
    assert figures(provider, Q4)["ALDER", None] == Figures(other_cents=70_00)
    served = figures(provider, Q2, Basis.SERVICE)
    assert served["ALDER", "pge-4"] == RESETTLED["ALDER", "pge-4"]
    assert served["ALDER", None] == Figures(elsewhere_cents=1100_00)


def test_a_held_customer_is_served_but_not_yet_billed_and_a_draft_is_neither(provider, analyst, approver):
    put_june(analyst)
    run = settle(analyst)
    assert figures(provider, Q2, Basis.SERVICE) == {}
    hold_invoice(analyst, run, make_customer(), reason="Meter in doubt")
    approve_run(approver, run, results_digest=run.results_digest)
    issue_run(analyst, run, now=noon("2025-07-05"))
    assert figures(provider, Q2, Basis.SERVICE) == FIRST | {("ALDER", None): Figures(waiting_cents=1170_00)}
    assert ("ALDER", "pge-4") not in figures(provider, Q3)


def test_energy_that_is_banked_or_lost_is_not_bought(provider, analyst, approver):
    make_agreement(provider, "ALDER", "HYDRO", "wapa-cvp-gi", bandwidth_kw=3000)
    put_prices(provider, 40)
    put_prices(provider, 38, index="cost")
    put_prices(provider, at={5: 2}, index="disposal")
    put_schedule(provider, "HYDRO", 100)
    put_meter(provider, "HYDRO", 100, {5: 110})
    close_month(analyst, approver, now=noon("2025-07-05"))
    lost = Figures(bought_cents=-14_00, received_in_kind_kwh=3000, unpaid_kwh=7000)
    assert figures(provider, Q3) == {("ALDER", "wapa-cvp-gi"): lost}


def test_the_page_and_its_files_keep_internal_customers_apart(provider, analyst, approver, auditor, signed_in):
    issue_june(analyst, approver, BIRCH="fed", DOGWOOD="internal")
    Customer.objects.filter(code="ALDER").update(name="=Alder <b>")
    client = signed_in(auditor)
    page = OpenPage(client, f"{PAGE}/")
    assert "The documents issued from Jul 1, 2025 to Sep 30, 2025" in page.text
    assert [(one.heading, one.document_cents) for one in client.get(f"{PAGE}/").context["totals"]] == [
        ("Invoiced", 1162_50),
        ("Fed", -297_50),
        ("All outside customers", 865_00),
    ]
    assert ("=Alder <b>" in page.text, "Dogwood" in page.text, "not in the journal" in page.text) == (True, False, True)
    assert "Dogwood" in OpenPage(client, f"{PAGE}/?show=internal").text
    assert "Alder" not in OpenPage(client, f"{PAGE}/?q=birch").text

    text = client.post(f"{PAGE}.csv?period=2025-Q2&basis=service").getvalue().decode("utf-8-sig")
    found = list(csv.DictReader(io.StringIO(text)))
    assert [(row["customer"], row["tariff"], row["net"], row["billing"]) for row in found] == [
        ("ALDER", "pge-4", "1170.00", "invoiced"),
        ("BIRCH", "pge-4", "-200.00", "fed"),
        ("BIRCH", "", "-97.50", "fed"),
        ("CEDAR", "", "-7.50", "invoiced"),
    ]
    assert list(found[0].values())[:7] == [
        "2025-Q2",
        "service month",
        "ALDER",
        "'=Alder <b>",
        "pge-4",
        "34.000",
        "1040.00",
    ]
    book = CalamineWorkbook.from_filelike(io.BytesIO(client.post(f"{PAGE}.xlsx?period=2025&show=internal").getvalue()))
    [_, row] = book.get_sheet_by_index(0).to_python()
    assert (row[2], row[5], row[6], row[-1]) == ("DOGWOOD", 1.5, 60, "internal")
    assert Activity.objects.filter(action="trade.export").count() == 2


def test_the_page_says_when_the_documents_disagree_or_the_period_is_no_period(analyst, approver, signed_in):
    client = signed_in(analyst)
    assert "Nothing was issued in" in OpenPage(client, f"{PAGE}/").text
    issue_june(analyst, approver)
    for response in (client.get(f"{PAGE}/?period=2025-Q5"), client.post(f"{PAGE}.csv?period=2025-Q5")):
        assert b"Choose a quarter or a year" in response.content
    assert client.post(f"{PAGE}.pdf").status_code == 404
    assert "do not come to" not in OpenPage(client, f"{PAGE}/").text
    tamper(Invoice.objects.all(), total_cents=F("total_cents") + 1)
    assert "do not come to the documents' total" in OpenPage(client, f"{PAGE}/").text


@pytest.mark.parametrize(("period", "basis", "most"), [(Q3, Basis.ISSUE, 4), (Q2, Basis.SERVICE, 11)])
def test_the_queries_do_not_grow_with_the_customers(provider, analyst, approver, period, basis, most):
    issue_june(analyst, approver)
    with CaptureQueriesContext(connection) as queries:
        build_report(provider, period, basis)
    assert len(queries) == most


@pytest.mark.parametrize("posted", [False, True])
def test_the_page_says_what_fed_revenue_a_closed_journal_lacks(analyst, approver, administrator, signed_in, posted):
    save_accounts(administrator, {}, posts_fed=posted)
    issue_june(analyst, approver, BIRCH="fed")
    close_books(approver, Period(2025, 3).months[1])
    save_accounts(administrator, {}, posts_fed=not posted)
    text = OpenPage(signed_in(approver), f"{PAGE}/").text
    assert ("not in the journal" in text, "$297.50 of fed customers' amounts" in text) == (not posted, not posted)
