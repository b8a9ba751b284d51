"""The refund report adds up to each document that it names."""

import csv
import io
from decimal import Decimal

import pytest

from billing.invoices.actions.cancelling import cancel_and_reissue
from billing.invoices.actions.holds import hold_invoice, release_hold
from billing.invoices.actions.issuing import send_difference
from billing.invoices.actions.moving_in.elsewhere import record_billed_elsewhere
from billing.invoices.actions.refunds import ordering
from billing.invoices.models import Invoice
from billing.invoices.queries.reckonings import run_totals
from billing.receivables.queries.doubts import doubt_rate
from tariffs.models import InterestRate
from tests.billing.invoices.corrections.test_refund_orders import JULY, ORDERS, TERMS, supersede
from tests.billing.invoices.statements.steps import switch
from tests.billing.invoices.steps import change_provider, close_month, correct_alder, noon, put_rates
from tests.billing.settlement.steps import settle
from tests.factories import JUNE, make_customer, put_simple_month, run_jobs

pytestmark = pytest.mark.usefixtures("unprinted")
AUGUST = JULY.plus(1)
FIGURES = ("difference", "interest", "same_month_other", "same_month_other_interest", "other_months", "document_total")
# 30 days after June's invoices fall due, and 20 after July's.
LATER = noon("2025-09-14")


@pytest.fixture
def months(provider, analyst, approver):
    change_provider(analyst, approver, time_limit_months=240, small_difference_cents=10_00)
    put_rates()
    for month in (JUNE, JULY, AUGUST):
        put_simple_month(provider, month)


@pytest.fixture
def billed(months, analyst, approver):
    for month, day in ((JUNE, "2025-07-26"), (JULY, "2025-08-05")):
        close_month(analyst, approver, month, now=noon(day))


@pytest.fixture
def start(analyst, administrator):
    def start(**terms):
        order = ordering.record_order(analyst, **TERMS | terms, with_interest=True)
        supersede(administrator)
        return order

    return start


@pytest.fixture
def read(signed_in, auditor):
    def read(order):
        """By customer and month. Every row that names a document is first held against it."""
        sheet = signed_in(auditor).get(f"{ORDERS}{order.pk}/report.csv").getvalue().decode("utf-8-sig")
        rows = {(row["customer"], row["service_month"]): row for row in csv.DictReader(io.StringIO(sheet))}
        for row in (row for row in rows.values() if row["document"]):
            document = Invoice.objects.get(number=row["document"])
            difference, interest, other, other_interest, rest, total = (Decimal(row[name]) * 100 for name in FIGURES)
            lines = [line for line in document.lines.all() if line.month == row["service_month"]]
            assert not document.is_cancelled
            assert difference + interest + other + other_interest + rest == total == document.total_cents
            assert interest + other_interest == sum(line.amount_cents for line in lines if line.kind == "interest")
            assert difference + other == sum(line.amount_cents for line in lines if line.kind != "interest")
        return rows

    return read


def figures(row):
    return [row[name] for name in FIGURES]


def test_an_earlier_small_difference_is_shown_beside_the_orders_own(
    billed, provider, analyst, approver, start, read, signed_in
):
    change_provider(analyst, approver, interest_on_resettlements=True)
    correct_alder(provider, "130.1")  # $5.00 more, which waits
    assert close_month(analyst, approver, now=noon("2025-08-20")) == {}
    order = start()
    settle(analyst)
    assert figures(read(order)["ALDER", JUNE])[::2] == ["-20.40", "5.00", ""]

    document = close_month(analyst, approver, now=LATER)["ALDER"]

    # 5.1 MWh in band 3 fall by 10% of $40. Each amount bears 7.5% for 30 days.
    assert figures(read(order)["ALDER", JUNE]) == ["-20.40", "-0.13", "5.00", "0.03", "0.00", "-15.50"]
    page = signed_in(analyst).get(f"{ORDERS}{order.pk}/report/").text
    assert all(text in page for text in ("An earlier difference for June 2025", f"Total of {document}", "−$15.50"))
    [doubt] = doubt_rate("2025-Q3", 80_000)
    assert f"already on {document}" in doubt.message and "is not worked out again" in doubt.message


def test_a_reissued_document_is_named_by_its_last_replacement(billed, analyst, approver, start, read, signed_in):
    order = start()
    last = first = close_month(analyst, approver, now=LATER)["ALDER"]
    for _ in range(2):
        last = cancel_and_reissue(analyst, last, reason="New address")

    row = read(order)["ALDER", JUNE]

    assert (row["document"], row["first_document"]) == (last.number, first.number)
    assert figures(row) == ["-20.00", "-0.12", "0.00", "0.00", "0.00", "-20.12"]
    assert f"replaces {first}" in signed_in(analyst).get(f"{ORDERS}{order.pk}/report/").text


