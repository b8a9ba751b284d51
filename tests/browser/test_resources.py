import re
from datetime import date

from playwright.sync_api import expect

from customers.actions.resources import save_resource
from customers.models import Activity, Resource
from tests.browser.steps import choose


def test_an_analyst_gives_a_resource_a_new_meter_and_a_shared_one(visit, analyst):
    save_resource(analyst, Resource(code="STATION", kind="load"))
    farm = save_resource(analyst, Resource(code="FARM", kind="generator"))
    page = visit(analyst, f"/p/cascade/admin/customers/resource/{farm.pk}/change/")

    page.get_by_role("button", name="Add a meter or tag").click()
    with page.expect_popup() as opened:
        page.locator("#add_id_feeds-2-series").click()
    opened.value.get_by_label("Name").fill("FARM-EAST")
    opened.value.get_by_role("button", name="Save", exact=True).click()
    expect(page.locator("#id_feeds-2-series")).to_contain_text("FARM-EAST")
    page.fill("#id_feeds-2-multiplier_ppm", "0.985")
    page.fill("#id_feeds-2-start_date", "2025-06-10")
    page.get_by_role("button", name="Add a meter or tag").click()
    choose(page, "feeds-3-series", "STATION")
    expect(page.locator("#view_id_feeds-0-series")).to_have_attribute("href", re.compile(r"/series/\d+/change/"))
    page.fill("#id_feeds-3-multiplier_ppm", "-1")
    page.get_by_role("button", name="Save", exact=True).click()

    expect(page.get_by_text("was changed successfully")).to_be_visible()
    assert list(farm.feeds.values_list("series__name", "multiplier_ppm", "start_date"))[2:] == [
        ("FARM-EAST", 985_000, date(2025, 6, 10)),
        ("STATION", -1_000_000, None),
    ]
    assert Activity.objects.filter(action="feed.add").count() == 2


def test_a_dated_change_starts_from_what_the_resource_is_now(visit, analyst):
    farm = Resource(code="FARM", kind="generator", technology="wind", capacity_kw=80_000, intermittent=True)
    save_resource(analyst, farm)
    page = visit(analyst, f"/p/cascade/admin/customers/resource/{farm.pk}/change/")

    page.get_by_role("button", name="Add a dated change").click()
    page.fill("#id_changes-0-start_date", "2025-07-01")
    page.fill("#id_changes-0-capacity_kw", "120.5")
    page.get_by_role("button", name="Save", exact=True).click()

    expect(page.get_by_text("was changed successfully")).to_be_visible()
    assert farm.changes.values_list("technology", "capacity_kw", "intermittent").get() == ("wind", 120_500, True)
