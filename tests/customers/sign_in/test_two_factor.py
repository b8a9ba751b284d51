import pytest
from allauth.mfa.models import Authenticator
from django.core.management import call_command
from django.test import Client

from customers.actions.two_factor import has_second_factor, reset_as_operator, reset_second_factor
from customers.errors import NotAllowed, Refused
from customers.models import Activity, Member, Provider, User
from tests.customers.sign_in.steps import (
    HOME,
    code_now,
    give_second_factor,
    is_signed_in,
    join_other_provider,
    logged,
    sign_in,
)
from tests.factories import PASSWORD, make_customer, make_member

ENTER_CODE = "/accounts/2fa/authenticate/"


def enter(user, code):
    client = Client()
    assert sign_in(user.email, client=client).url == ENTER_CODE
    client.answer = client.post(ENTER_CODE, {} if code is None else {"code": code})
    return client


@pytest.mark.django_db(transaction=True)
def test_a_role_that_needs_a_second_factor_sets_one_up_before_anything_else(client, signed_in, provider, analyst):
    Provider.objects.update(two_factor_roles=["analyst"])
    other_session = signed_in(analyst)
    sign_in(analyst.user.email, client=client)
    set_up = client.get(HOME).url
    confirm = client.get(set_up).url
    assert "Cascade Power requires two-factor" in client.get(confirm).text
    page = client.post(confirm, {"password": PASSWORD}, follow=True)
    assert "Cascade Power requires this" in page.text
    secret = page.context["form"].secret
    codes = client.post(set_up, {"code": code_now(secret)}, follow=True)

    assert len(codes.context["unused_codes"]) == 10 and f'href="{HOME}"' in codes.text
    assert client.get(HOME).status_code == 200
    assert not is_signed_in(other_session)
    assert secret not in str([*Authenticator.objects.values("data"), dict(client.session)])
    assert logged(provider) == ["sign_in.succeed", "two_factor.add"]


def test_the_requirement_is_by_role_and_by_provider(signed_in, provider, analyst, auditor):
    Provider.objects.update(two_factor_roles=["analyst", "customer"])
    join_other_provider(analyst.user, "analyst")
    customer_user = make_member(provider, customers=[make_customer()])
    assert signed_in(auditor).get(HOME).status_code == signed_in(analyst).get("/p/other/admin/").status_code == 200
    assert "totp/activate" in signed_in(analyst).post(f"{HOME}customers/customer/add/").url
    assert "totp/activate" in signed_in(customer_user).get("/p/cascade/portal/").url


@pytest.mark.parametrize("code", [None, "", "000000x", "\x00", "٣" * 6])
def test_the_password_alone_is_not_enough(analyst, code):
    give_second_factor(analyst.user)
    client = enter(analyst.user, code)
    assert client.answer.context["form"].errors and not is_signed_in(client)


def test_a_code_and_a_recovery_code_each_work_once(provider, analyst):
    for code in (give_second_factor(analyst.user)[0], code_now()):
        assert is_signed_in(enter(analyst.user, code))
        assert not is_signed_in(enter(analyst.user, code))
    assert logged(provider) == ["two_factor.recover", *["sign_in.succeed", "sign_in.fail"] * 2]


def test_guessing_codes_is_throttled(analyst):
    give_second_factor(analyst.user)
    for _ in range(5):
        enter(analyst.user, "1")
    assert "Too many failed attempts" in enter(analyst.user, code_now()).answer.text


def test_turning_it_off_takes_a_fresh_proof(signed_in, provider, analyst):
    give_second_factor(analyst.user)
    client = signed_in(analyst)
    page = client.post("/accounts/2fa/totp/deactivate/", follow=True)
    assert "Confirm that it is you" in page.text and has_second_factor(analyst.user)
    client.post("/accounts/2fa/reauthenticate/", {"code": code_now()})
    client.post("/accounts/2fa/totp/deactivate/")
    assert not Authenticator.objects.exists()
    assert logged(provider) == ["two_factor.remove"]


def test_a_changed_secret_key_is_named_unless_the_old_one_is_kept(analyst, settings):
    give_second_factor(analyst.user)
    old_key, settings.SECRET_KEY = settings.SECRET_KEY, "another key"
    assert "secret key has changed" in enter(analyst.user, code_now()).answer.text
    settings.SECRET_KEY_FALLBACKS = [old_key]
    assert is_signed_in(enter(analyst.user, code_now()))


def test_an_administrator_resets_a_lost_factor(signed_in, administrator, analyst):
    give_second_factor(analyst.user)
    session, member = signed_in(analyst), Member.objects.get(user=analyst.user)
    signed_in(administrator).post(f"{HOME}members/{member.pk}/reset-two-factor/", {"reason": "Called them back"})
    assert not Authenticator.objects.exists() and not is_signed_in(session)
    assert Activity.objects.values_list("user", "reason").get() == (administrator.user.pk, "Called them back")


def test_only_an_administrator_of_all_their_providers_can(provider, administrator, analyst):
    give_second_factor(analyst.user)
    member, other = Member.objects.get(user=analyst.user), join_other_provider(analyst.user, "approver").provider
    with pytest.raises(Refused, match="Ask the operator"):
        reset_second_factor(administrator, member, reason="Lost")
    join_other_provider(administrator.user, "administrator")
    reset_second_factor(administrator, member, reason="Lost")
    assert logged(provider)[-1] == logged(other)[-1] == "two_factor.reset"


def test_an_administrator_cannot_reset_an_operators_factor_or_their_own(administrator, analyst):
    User.objects.filter(pk=analyst.user.pk).update(is_operator=True)
    for actor in (administrator, analyst):
        give_second_factor(actor.user)
        with pytest.raises(Refused):
            reset_second_factor(administrator, Member.objects.get(user=actor.user), reason="Lost")
        assert has_second_factor(actor.user)


def test_an_operator_or_the_command_resets_anyone(client, provider, analyst, auditor):
    give_second_factor(analyst.user)
    give_second_factor(auditor.user)
    with pytest.raises(NotAllowed):
        reset_as_operator(auditor.user, email=analyst.user.email, reason="Lost")
    client.force_login(User.objects.create_user("host@example.com", is_operator=True))
    client.post("/operator/two-factor/", {"email": analyst.user.email, "reason": "Lost"})
    call_command("reset_two_factor", auditor.user.email, reason="Lost")
    assert not Authenticator.objects.exists()
    assert logged(provider) == ["two_factor.reset"] * 2
