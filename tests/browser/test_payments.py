import pytest
from playwright.sync_api import expect

from billing.receivables.actions.late_interest import set_interest_rate
from tests.billing.receivables.steps import balance, bill, left
from tests.browser.steps import sign_in
from tests.factories import make_customer

pytestmark = [pytest.mark.browser, pytest.mark.django_db(transaction=True)]


def test_a_late_invoice_is_paid_in_two_parts_and_charged_interest(page, live_server, analyst):
    customer = make_customer()
    invoice = bill(analyst, customer, 10_000_000)
    set_interest_rate(analyst, "2025-Q3", 75_000)
    sign_in(page, live_server, analyst)

    page.goto(f"{live_server.url}/p/cascade/admin/invoices/{invoice.pk}/")
    page.get_by_role("link", name="Record a payment").click()
    page.get_by_label("Amount").fill("50,000")
    page.get_by_label("Paid on").fill("2025-09-15")
    page.get_by_role("button", name="Record the payment").click()
    expect(page.get_by_role("region", name="Open items")).to_contain_text("$50,000.00")

    page.goto(f"{live_server.url}/p/cascade/admin/receivables/import/payments/")
    content = f"invoice,date,amount,reference\n{invoice},2025-10-20,50000,ACH 2\n".encode()
    page.get_by_label("File", exact=True).set_input_files(
        {"name": "bank.csv", "mimeType": "text/csv", "buffer": content}
    )
    page.get_by_role("button", name="Check the file").click()
    page.get_by_role("button", name="Import 1 row").click()

    page.get_by_role("link", name="Late interest").click()
    page.get_by_label("paid late since").fill("2025-01-01")
    page.get_by_role("button", name="Show").click()
    page.get_by_role("link", name="Enter it").click()
    page.get_by_label("Annual rate").fill("7.5")
    page.get_by_role("button", name="Save the rate").click()

    page.goto(f"{live_server.url}/p/cascade/admin/invoices/{invoice.pk}/")
    page.get_by_role("link", name="Late interest: $1,001.80").click()
    expect(page.get_by_role("region", name="Working")).to_contain_text("$636.99 of it to interest")
    page.get_by_role("button", name="Issue an invoice for $1,001.80").click()
    expect(page.get_by_role("heading", name="Late interest invoice")).to_be_visible()
    assert balance(customer) == 100_180


def test_a_credit_is_moved_kept_and_paid_out(page, live_server, analyst):
    customer = make_customer()
    first, second = bill(analyst, customer, 1330_00, "2025-06-01"), bill(analyst, customer, 500_00)
    kept, moved = bill(analyst, customer, -300_00, "2025-08-01"), bill(analyst, customer, -40_00, "2025-08-02")
    sign_in(page, live_server, analyst)

    page.goto(f"{live_server.url}/p/cascade/admin/invoices/{moved.pk}/")
    page.get_by_role("link", name="Move", exact=True).click()
    page.get_by_label("Direct it to").select_option(f"invoice-{second.pk}")
    page.get_by_role("button", name="Direct it").click()
    expect(page.get_by_text(f"{moved}: $40.00 to {second}.")).to_be_visible()

    page.goto(f"{live_server.url}/p/cascade/admin/invoices/{kept.pk}/")
    page.get_by_role("link", name="Keep to pay out").click()
    expect(page.locator("#effect")).to_contain_text("will have $1,330.00 open instead of $1,030.00")
    page.get_by_role("button", name="Keep it to be paid out").click()
    page.get_by_role("link", name="Record payout").click()
    page.get_by_role("button", name="Record the payment").click()
    expect(page.get_by_text(f"$300.00 to {kept}.")).to_be_visible()
    assert (left(first, second), balance(customer)) == ([1330_00, 460_00], 1790_00)