def test_differences_that_ride_add_up_to_the_monthly_invoice(billed, analyst, approver, start, read, signed_in):
    order = start()
    for month in (JUNE, JULY):
        close_month(analyst, approver, month, now=noon("2025-08-30"))
    assert read(order)["CEDAR", JUNE]["status"] == "riding"

    close_month(analyst, approver, AUGUST, now=LATER)

    rows = read(order)
    assert figures(rows["CEDAR", JUNE]) == ["5.00", "0.03", "0.00", "0.00", "-27.48", "-22.45"]
    assert figures(rows["CEDAR", JULY]) == ["5.00", "0.02", "0.00", "0.00", "-27.47", "-22.45"]
    page = signed_in(analyst).get(f"{ORDERS}{order.pk}/report/", {"q": "cedar"})
    assert [(part.label, part.total_cents) for part in page.context["groups"][0][2][0].parts] == [
        ("The difference for July 2025", 5_02),
        ("The bill for August 2025", -32_50),
    ]


def test_a_hold_gathers_a_later_correction_onto_the_same_document(billed, provider, analyst, approver, start, read):
    order = start()
    hold = hold_invoice(analyst, settle(analyst), make_customer("ALDER"), reason="In doubt")
    close_month(analyst, approver, now=noon("2025-08-20"))
    correct_alder(provider, 131)  # 1 MWh more at 115% of $40, with no interest
    close_month(analyst, approver, now=noon("2025-08-25"))
    row = read(order)["ALDER", JUNE]
    assert (row["status"], row["same_month_other"], row["document_total"]) == ("held", "46.00", "")

    release_hold(analyst, hold, now=LATER)

    assert figures(read(order)["ALDER", JUNE]) == ["-20.00", "-0.12", "46.00", "0.00", "0.00", "25.88"]


def test_a_first_bill_that_was_held_takes_the_difference_without_interest(months, analyst, approver, start, read):
    hold = hold_invoice(analyst, settle(analyst), make_customer("ALDER"), reason="In doubt")
    close_month(analyst, approver, now=noon("2025-07-26"))
    order = start(last_month=JUNE)
    close_month(analyst, approver, now=noon("2025-08-20"))
    assert figures(read(order)["ALDER", JUNE]) == ["-20.00", "0.00", "1330.00", "0.00", "", ""]

    release_hold(analyst, hold, now=LATER)

    assert figures(read(order)["ALDER", JUNE]) == ["-20.00", "0.00", "1330.00", "0.00", "0.00", "1310.00"]


def test_differences_that_cancel_out_bear_no_interest_in_a_draft_or_after(
    billed, provider, analyst, approver, start, read
):
    correct_alder(provider, "130.1")
    close_month(analyst, approver, now=noon("2025-08-20"))
    correct_alder(provider, 130)
    order = ordering.record_order(analyst, **TERMS, with_interest=True)
    ordering.resettle_order(analyst, order)
    run_jobs()
    assert figures(read(order)["ALDER", JUNE]) == ["-5.00", "0.00", "5.00", "0.00", "", ""]

    close_month(analyst, approver, now=LATER)

    assert figures(read(order)["ALDER", JUNE]) == ["-5.00", "0.00", "5.00", "0.00", "", ""]


def test_a_small_difference_sent_on_its_own_and_a_missing_rate(billed, analyst, approver, start, read):
    order = start()
    close_month(analyst, approver, now=noon("2025-08-20"))
    InterestRate.objects.filter(quarter="2025-Q4").delete()
    assert figures(read(order)["CEDAR", JUNE]) == ["5.00", "", "0.00", "0.00", "", ""]

    send_difference(analyst, make_customer("CEDAR"), JUNE, now=LATER)

    assert figures(read(order)["CEDAR", JUNE]) == ["5.00", "0.03", "0.00", "0.00", "0.00", "5.03"]


def test_a_variance_from_what_was_billed_elsewhere_is_part_of_the_difference(months, analyst, approver, start, read):
    change_provider(analyst, approver, go_live_month=JULY)
    run = settle(analyst)
    billed_cents = {**run_totals(run), make_customer("ALDER").pk: 1400_00}
    record_billed_elsewhere(analyst, run, billed_cents, issue_date=noon("2025-07-26").date())
    order = start(last_month=JUNE)

    close_month(analyst, approver, now=LATER)

    assert figures(read(order)["ALDER", JUNE]) == ["-90.00", "-0.55", "0.00", "0.00", "0.00", "-90.55"]


@pytest.mark.parametrize(("billing", "noun"), [("invoiced", "invoice"), ("fed", "statement")])
def test_a_small_difference_waits_for_a_document_of_its_own_sort(
    months, analyst, approver, start, signed_in, billing, noun
):
    switch(analyst, CEDAR=billing)
    close_month(analyst, approver, now=noon("2025-07-26"))
    order = start()
    assert "CEDAR" not in close_month(analyst, approver, now=LATER)
    assert f"On the next monthly {noun}" in signed_in(analyst).get(f"{ORDERS}{order.pk}/report/").text
