import pytest
from django.core import mail
from django.core.management import call_command
from django.test import Client

from customers.access.actors import Actor
from customers.access.tenancy import provider_scope
from customers.actions.identity import remove_identity_service, set_identity_service, set_required
from customers.actions.invitations import invite
from customers.actions.members import remove_member
from customers.actions.two_factor import has_second_factor
from customers.errors import Refused
from customers.models import Activity, IdentityService, Member, User
from customers.queries.identity import DISCOVERY_PATH, discover_issuer
from tests.customers.sign_in.identity import StandIn
from tests.customers.sign_in.steps import HOME, give_second_factor, join_other_provider, link_in, logged
from tests.factories import make_customer, make_member, run_jobs
from tests.filling import OpenPage

PAGE = f"{HOME}settings/single-sign-on/"


@pytest.fixture
def stand_in():
    with StandIn() as server:
        yield server
        server.shutdown()


@pytest.fixture
def service(stand_in, administrator):
    return stand_in.serve(administrator)


@pytest.fixture
def required(service, administrator):
    set_required(administrator, is_required=True, vouched_by=(service.pk,))


def is_in(client, path=HOME):
    return client.get(path).status_code == 200


def test_a_member_comes_in_to_the_page_that_they_asked_for(stand_in, service, analyst, client):
    answer = stand_in.sign_in(client, analyst.user.email.upper(), then=f"{HOME}months/")

    assert answer["Location"] == f"{HOME}months/" and is_in(client)
    assert Activity.objects.first().summary == "analyst@cascade.example signed in by single sign-on"


@pytest.mark.parametrize(
    ("said", "cause"),
    [
        ({"aud": "another"}, "was not accepted"),
        ({"iss": "https://other.example"}, "was not accepted"),
        ({"exp": 1}, "was not accepted"),
        ({"nonce": "another"}, "not to this sign-in"),
        ({"details": {"sub": "another"}}, "not to this sign-in"),
        ({"details": {"email_verified": False}}, "has not verified"),
        ({"details": {"email": None}}, "gave no email address"),
        ({"details": {"email": "sam@cascade.example"}}, "is not a member"),
    ],
)
def test_an_answer_that_does_not_hold_lets_nobody_in(stand_in, service, analyst, client, said, cause):
    answer = stand_in.sign_in(client, analyst.user.email, **said)

    assert (answer.status_code, cause in answer.text, is_in(client)) == (403, True, False)
    assert User.objects.count() == 2


@pytest.mark.parametrize(
    "nonsense", [None, [], {"access_token": "granted", "id_token": 7}, {"access_token": "granted"}]
)
def test_a_service_that_talks_nonsense_is_named_and_no_server_error(stand_in, service, analyst, client, nonsense):
    back = stand_in.vouch(client, analyst.user.email)
    stand_in.answers["/token_endpoint"] = nonsense

    assert (client.get(back).status_code, is_in(client)) == (403, False)


def test_an_answer_serves_once_and_only_the_browser_that_asked(stand_in, service, analyst, client):
    back = stand_in.vouch(client, analyst.user.email)

    assert "begun in another browser" in Client().get(back).text
    assert client.get(back).status_code == 302
    assert "has been used" in client.get(back).text


def test_customers_removed_members_and_mere_invitees_are_refused(stand_in, service, provider, administrator, client):
    removed = make_member(provider, "auditor")
    remove_member(administrator, removed)
    invite(administrator, email="nia@cascade.example", roles=["analyst"])
    customer = make_member(provider, customers=[make_customer()])

    for email in (customer.user.email, removed.user.email, "nia@cascade.example"):
        assert "is not a member" in stand_in.sign_in(client, email).text


def test_an_invitation_is_accepted_only_as_its_own_address(stand_in, service, administrator, client):
    invite(administrator, email="nia@cascade.example", roles=["analyst"])
    run_jobs()
    link = link_in(mail.outbox[-1])

    assert "you signed in there as sam@" in stand_in.sign_in(client, "sam@cascade.example", then=link).text
    assert stand_in.sign_in(client, "nia@cascade.example", then=link)["Location"] == HOME
    assert Member.objects.get(user__email="nia@cascade.example").role_names == ["Analyst"]
    # They have no password, and can set one if they ever need it.
    Client().post("/accounts/password/reset/", {"email": "nia@cascade.example"})
    run_jobs()
    assert "/password/reset/key/" in link_in(mail.outbox[-1])


def test_an_address_that_passes_to_someone_else_does_not_take_the_membership_along(stand_in, service, analyst):
    assert stand_in.sign_in(Client(), analyst.user.email, sub="first").status_code == 302

    assert "as another account" in stand_in.sign_in(Client(), analyst.user.email, sub="second").text


def test_it_opens_no_other_provider_nor_the_operators_or_the_accounts_pages(stand_in, service, analyst, client):
    other = join_other_provider(analyst.user, "administrator").provider
    User.objects.filter(pk=analyst.user.pk).update(is_operator=True)
    before = logged(other)
    stand_in.sign_in(client, analyst.user.email, then="/p/other/admin/")

    closed = ["/p/other/", "/p/other/admin/", "/p/cascade-2/admin/", "/operator/", "/operator/providers/new/"]
    closed += ["/accounts/password/change/", "/accounts/2fa/totp/activate/", "/accounts/login/", "/invitations/x/"]
    assert {ask(path).status_code for path in closed for ask in (client.get, client.post)} == {403}
    assert client.get("/")["Location"] == HOME
    assert logged(other) == before


