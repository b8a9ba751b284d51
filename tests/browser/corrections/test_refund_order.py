from playwright.sync_api import expect

from tests.billing.invoices.steps import change_provider, close_month, noon, put_rates
from tests.factories import JUNE, put_simple_month


def test_an_order_goes_from_a_new_rate_to_the_customers_credit(visit, provider, administrator, approver):
    change_provider(administrator, approver, time_limit_months=240)
    put_rates()
    put_simple_month(provider)
    close_month(administrator, approver, now=noon("2025-07-26"))
    page = visit(administrator, "/p/cascade/admin/invoices/")
    page.get_by_role("link", name="Refund orders").click()
    page.get_by_role("link", name="Record a refund order").click()
    page.get_by_label("Order", exact=True).fill("ER25-1")
    page.get_by_label("First month").fill(JUNE)
    page.get_by_label("Last month").fill(JUNE)
    page.get_by_label("With interest").check()
    page.get_by_role("button", name="Record the order").click()

    page.get_by_role("link", name="Supersede").click()
    page.locator("[name='bands.2.short.percent']").fill("115")
    page.get_by_role("button", name="Review the change").click()
    page.get_by_role("button", name="version 2").click()
    page.get_by_role("button", name="Resettle 1 month").click()
    page.get_by_text("An approver is next").wait_for()
    expect(page.get_by_role("row", name="Run 2")).to_contain_text("−$20.00$20.00")

    page = visit(approver, "/p/cascade/admin/")
    page.get_by_role("link", name="Open the order").click()
    for verb in ("Approve", "Issue"):
        page.get_by_role("link", name=f"{verb} 1 month").click()
        page.get_by_role("button", name=f"{verb} 1 month").click()
    page.get_by_text("Issued", exact=True).wait_for()
    page.get_by_role("link", name="Refund report").click()
    page.get_by_role("link", name="INV-000004").click()

    page.get_by_text("Resettled under ER25-1.").wait_for()
    expect(page.locator("#main")).to_contain_text("Aug 16, 2025 to Sep 30, 2025: −$20.00 × 7.50% × 46 / 365 days")
