from playwright.sync_api import expect

from tests.billing.disputes.steps import portal_user
from tests.billing.invoices.steps import close_month
from tests.billing.portal.steps import page_of
from tests.billing.settlement.explaining.months import put_resource
from tests.billing.settlement.market.steps import put_charges, put_market_month, put_rules
from tests.browser.steps import follow


def test_a_customer_follows_an_invoice_to_an_interval_and_to_its_share_of_a_host_charge(
    page, visit, provider, analyst, approver
):
    put_market_month(analyst)
    put_resource(provider, "ALDER", "MILL", "eim-4", 100, {})
    put_resource(provider, "BIRCH", "TOWN", "eim-4", 300, {})
    put_rules(analyst, **{"64770": "load"})
    put_charges(analyst, ("64770", 34, 35, 50))
    close_month(analyst, approver)
    put_charges(analyst, ("64770", 34, 35, 80), name="restated.csv")
    resettlement = close_month(analyst, approver)["ALDER"]
    page.set_viewport_size({"width": 390, "height": 800})
    visit(portal_user(provider, "ALDER"), page_of(rest="invoices/"))

    def open_link(text):
        page.get_by_role("link", name=text).first.click()
        page.wait_for_load_state()
        assert page.evaluate("document.documentElement.scrollWidth") <= 390
        expect(page.locator("body")).not_to_contain_text("BIRCH")

    follow(page, "INV-000001")
    open_link("Uninstructed")
    open_link("HE11")
    expect(page.get_by_role("row", name="10:30")).to_contain_text("$80.00")
    expect(page.get_by_role("group", name="by interval")).to_be_visible()

    page.goto(page.url.partition("/p/")[0] + page_of(rest="invoices/"))
    follow(page, resettlement.number)
    expect(page.get_by_text("charge code 64770").first).to_be_visible()
    open_link("Charge 64770 (code 64770)")
    open_link("HE11")
    for figure in ("$80.00", "100.000", "400.000", "$20.00"):
        expect(page.locator("main")).to_contain_text(figure)
