import re

from playwright.sync_api import expect

from customers.models import Activity, Member
from tests.browser.steps import choose
from tests.customers.sign_in.steps import NEW_PASSWORD, code_now, link_in
from tests.factories import make_customer


def type_and_send(page, *texts):
    """From the first field on, by keyboard alone."""
    page.locator("main input:visible").first.focus()
    page.keyboard.type(texts[0])
    for text in texts[1:]:
        page.keyboard.press("Tab")
        page.keyboard.type(text)
    with page.expect_navigation():
        page.keyboard.press("Enter")


def test_from_an_invitation_to_a_two_factor_sign_in_on_a_phone(visit, live_server, administrator, mailoutbox):
    make_customer("ALDER")
    page = visit(administrator, "/p/cascade/admin/settings/")
    page.get_by_label("Auditors").check()
    page.get_by_role("button", name="Save settings").click()
    expect(page.get_by_text("The settings are saved.")).to_be_visible()
    assert Activity.objects.get().content["after"] == {"two_factor_roles": ["auditor"]}

    page.goto(f"{live_server.url}/p/cascade/admin/members/invite/")
    page.get_by_label("Email").fill("nia@audit.example")
    page.get_by_label("Auditor").check()
    choose(page, "customers", "Alder")
    page.get_by_role("button", name="Send invitation").click()
    expect(page.get_by_role("row", name="nia@audit.example")).to_contain_text("Alder Electric")

    page.context.clear_cookies()
    page.set_viewport_size({"width": 360, "height": 700})
    page.goto(live_server.url + link_in(mailoutbox[0]))
    type_and_send(page, "Nia Park", NEW_PASSWORD, NEW_PASSWORD)
    type_and_send(page, NEW_PASSWORD)
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    type_and_send(page, code_now(page.inner_text("#secret")))
    recovery_code = page.locator(".entrance-codes li").first.inner_text()
    page.get_by_role("button", name="Sign out").click()
    expect(page.get_by_role("heading", name="Sign in")).to_be_visible()

    page.goto(f"{live_server.url}/p/cascade/admin/members/")
    type_and_send(page, "nia@audit.example", NEW_PASSWORD)
    expect(page).to_have_title("Enter your code | Cascade Power")
    type_and_send(page, recovery_code)
    expect(page).to_have_url(re.compile("/p/cascade/admin/members/$"))
    assert Member.objects.get(user__name="Nia Park").staff_roles == {"auditor"}
