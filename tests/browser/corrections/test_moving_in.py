from unittest.mock import patch

from playwright.sync_api import expect

from billing.invoices.actions.moving_in.elsewhere import record_billed_elsewhere
from billing.invoices.models import Invoice
from billing.invoices.queries.reckonings import run_totals
from customers.values.months import Month
from tests.billing.invoices.steps import change_provider, close_month
from tests.billing.settlement.steps import settle
from tests.factories import make_customer, put_meter, put_simple_month

HOME = "/p/cascade/admin/"
OCTOBER, NOVEMBER = Month("2025-10"), Month("2025-11")


def approve_and_issue(page):
    """From the page of a run that awaits approval."""
    page.get_by_role("link", name="Approve", exact=True).click()
    page.locator("#main").get_by_role("button", name="Approve").click()
    page.get_by_role("link", name="Go to issue").click()
    page.locator("#main").get_by_role("button", name="Issue").click()
    page.get_by_role("link", name="See the invoices").first.wait_for()


def test_november_waits_for_october_until_go_live_is_chosen(visit, provider, administrator, approver):
    for month in (OCTOBER, NOVEMBER):
        put_simple_month(provider, month)
        run = settle(administrator, month)

    page = visit(approver, f"{HOME}months/runs/{run.pk}/")
    expect(page.locator("#run-status")).to_contain_text("October 2025 has not been billed")
    expect(page.get_by_role("link", name="Approve", exact=True)).to_have_count(0)
    page = visit(approver, HOME)
    expect(page.locator("#main")).to_contain_text("October 2025 awaits approval")
    expect(page.locator("#main")).not_to_contain_text("November 2025 awaits approval")

    page = visit(administrator, f"{HOME}moving-in/")
    page.get_by_role("link", name="Choose", exact=True).click()
    page.get_by_label("Go-live month").fill(NOVEMBER)
    page.get_by_role("button", name="Save").click()
    page.get_by_text("is the first month that you invoice").wait_for()
    approve_and_issue(visit(approver, f"{HOME}months/runs/{run.pk}/"))

    assert set(Invoice.objects.values_list("month", flat=True)) == {NOVEMBER}


def test_a_provider_that_has_skipped_october_bills_it_late(visit, provider, administrator, approver):
    for month in (OCTOBER, NOVEMBER):
        put_simple_month(provider, month)
    settle(administrator, OCTOBER)
    with patch("billing.settlement.queries.runs.why_not_in_turn", return_value=None):  # as release 0.1.0 allowed
        close_month(administrator, approver, NOVEMBER)

    page = visit(administrator, HOME)
    expect(page.locator("#main")).to_contain_text("October 2025 was skipped, and never billed")
    page.get_by_role("link", name="Choose", exact=True).click()
    page.get_by_label("Go-live month").fill(OCTOBER)
    page.get_by_role("button", name="Save").click()
    page.get_by_text("Settle, approve and issue it.").wait_for()
    page = visit(approver, HOME)
    page.get_by_role("link", name="Review run 1").click()
    approve_and_issue(page)

    assert Invoice.objects.get(month=OCTOBER, customer_code="ALDER").total_cents == 1330_00
    expect(visit(administrator, HOME).locator("#main")).not_to_contain_text("never billed")


def test_a_mistyped_total_is_corrected_with_a_reason(visit, provider, analyst, approver):
    change_provider(analyst, approver, go_live_month=NOVEMBER, time_limit_months=240)
    put_simple_month(provider, OCTOBER)
    put_meter(provider, "ALDER-LOAD", at={35: 130}, month=OCTOBER)
    run = settle(analyst, OCTOBER)
    record_billed_elsewhere(analyst, run, {**run_totals(run), make_customer("ALDER").pk: 266_00})
    page = visit(analyst, f"{HOME}moving-in/{OCTOBER}/")
    expect(page.get_by_role("row", name="Alder Electric")).to_contain_text("$2,394.00")

    page.get_by_role("link", name="Correct the total of Alder Electric").click()
    page.get_by_label("What you really billed").fill("2,660")
    page.get_by_role("button", name="Correct the total").click()
    expect(page.locator(".db-error")).to_have_count(1)
    page.get_by_label("Reason").fill("The last digit was dropped")
    page.get_by_role("button", name="Correct the total").click()

    expect(page.get_by_role("row", name="Alder Electric ALDER")).to_contain_text("Agrees")
    expect(page.get_by_role("row", name="The last digit was dropped")).to_contain_text("$266.00 $2,660.00")
    assert close_month(analyst, approver, OCTOBER) == {}