def test_it_lends_no_right_that_the_person_has_elsewhere(stand_in, service, provider, administrator, client):
    """An administrator of all of someone's providers may lift their second factor."""
    colleague = make_member(provider, "analyst")
    give_second_factor(colleague.user)
    join_other_provider(colleague.user, "analyst")
    join_other_provider(administrator.user, "administrator")
    stand_in.sign_in(client, administrator.user.email)

    answer = client.post(f"{HOME}members/{colleague.pk}/reset-two-factor/", {"reason": "Lost"}, follow=True)

    assert "access that you do not administer" in answer.text and has_second_factor(colleague.user)


def test_a_second_providers_service_ends_the_first_session_and_cannot_answer_for_it(stand_in, service, analyst, client):
    member = join_other_provider(analyst.user, "administrator")
    with provider_scope(member.provider):
        stand_in.serve(Actor.of(member, "admin"))
    stand_in.sign_in(client, analyst.user.email)

    crossed = stand_in.vouch(client, analyst.user.email).replace("/cascade/", "/other/")
    assert client.get(crossed).status_code == 403
    stand_in.sign_in(client, analyst.user.email, slug="other")
    assert (is_in(client, "/p/other/admin/"), is_in(client)) == (True, False)


def test_once_required_a_password_opens_only_the_portal_and_other_providers(stand_in, required, provider, signed_in):
    member = make_member(provider, "analyst", customers=[make_customer()])
    join_other_provider(member.user, "analyst")
    client = signed_in(member)

    assert client.get(HOME)["Location"].startswith("/accounts/sso/cascade/")
    assert client.get("/p/cascade/portal/", follow=True).request["PATH_INFO"].startswith("/p/cascade/portal/")
    stand_in.sign_in(client, member.user.email)
    assert is_in(client) and is_in(client, "/p/other/admin/")


def test_the_service_stands_in_for_a_required_second_factor(stand_in, service, provider, analyst, client, signed_in):
    provider.two_factor_roles = ["analyst"]
    provider.save()
    stand_in.sign_in(client, analyst.user.email)

    assert (is_in(client), is_in(signed_in(analyst))) == (True, False)


def test_nobody_can_lock_the_staff_out(stand_in, service, administrator, signed_in):
    client = signed_in(administrator)
    assert "yourself first" in client.post(f"{PAGE}require/", follow=True).text
    stand_in.sign_in(client, administrator.user.email)
    assert "now required" in client.post(f"{PAGE}require/", follow=True).text

    with pytest.raises(Refused, match="optional first"):
        set_identity_service(administrator, issuer=stand_in.issuer, client_id="another", secret="hush")
    with pytest.raises(Refused, match="optional first"):
        remove_identity_service(administrator)
    call_command("allow_passwords", "cascade", reason="The service is down")
    assert is_in(signed_in(administrator))


def test_another_service_ends_the_sessions_of_the_last(stand_in, service, administrator, analyst, client):
    stand_in.sign_in(client, analyst.user.email)
    set_identity_service(administrator, issuer=stand_in.issuer, client_id="deadband", secret="a new one")
    assert is_in(client)

    set_identity_service(administrator, issuer=stand_in.issuer, client_id="another", secret="hush")
    assert client.get(HOME)["Location"].startswith("/accounts/login/")


def test_the_secret_is_never_shown_logged_or_stored_in_clear(stand_in, administrator, signed_in):
    page = OpenPage(client := signed_in(administrator), PAGE)
    client.post(PAGE, page.values | {"issuer": f" {stand_in.issuer}/ ", "client_id": "deadband", "secret": "hush-hush"})

    stored = IdentityService.objects.get()
    assert stored.issuer == stand_in.issuer
    assert "hush" not in stored.encrypted_secret + Activity.objects.first().entry + client.get(PAGE).text


def test_an_issuer_that_is_not_one_is_refused_with_the_cause(stand_in):
    stand_in.answers[f"/tenant{DISCOVERY_PATH}"] = stand_in.answers[DISCOVERY_PATH]
    stand_in.answers[f"/huge{DISCOVERY_PATH}"] = "x" * 2**20
    causes = {"/nothing": "does not answer as", "/tenant": "gives its issuer as", "/huge": "too large"}

    for path, cause in causes.items():
        with pytest.raises(Refused, match=cause):
            discover_issuer(stand_in.issuer + path)
    with pytest.raises(Refused, match="must start with https"):
        discover_issuer("not an address")


def test_a_private_address_is_not_asked_unless_the_operator_allows_it(stand_in, settings):
    settings.IDENTITY_HOSTS = []

    for scheme, cause in (("http", "must start with https"), ("https", "on a private network")):
        with pytest.raises(Refused, match=cause):
            discover_issuer(stand_in.issuer.replace("http", scheme))
    assert stand_in.asked == []


def test_someone_at_the_front_page_finds_it_by_the_providers_short_name(service, client):
    assert "/accounts/sso/" in client.get("/accounts/login/").text
    assert client.post("/accounts/sso/", {"slug": " Cascade"})["Location"] == "/accounts/sso/cascade/"
    assert "No provider of this name" in client.post("/accounts/sso/", {"slug": "other"}).text
