"""The chooser, the operator's pages and the error pages."""

import pytest
from django.test import Client

from customers.models import Provider, User
from tests.customers.sign_in.steps import HOME, NEW_PASSWORD, join_other_provider, link_in, logged
from tests.factories import make_customer, make_member, run_jobs

NEW_PROVIDER = {"name": "Mesa Grid", "slug": "mesa", "timezone": "America/Phoenix"}


@pytest.fixture
def operator(db):
    client = Client()
    client.force_login(User.objects.create_user("host@example.com", is_operator=True))
    return client


@pytest.mark.parametrize("path", ["/", "/p/cascade/", "/p/cascade"])
def test_someone_with_one_provider_goes_straight_on(signed_in, provider, analyst, path):
    assert signed_in(analyst).get(path).url == HOME
    assert signed_in(make_member(provider, customers=[make_customer()])).get(path).url == "/p/cascade/portal/"


def test_someone_with_two_chooses(signed_in, analyst):
    join_other_provider(analyst.user, "auditor")
    page = signed_in(analyst).get("/").text
    assert HOME in page and "/p/other/admin/" in page


def test_an_operator_creates_a_provider_and_invites_its_first_administrator(client, operator, mailoutbox):
    invite = operator.post("/operator/providers/new/", NEW_PROVIDER).url
    operator.post(invite, {"email": "typo@mesa.example"})
    run_jobs()
    operator.post(invite, {"email": "ana@mesa.example"})
    run_jobs()
    assert "ana@mesa.example" in operator.get("/operator/").text
    assert client.get(link_in(mailoutbox[0])).status_code == 404
    account = {"name": "Ana", "password": NEW_PASSWORD, "again": NEW_PASSWORD}
    assert client.post(link_in(mailoutbox[1]), account).url == "/p/mesa/admin/"
    assert client.get("/p/mesa/admin/members/invite/").status_code == 200
    assert logged(Provider.objects.get())[0] == "provider.add"


def test_an_operator_sees_no_billing_data_and_cannot_invite_themselves_in(operator, administrator, mailoutbox):
    assert operator.get(HOME).status_code == 404
    page = operator.post("/operator/providers/cascade/invite/", {"email": "host@example.com"})
    assert "has an administrator" in page.text and mailoutbox == []


@pytest.mark.parametrize("wrong", [{"slug": "cascade"}, {"slug": "a/b"}, {"timezone": "Mars/Olympus"}, {"name": ""}])
def test_a_bad_provider_is_refused_beside_its_field(operator, provider, wrong):
    page = operator.post("/operator/providers/new/", NEW_PROVIDER | wrong)
    assert list(page.context["form"].errors) == list(wrong)


@pytest.mark.parametrize("path", ["", "providers/new/", "providers/cascade/invite/", "two-factor/"])
def test_operator_pages_are_for_operators(client, signed_in, administrator, path):
    assert signed_in(administrator).post(f"/operator/{path}", NEW_PROVIDER).status_code == 403
    assert client.get(f"/operator/{path}").url.startswith("/accounts/login/")


def test_error_pages_say_what_happened(signed_in, auditor, monkeypatch):
    client = signed_in(auditor)
    assert "does not let you change settings" in client.get(f"{HOME}members/invite/").text
    assert "There is no such page" in client.get(f"{HOME}nothing/").text
    assert "cannot be read" in client.get(f"{HOME}?q=%00").text
    assert "form has expired" in Client(enforce_csrf_checks=True).post("/accounts/login/").text
    monkeypatch.setattr("customers.web.views.members.staff_page", None)
    client.raise_request_exception = False
    assert "Something went wrong" in client.get(f"{HOME}members/").text
