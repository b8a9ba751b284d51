from playwright.sync_api import expect

from billing.invoices.models import Charge, Invoice
from billing.settlement.models import IssuedRun
from tests.billing.disputes.steps import portal_user
from tests.billing.settlement.steps import settle
from tests.browser.steps import approve_and_issue, follow, press
from tests.browser.test_disputes import ADMIN, DESKTOP, PHONE, PORTAL, fits_the_phone
from tests.factories import put_simple_month


def query_an_hour(page):
    for step in (
        page.get_by_role("link", name="Check its hours"),
        page.get_by_role("link", name="Band 2, short"),
        page.get_by_role("link", name="Jun 2, 2025 HE11", exact=True),
        page.get_by_role("link", name="Query this hour"),
    ):
        step.click()
        assert fits_the_phone(page)
    expect(page.get_by_role("checkbox", name="HE11 $1,330.00")).to_be_checked()
    page.get_by_label("What looks wrong").fill("Our check meter read 110 MWh.")
    page.get_by_role("button", name="Send the query").dblclick()
    expect(page.get_by_role("heading", name="Query 1")).to_be_visible()
    assert fits_the_phone(page)


def accept_and_correct(page):
    follow(page, "Answer")
    follow(page, "Query 1")
    query_page = page.url
    follow(page, "Answer")
    page.get_by_role("radio", name="Accepted").check()
    page.get_by_label("Reason").fill("The hour is corrected to 110 MWh.")
    press(page, "Close the query")
    expect(page.get_by_text("no run has put it right yet")).to_be_visible()
    follow(page, "Correct meter ALDER-LOAD")
    page.get_by_label("Actual: a typed value").check()
    page.get_by_label("Value (MWh)").fill("110")
    page.get_by_label("Reason").fill("Query 1")
    press(page, "Save")
    page.goto(query_page)
    follow(page, "Open June 2025")
    press(page, "Settle again")


def test_a_query_and_a_correction_lead_to_one_right_invoice(page, visit, provider, analyst, approver, mailoutbox):
    put_simple_month(provider)
    settle(analyst)
    alder = portal_user(provider, "ALDER")

    page.set_viewport_size(DESKTOP)
    follow(visit(analyst, f"{ADMIN}months/2025-06/"), "Publish as preliminary")
    press(page, "Publish and mail the customers")
    expect(page.get_by_text("4 mails sent.")).to_be_visible()

    page.set_viewport_size(PHONE)
    query_an_hour(visit(alder, PORTAL))

    page.set_viewport_size(DESKTOP)
    follow(visit(approver, ADMIN), "Review run 1")
    follow(page, "Approve")
    expect(page.get_by_text("Query 1 of Alder Electric is still open")).to_be_visible()
    accept_and_correct(visit(analyst, ADMIN))
    follow(visit(approver, ADMIN), "Review run 2")
    approve_and_issue(page, "Issue 3 documents")

    follow(visit(alder, PORTAL), "INV-000001")
    expect(page.locator(".invoice-due")).to_contain_text("$420.00")
    expect(page.locator("main")).to_contain_text("the month's total has gone from $1,330.00 to $420.00")
    assert list(Invoice.objects.filter(customer_code="ALDER").values_list("kind", "total_cents")) == [
        ("monthly", 42_000)
    ]
    assert IssuedRun.objects.count() == 1 and not Charge.objects.exclude(kind="monthly").exists()
    assert [mail.subject for mail in mailoutbox if mail.to == [alder.user.email]] == [
        "Preliminary statement for June 2025",
        "Query 1: We have received your query of 1 hour of June 2025",
        "Query 1: Accepted",
    ]
