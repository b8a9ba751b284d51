"""Steps that browser tests share."""

from django.conf import settings
from django.test import Client
from playwright.sync_api import expect


def sign_in(page, live_server, actor):
    """Give the browser a session of this actor's (or member's) user, in place of any other."""
    client = Client()
    client.force_login(actor.user)
    name = settings.SESSION_COOKIE_NAME
    page.context.add_cookies([{"name": name, "value": client.cookies[name].value, "url": live_server.url}])


def choose(page, field_name, text):
    """Pick from an admin autocomplete by typing."""
    page.locator(f"select[name='{field_name}'] + .select2").click()
    page.keyboard.type(text)
    page.locator(".select2-results__option--highlighted", has_text=text).click()


def follow(page, name):
    """A link of the menu may be in a group that is folded."""
    page.wait_for_load_state()
    for group in page.locator("#db-menu details:not([open])", has_text=name).all():
        if not page.get_by_role("link", name=name, exact=True).count():
            group.locator("summary").click()
    page.get_by_role("link", name=name, exact=True).first.click()


def press(page, name):
    page.wait_for_load_state()
    with page.expect_navigation():
        page.get_by_role("button", name=name, exact=True).click()


def go_home(page):
    page.get_by_role("link", name="Home", exact=True).click()


def approve_and_issue(page, button):
    follow(page, "Approve")
    press(page, "Approve these figures")
    follow(page, "Go to issue")
    page.get_by_role("button", name=button).dblclick()
    expect(page.get_by_role("heading", name="June 2025 is issued")).to_be_visible()
