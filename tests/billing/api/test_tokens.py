import re
from datetime import timedelta

import pytest
from django.test import Client
from django.utils import timezone

from billing.api.actions.tokens import create_token
from billing.api.models import Token
from customers.access.tenancy import provider_scope
from customers.actions.members import change_roles, remove_member
from customers.models import Activity, Member, User
from tests.billing.api.steps import Api, api_as
from tests.factories import make_customer, make_member, make_provider

PAGES = "/p/cascade/admin/api/token/"


def member_of(actor):
    return Member.objects.get(user=actor.user)


def test_an_administrator_adds_a_service_account_and_sees_its_token_once(administrator, signed_in):
    client = signed_in(administrator)
    form_url = client.post(f"{PAGES}service-account/", {"name": "Meter data", "roles": ["analyst"]}).url
    shown = client.post(form_url, {"name": "Nightly", "days": 30})
    [secret] = re.findall(r"dbt_[-\w]{43}", shown.text)
    assert "no-store" in shown["Cache-Control"]
    assert 'href="/api/v1/"' in shown.text
    me = Api(secret).read("me/")
    assert (me["provider"], me["name"], me["roles"]) == ("cascade", "Meter data", ["analyst"])

    again = client.post(form_url, {"name": "Nightly", "days": 30})
    assert "already has a token of this name" in again.text
    kept = [again.text, client.get(PAGES).text, str(Token.objects.values().get()), str(Activity.objects.values())]
    assert not any(secret in text for text in kept)
    assert not Token.objects.get().member.user.has_usable_password()
    assert "already has this name" in client.post(f"{PAGES}service-account/", {"name": "Meter data"}).text

    for _ in range(2):
        client.post(f"{PAGES}{Token.objects.get().pk}/revoke/")
    assert Api(secret).get("me/").status_code == 401
    assert list(Activity.objects.values_list("action", flat=True)) == ["token.revoke", "token.add", "member.add"]
    assert "Nightly" in client.get(f"{PAGES}?show=ended").text
    assert "Meter data" in client.get(f"{PAGES}?show=accounts&q=meter").text


@pytest.mark.parametrize("end", ["expiry", "removal", "deactivation"])
def test_a_token_ends_at_once(administrator, analyst, end):
    api = Api(create_token(analyst, member_of(analyst), name="Mine", expires_at=timezone.now() + timedelta(1))[1])
    assert api.get("me/").status_code == 200
    if end == "expiry":
        Token.objects.update(expires_at=timezone.now())
    elif end == "removal":
        remove_member(administrator, member_of(analyst))
        Member.objects.create(user=analyst.user, is_analyst=True)
    else:
        User.objects.filter(pk=analyst.user.pk).update(is_active=False)
    refused = api.get("me/")
    assert (refused.status_code, refused["WWW-Authenticate"]) == (401, "Bearer")


def test_a_session_or_a_wrong_token_opens_nothing(administrator, signed_in):
    assert signed_in(administrator).get("/api/v1/customers/").status_code == 401
    for header in ("Bearer", "Bearer dbt_wrong", "Basic abc", "Bearer é"):
        assert Client().get("/api/v1/customers/", headers={"Authorization": header}).status_code == 401


def test_a_token_follows_its_members_roles(administrator, analyst):
    api = Api(create_token(analyst, member_of(analyst), name="Mine")[1])
    api.add("customers/", code="A", name="A")
    entry = Activity.objects.first()
    assert (entry.channel, entry.user, entry.action) == ("api", analyst.user, "customer.add")
    change_roles(administrator, member_of(analyst), roles=["auditor"], customers=[])
    assert api.post("customers/", {"code": "B", "name": "B"}).status_code == 403


def test_nobody_gets_a_token_that_writes_in_a_colleagues_name(provider, administrator, analyst, signed_in):
    form = {"name": "Theirs", "days": 0}
    assert signed_in(administrator).post(f"{PAGES}for/{member_of(analyst).pk}/", form).status_code == 403
    user = make_member(provider, customers=[make_customer()])
    api = Api(create_token(administrator, user, name="For them")[1])
    change_roles(administrator, user, roles=["analyst"], customers=[make_customer()])
    assert api.read("me/")["roles"] == ["customer"]


def test_other_staff_manage_only_their_own_tokens(provider, analyst, signed_in):
    api_as(provider, "administrator")
    robot, client = Token.objects.get(), signed_in(analyst)
    for path in ("service-account/", f"for/{robot.member_id}/", f"{robot.pk}/revoke/"):
        assert client.get(PAGES + path).status_code == client.post(PAGES + path).status_code == 403
    assert "dbt_" in client.post(f"{PAGES}for/{member_of(analyst).pk}/", {"name": "Mine", "days": 0}).text
    client.post(f"{PAGES}{Token.objects.first().pk}/revoke/")
    assert list(Token.working()) == [robot]


def test_another_providers_token_and_member_are_not_found(administrator, signed_in):
    other = make_provider("other")
    api_as(other, "analyst")
    with provider_scope(other):
        theirs = Token.objects.get()
    for path in (f"for/{theirs.member_id}/", f"{theirs.pk}/revoke/"):
        assert signed_in(administrator).post(PAGES + path).status_code == 404


def test_a_customers_service_account_cannot_be_given_a_staff_role_by_a_slip(administrator, signed_in):
    form = {"name": "ERP", "roles": ["auditor"], "customers": [make_customer().pk]}
    assert "Choose roles or customers" in signed_in(administrator).post(f"{PAGES}service-account/", form).text
