"""No mouse: only Tab, Enter, Space and typing."""

import re

import pytest
from playwright.sync_api import expect

from billing.disputes.models import Dispute
from billing.invoices.models import Invoice
from tests.billing.disputes.steps import portal_user
from tests.billing.invoices.steps import close_month
from tests.factories import put_simple_month

ADMIN, PORTAL = "/p/cascade/admin/", "/p/cascade/portal/"
FOCUSED = """() => {
  const here = document.activeElement, style = getComputedStyle(here);
  return [(here.labels?.[0] ?? here).textContent.trim(), style.outlineStyle !== "none" || style.boxShadow !== "none"];
}"""


def tab_to(page, text):
    # A page that still follows some work is about to reload, which would lose the focus.
    expect(page.locator("[data-live]")).to_have_count(0)
    page.wait_for_load_state()
    for _ in range(80):
        page.keyboard.press("Tab")
        words, is_marked = page.evaluate(FOCUSED)
        if re.match(rf"{re.escape(text)}\b", words):
            assert is_marked, f"Nothing shows that {text} has the focus"
            return
    pytest.fail(f"Tab never reaches {text}")


def enter(page, text):
    tab_to(page, text)
    with page.expect_navigation():
        page.keyboard.press("Enter")


def test_a_month_is_closed(visit, provider, analyst, approver):
    put_simple_month(provider)
    page = visit(analyst, ADMIN)
    enter(page, "Go to settle")
    enter(page, "Settle June 2025")
    expect(page.get_by_role("heading", name="June 2025 awaits approval")).to_be_visible()

    visit(approver, ADMIN)
    for text in ("Review run 1", "Approve", "Approve these figures", "Go to issue"):
        enter(page, text)
    tab_to(page, "Issue 3 documents")
    page.keyboard.press("Enter")

    # The page reloads by itself when the mail has gone, and the message outlasts that.
    expect(page.get_by_text("3 of 3 PDFs made, 3 emailed.")).to_be_visible()
    expect(page.locator("[data-live]")).to_have_count(0)
    expect(page.locator("[data-messages]")).to_contain_text("INV-000001 to INV-000003")
    assert sorted(Invoice.objects.values_list("total_cents", flat=True)) == [-9_750, -3_250, 133_000]


def test_an_hour_of_a_bill_is_disputed(visit, provider, analyst, approver):
    put_simple_month(provider)
    close_month(analyst, approver)
    page = visit(portal_user(provider, "ALDER"), PORTAL)

    for text in ("INV-000001", "Band 2, short", "Jun 2, 2025 HE11", "Dispute this hour"):
        enter(page, text)
    for label, typed in (("What is wrong", "Our check meter read 110 MWh."), ("Amount to be credited", "910")):
        tab_to(page, label)
        page.keyboard.type(typed)
    enter(page, "Send the dispute")

    dispute = Dispute.objects.get()
    assert (dispute.amount_cents, dispute.hours.get().position) == (91_000, 34)


def test_the_menu_fits_a_laptop_and_its_folded_groups_and_search_open(visit, provider, administrator):
    put_simple_month(provider)
    page = visit(administrator, ADMIN)
    expect(page.get_by_text("Settings", exact=True).first).to_be_in_viewport()

    tab_to(page, "Audit")
    page.keyboard.press("Enter")
    page.keyboard.press("Tab")
    with page.expect_navigation():
        page.keyboard.press("Enter")
    expect(page.get_by_role("heading", name="Activity log")).to_be_visible()

    for _ in range(3):
        page.keyboard.press("Tab")
    page.keyboard.type("birch electric\n")
    expect(page.get_by_role("heading", name="Birch Electric (BIRCH)")).to_be_visible()
