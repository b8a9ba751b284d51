from playwright.sync_api import expect

from tariffs.models import Agreement
from tests.factories import make_agreement, make_customer

ADMIN = "/p/cascade/admin"


def test_an_administrator_adopts_a_tariff_adds_a_band_and_tries_an_hour(administrator, visit):
    page = visit(administrator, f"{ADMIN}/tariffs/adopt/")
    page.get_by_role("link", name="Review and adopt pge-4", exact=True).click()
    page.get_by_label("Price index").fill("mid-c")
    page.get_by_role("button", name="Adopt this tariff").click()

    page.get_by_role("link", name="New version").click()
    page.get_by_text("Clauses and exceptions of band 3").click()
    page.get_by_role("button", name="Add a band after band 3").click()
    page.locator("[name='bands.3.short.percent']").fill("200")
    page.locator("[name='bands.2.limit.percent']").fill("28")
    expect(page.locator("[name='account.clause']")).to_be_hidden()
    page.keyboard.press("Enter")
    expect(page.locator("#band-3 .db-error")).to_have_text("This field is required.")
    page.locator("[name='bands.2.limit.floor_mw']").fill("2")
    page.get_by_role("button", name="Review the change").click()
    page.get_by_role("button", name="Save pge-4 version 2").click()

    expect(page.get_by_role("heading", name="Changes from version 1")).to_be_visible()
    page.get_by_role("link", name="Try an hour").click()
    page.get_by_label("Metered (MWh)").fill("131")
    page.get_by_role("button", name="Calculate").click()
    expect(page.get_by_role("row", name="Band 4, short")).to_contain_text("$240.00")


def test_an_analyst_finds_the_buyer_of_a_resource_by_typing(provider, analyst, visit):
    agreement, buyer = make_agreement(provider), make_customer("ELM")
    page = visit(analyst, f"{ADMIN}/tariffs/agreement/{agreement.pk}/change/")

    page.get_by_role("link", name="Sell or change tariff on a date").click()
    page.get_by_label("First day of the new agreement").fill("2025-06-16")
    page.locator(".select2-selection").click()
    page.locator(".select2-search__field").fill("elm")
    page.locator(".select2-results").get_by_text("Elm Electric").click()
    page.get_by_role("button", name="End this agreement").click()

    expect(page.get_by_text("The old agreement ends on Jun 15, 2025")).to_be_visible()
    assert Agreement.objects.last().customer == buyer
