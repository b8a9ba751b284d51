from playwright.sync_api import expect

from tests.billing.disputes.steps import portal_user
from tests.billing.portal.steps import page_of
from tests.billing.receivables.steps import bill, pay
from tests.factories import make_customer


def test_a_phone_shows_what_is_past_due_and_the_whole_of_a_large_total(page, visit, provider, analyst):
    alder = make_customer()
    bill(analyst, alder, 12_345_678_90)
    pay(analyst, alder, 2_000_000_00)
    page.set_viewport_size({"width": 390, "height": 800})
    visit(portal_user(provider, "ALDER"), page_of(rest="invoices/"))

    for text in ("$10,345,678.90 past due", "$12,345,678.90"):
        expect(page.get_by_text(text)).to_be_in_viewport(ratio=1)
