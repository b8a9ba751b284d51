from urllib.parse import urljoin

import pytest
from playwright.sync_api import expect

from billing.disputes.models import Dispute
from billing.invoices.models import Invoice
from customers.platform.links import provider_path
from tests.billing.disputes.steps import PDF, portal_user
from tests.billing.invoices.steps import close_month
from tests.browser.test_closing_a_month import approve_and_issue, follow, press
from tests.factories import put_simple_month

ADMIN, PORTAL = "/p/cascade/admin/", "/p/cascade/portal/"
PHONE, DESKTOP = {"width": 390, "height": 800}, {"width": 1400, "height": 850}


@pytest.fixture
def alder(provider, analyst, approver):
    put_simple_month(provider)
    close_month(analyst, approver)
    return portal_user(provider, "ALDER")


def fits_the_phone(page):
    page.wait_for_load_state()
    return page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]


def dispute_an_hour(page):
    for step in (
        page.get_by_role("link", name="INV-000001", exact=True),
        page.get_by_role("link", name="Charts and hours"),
        page.get_by_role("link", name="Chart and hours"),
        page.get_by_role("navigation", name="Days").get_by_role("link", name="2", exact=True),
        page.locator(".ex-chart a", has_text="HE11"),
        page.get_by_role("link", name="Dispute this hour"),
    ):
        step.click()
        assert fits_the_phone(page)
    expect(page.get_by_role("checkbox", name="HE11 $1,330.00")).to_be_checked()
    page.get_by_label("What is wrong").fill("Our check meter read 110 MWh.")
    page.get_by_label("Evidence").set_input_files({"name": "check.pdf", "mimeType": "application/pdf", "buffer": PDF})
    page.get_by_label("Amount to be credited").fill("1,000")
    page.keyboard.press("Enter")
    expect(page.get_by_text("Your dispute is with Cascade Power")).to_be_visible()
    assert fits_the_phone(page)


def uphold_and_correct(page):
    follow(page, "Open the queue")
    follow(page, "Dispute 1")
    with page.expect_download() as download:
        follow(page, "check.pdf")
    assert download.value.path().read_bytes() == PDF
    page.get_by_label("Message").fill("That meter failed its test.")
    press(page, "Add an internal note")
    follow(page, "Decide")
    page.get_by_role("radio", name="Partly upheld").check()
    page.get_by_label("Amount upheld").fill("910")
    page.get_by_label("Reason").fill("The hour is corrected to 110 MWh.")
    press(page, "Close the dispute")

    dispute_page = page.url
    follow(page, "Correct meter ALDER-LOAD")
    page.get_by_label("Actual: a typed value").check()
    page.get_by_label("Value (MWh)").fill("110")
    page.get_by_label("Reason").fill("Dispute 1")
    press(page, "Save")
    page.goto(dispute_page)
    follow(page, "Resettle June 2025")
    press(page, "Settle again")


def test_a_dispute_goes_from_a_click_on_an_hour_to_the_credit(page, visit, alder, analyst, approver, mailoutbox):
    page.set_viewport_size(PHONE)
    dispute_an_hour(visit(alder, PORTAL))

    page.set_viewport_size(DESKTOP)
    uphold_and_correct(visit(analyst, ADMIN))
    follow(visit(approver, ADMIN), "Review run 2")
    approve_and_issue(page, "Issue 3 documents")
    press(visit(analyst, f"{ADMIN}disputes/{Dispute.objects.get().pk}/"), "Link and tell the customer")

    page.set_viewport_size(PHONE)
    visit(alder, PORTAL)
    expect(page.locator(".db-stats > div", has_text="Balance")).to_contain_text("$420.00")
    follow(page, "Dispute 1")
    expect(page.get_by_text("Partly upheld for $910.00, and credited on INV-000004.")).to_be_visible()
    expect(page.get_by_text("That meter failed its test.")).to_have_count(0)
    follow(page, "INV-000004")
    expect(page.get_by_role("heading", name="Resettlement credit INV-000004")).to_be_visible()
    expect(page.locator("main")).to_contain_text("−$910.00")
    expect(page.locator(".invoice-due")).to_contain_text("This credit has been used in full")
    assert fits_the_phone(page)
    assert [mail.subject for mail in mailoutbox if mail.to == [alder.user.email]] == [
        "Dispute 1: We have received your dispute of $1,000.00 of INV-000001",
        "Dispute 1: Partly upheld for $910.00",
        "Dispute 1: Credited on INV-000004",
    ]


def test_the_portal_goes_to_an_error_keeps_what_was_typed_and_asks_for_the_file_again(alder, visit):
    page = visit(alder, PORTAL)
    page.set_viewport_size(PHONE)
    page.goto(
        urljoin(
            page.url, provider_path(alder.provider, "portal:add_dispute", Invoice.objects.get(number="INV-000001").pk)
        )
    )
    page.get_by_label("What is wrong").fill("Our check meter read 110 MWh.")
    page.get_by_label("Evidence").set_input_files({"name": "check.pdf", "mimeType": "application/pdf", "buffer": PDF})
    page.get_by_label("Amount to be credited").fill("lots")
    page.keyboard.press("Enter")
    expect(page.get_by_text("Enter a number")).to_be_in_viewport()
    expect(page.get_by_label("Amount to be credited")).to_be_focused()
    expect(page.get_by_label("What is wrong")).to_have_value("Our check meter read 110 MWh.")
    expect(page.get_by_text("Choose the files again")).to_be_visible()
