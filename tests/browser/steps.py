"""Steps that browser tests share."""

from django.conf import settings
from django.test import Client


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
