"""Single sign-on from its set-up to an invited analyst's first page, against a real identity server."""

import re

import pytest
from django.core import mail
from playwright.sync_api import expect

from customers.access.actors import Actor
from customers.access.tenancy import provider_scope
from customers.actions.invitations import invite
from customers.models import User
from tests.browser.identity.glewlwyd import CLIENT_ID, CLIENT_SECRET, PASSWORD, Glewlwyd
from tests.browser.steps import follow, press
from tests.customers.sign_in.steps import join_other_provider, link_in
from tests.factories import make_member, make_provider

pytestmark = pytest.mark.identity

HOME = "/p/cascade/admin/"


@pytest.fixture
def directory(tmp_path):
    server = Glewlwyd(tmp_path)
    yield server
    server.kill()
    print(server.log)  # shown if the test failed


def sign_in_at_work(page, username):
    page.locator("#username").fill(username)
    page.locator("#password").fill(PASSWORD)
    page.locator("#loginbut").click()
    page.get_by_role("button", name="Continue").click()


def test_an_administrator_sets_it_up_and_requires_it_and_it_opens_nothing_else(visit, page, live_server, directory):
    provider = make_provider()
    administrator, url = make_member(provider, "administrator"), live_server.url

    visit(administrator, f"{HOME}settings/")
    follow(page, "Single sign-on with work accounts")
    directory.add_client(page.locator("code", has_text="/callback/").inner_text())
    directory.add_person("ada", administrator.user.email)
    directory.add_person("nia", "Nia@Cascade.example")
    directory.add_person("sam", "sam@cascade.example")
    page.get_by_label("Issuer").fill(f"{directory.issuer}/.well-known/openid-configuration")
    page.get_by_label("Client ID").fill(CLIENT_ID)
    page.get_by_label("Client secret").fill(CLIENT_SECRET)
    press(page, "Save")
    expect(page.get_by_role("button", name="Require it")).to_have_count(0)
    follow(page, "Try it now")
    sign_in_at_work(page, "ada")
    page.get_by_role("button", name="Require it").click()
    expect(page.get_by_text("Single sign-on is now required.")).to_be_visible()

    page.context.clear_cookies()
    visit(administrator, HOME)
    expect(page.get_by_text("Staff of Cascade Power must sign in with their work account.")).to_be_visible()

    page.context.clear_cookies()
    page.goto(url + HOME)
    follow(page, "Staff: use single sign-on")
    sign_in_at_work(page, "sam")
    expect(page.get_by_role("alert")).to_contain_text("sam@cascade.example is not a member of Cascade Power's staff")
    assert User.objects.count() == 1

    with provider_scope(provider):
        invite(Actor.system(provider), email="nia@cascade.example", roles=["analyst"])
    page.context.clear_cookies()
    page.goto(url + link_in(mail.outbox[-1]))
    expect(page.get_by_label("Password", exact=True)).to_have_count(0)
    follow(page, "Accept with my work account")
    sign_in_at_work(page, "nia")
    expect(page).to_have_url(re.compile(f"{HOME}$"))

    nia = User.objects.get(email="nia@cascade.example")
    assert (nia.name, nia.has_usable_password()) == ("Nia", False)
    join_other_provider(nia, "administrator")
    User.objects.filter(pk=nia.pk).update(is_operator=True)
    for path in ("/p/other/admin/", "/operator/", "/accounts/password/change/"):
        assert page.goto(url + path).status == 403
        expect(page.get_by_text("opens Cascade Power and nothing else")).to_be_visible()
    follow(page, "Back to Cascade Power")
    expect(page).to_have_url(re.compile(f"{HOME}$"))
