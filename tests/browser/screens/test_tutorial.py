"""`docs/tutorial.md`, step by step."""

import re

from playwright.sync_api import expect

from customers.models import Provider
from tests.browser.steps import approve_and_issue, choose, follow, press
from tests.factories import JUNE
from tests.paths import ROOT


def fill(page, button, **values):
    for name, value in values.items():
        page.fill(f"[name={name}]", value)
    press(page, button)


def say_who_bills_whom(page, email):
    follow(page, "Open settings")
    page.get_by_label("A second person approves each run").uncheck()
    fill(page, "Save settings", address="1 Dam Road", billing_email="billing@cascade.example", remittance="ACH 0")
    follow(page, "Add people")
    page.get_by_role("row", name=email).get_by_role("link").click()
    page.get_by_label("Approver").check()
    press(page, "Save roles")
    follow(page, "Choose a tariff")
    follow(page, "Review and adopt pge-4")
    fill(page, "Adopt this tariff", start_month=JUNE, price_index="mid-c")
    follow(page, "Add one")
    fill(page, "Save", name="Alder Paper", code="ALDER", address="2 Main St", billing_email="ap@alder.example")
    follow(page, "Add one")
    page.select_option("[name=kind]", "load")
    fill(page, "Save", name="Paper mill", code="MILL")
    follow(page, "Add one")
    choose(page, "customer", "Alder")
    choose(page, "resource", "MILL")
    page.select_option("[name=tariff]", index=1)
    fill(page, "Save", start_date="2025-06-01")


def load_the_files(page):
    for link, name in (
        ("Upload files", "schedules"),
        ("Upload another file", "meters"),
        ("Upload another file", "prices"),
    ):
        follow(page, link)
        page.locator("input[type=file]").set_input_files(ROOT / "examples/tutorial" / f"{name}.csv")
        if name == "meters":
            page.get_by_role("link", name=re.compile("^Map")).click()
            page.get_by_label("A resource's meter", exact=True).check()
            fill(page, "Save", target="MILL")
        page.get_by_role("button", name="Import", exact=True).click()
        expect(page.get_by_text("Imported: 720 hours added.")).to_be_visible()
    follow(page, "Check June 2025")
    expect(page.get_by_text("The data of June 2025 is ready to settle.")).to_be_visible()


def test_one_person_gets_from_three_files_to_an_invoice(visit, provider, administrator):
    Provider.objects.update(address="", billing_email="", remittance="")
    page = visit(administrator, "/p/cascade/admin/")

    say_who_bills_whom(page, administrator.user.email)
    load_the_files(page)
    follow(page, "Go to month-end")
    press(page, "Settle June 2025")
    follow(page, "Review run 1")
    approve_and_issue(page, "Issue 1 document")
    follow(page, "See the invoices")

    expect(page.get_by_role("row", name="INV-000001")).to_contain_text("$1,330.00")
