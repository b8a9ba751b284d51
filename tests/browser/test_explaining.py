from playwright.sync_api import expect

from customers.platform.links import provider_path
from tests.billing.settlement.steps import settle
from tests.factories import make_customer, put_simple_month


def test_on_a_phone_the_chart_leads_from_a_month_to_a_day_to_an_hour(provider, analyst, page, visit):
    put_simple_month(provider)
    page.set_viewport_size({"width": 390, "height": 800})
    visit(analyst, provider_path(provider, "settlement:draft", settle(analyst).pk, make_customer().pk))

    for step in (
        page.get_by_role("link", name="Chart and hours"),
        page.get_by_role("navigation", name="Days").get_by_role("link", name="2", exact=True),
        page.locator(".ex-chart a", has_text="HE11"),
    ):
        step.click()
        page.wait_for_load_state()
        assert page.evaluate("document.documentElement.scrollWidth") <= 390

    expect(page.get_by_role("heading", name="Jun 2, 2025 HE11")).to_be_visible()
    expect(page.get_by_text("20.000 MWh short × $40.00 × 110%")).to_be_visible()
