"""Two people on one record, double clicks, and finding an error."""

import time
from datetime import date

import pytest
from playwright.sync_api import expect

from customers.models import Activity, Customer, Invitation, Provider
from customers.web import repeats
from tests.browser.steps import sign_in
from tests.factories import make_agreement

ADMIN = "/p/cascade/admin/"


@pytest.fixture
def double_click(monkeypatch):
    """The server is slow enough for the second click to cancel the first request."""
    turns, take_turn = [], repeats._take_turn

    def slowly(*digests):
        turns.append(digests)
        earlier = take_turn(*digests)
        time.sleep(1)
        return earlier

    monkeypatch.setattr(repeats, "_take_turn", slowly)

    def click(button):
        page, address = button.page, button.page.url
        button.evaluate("button => { button.click(); setTimeout(() => button.click(), 400); }")
        expect(page).not_to_have_url(address, timeout=20_000)
        assert len(turns) == 2

    return click


def test_an_end_date_saved_in_one_browser_is_not_undone_in_another(
    provider, analyst, administrator, visit, browser, live_server
):
    agreement = make_agreement(provider)
    page = visit(analyst, f"{ADMIN}tariffs/agreement/{agreement.pk}/change/")
    with browser.new_context() as context:
        other = context.new_page()
        sign_in(other, live_server, administrator)
        other.goto(page.url)
        other.fill("[name=end_date]", "2025-08-15")
        other.click("[name=_save]")
        expect(other.get_by_text("was changed successfully")).to_be_visible()

    page.fill("[name=start_date]", "2025-02-01")
    page.click("[name=_save]")
    told = page.locator("[data-form-error]")
    expect(told).to_contain_text("changed by Administrator")
    expect(told).to_be_focused()
    expect(page.locator("[name=end_date]")).to_have_value("2025-08-15")
    page.click("[name=_save]")
    expect(page.get_by_text("was changed successfully")).to_be_visible()
    agreement.refresh_from_db()
    assert (agreement.start_date, agreement.end_date) == (date(2025, 2, 1), date(2025, 8, 15))


def test_settings_go_to_their_error_and_then_save_all_that_was_typed(administrator, visit):
    page = visit(administrator, f"{ADMIN}settings/")
    page.set_viewport_size({"width": 1280, "height": 400})
    page.get_by_label("Auditors").check()
    page.fill("[name=month_end_day]", "31")
    page.get_by_role("button", name="Save settings").click()
    expect(page.locator("[name=month_end_day]")).to_be_focused()
    expect(page.locator(".db-error")).to_be_in_viewport()
    page.fill("[name=month_end_day]", "5")
    page.get_by_role("button", name="Save settings").click()
    expect(page.get_by_text("The settings are saved.")).to_be_visible()
    assert Provider.objects.values_list("two_factor_roles", "month_end_day").get() == (["auditor"], 5)


def test_the_admin_goes_to_the_first_field_in_error(provider, analyst, visit):
    agreement = make_agreement(provider)
    page = visit(analyst, f"{ADMIN}tariffs/agreement/add/")
    page.click("[name=_save]")
    expect(page.locator("select[name=customer] + .select2 .select2-selection")).to_be_focused()

    page = visit(analyst, f"{ADMIN}customers/resource/{agreement.resource_id}/change/")
    page.fill("[name=feeds-1-multiplier_ppm]", "x")
    page.click("[name=_save]")
    expect(page.get_by_text("Enter a number")).to_be_in_viewport()
    expect(page.locator("[name=feeds-1-multiplier_ppm]")).to_be_focused()


def test_a_double_click_on_send_invitation_invites_once(administrator, visit, double_click):
    page = visit(administrator, f"{ADMIN}members/invite/")
    page.fill("[name=email]", "new@cascade.example")
    page.get_by_label("Analyst:").check()
    double_click(page.get_by_role("button", name="Send invitation"))
    expect(page.get_by_text("invitation to new@cascade.example")).to_have_count(1)
    assert Invitation.objects.count() == Activity.objects.filter(action__startswith="invitation").count() == 1


def test_a_double_click_on_add_customer_adds_one(analyst, visit, double_click):
    page = visit(analyst, f"{ADMIN}customers/customer/add/")
    page.fill("[name=code]", "ALDER")
    page.fill("[name=name]", "Alder")
    double_click(page.locator("[name=_save]"))
    expect(page.get_by_text("was added successfully")).to_have_count(1)
    assert Customer.objects.count() == 1
