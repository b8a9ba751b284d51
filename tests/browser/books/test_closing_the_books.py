"""An approver chooses what to accrue, closes a month, sees a late payment and reopens it."""

from playwright.sync_api import expect

from billing.periods.queries import closed_through
from tests.billing.invoices.steps import close_month, correct_alder, noon
from tests.billing.receivables.steps import pay
from tests.billing.settlement.steps import settle
from tests.factories import JUNE, make_customer, put_simple_month


def test_the_books_are_closed_and_reopened(visit, provider, analyst, approver):
    put_simple_month(provider)
    close_month(analyst, approver, now=noon("2025-07-05"))
    put_simple_month(provider, JUNE.plus(1))
    settle(analyst, JUNE.plus(1))
    correct_alder(provider, 120)
    settle(analyst)

    page = visit(approver, "/p/cascade/admin/books/")
    page.get_by_role("link", name="Close July 2025").click()
    expect(page.get_by_role("region", name="Left unaccrued")).to_contain_text("−$400.00")
    page.get_by_role("link", name="Run 2, a resettlement").click()
    expect(page.get_by_role("region", name="Left unaccrued")).to_have_count(0)
    expect(page.get_by_role("region", name="Accruals by customer").locator("tfoot")).to_contain_text("$800.00")
    page.get_by_role("button", name="Close the books through Jul 31, 2025").click()
    expect(page.get_by_text("$800.00 on Jul 31, 2025, reversed on Aug 1, 2025")).to_be_visible()

    pay(analyst, make_customer("ALDER"), 133_000, "2025-07-20", reference="ACH 7")
    page.reload()
    expect(page.get_by_role("region", name="Posted later")).to_contain_text("Aug 1, 2025")
    page.get_by_role("link", name="Reopen").click()
    expect(page.get_by_role("region", name="Late entries that move back")).to_contain_text("ACH 7")
    page.get_by_label("Reason").fill("A receipt was missed")
    page.get_by_role("button", name="Reopen the books").click()
    expect(page.get_by_role("region", name="Months")).to_contain_text("A receipt was missed")
    assert closed_through() == JUNE
