from smtplib import SMTPRecipientsRefused

import pytest
from django.test import Client
from django.utils import timezone

from customers.access.tenancy import provider_scope
from customers.actions.invitations import accept_as_new_user, invite
from customers.actions.members import remove_member
from customers.errors import Refused
from customers.models import Activity, Invitation, Letter, Member, User
from tests.customers.background.steps import outside_folds
from tests.customers.sign_in.steps import HOME, NEW_PASSWORD, is_signed_in, link_in, logged, sign_in
from tests.factories import PASSWORD, make_customer, make_member, make_provider, run_jobs

INVITE = f"{HOME}members/invite/"
NEW_ACCOUNT = {"name": "Nia Park", "password": NEW_PASSWORD, "again": NEW_PASSWORD}


@pytest.fixture
def link(administrator, mailoutbox):
    invite(administrator, email="Nia@Alder.example", roles=["analyst"])
    run_jobs()
    return link_in(mailoutbox[0])


def test_a_new_person_accepts_and_is_signed_in_with_their_roles(client, provider, link):
    assert "Cascade Power" in client.get(link).text
    assert client.post(link, NEW_ACCOUNT).url == HOME
    assert is_signed_in(client)
    assert Member.objects.get(user__email="nia@alder.example", user__name="Nia Park").staff_roles == {"analyst"}
    assert logged(provider) == ["invitation.send", "member.add", "sign_in.succeed"]
    assert Client().post(link, NEW_ACCOUNT).status_code == 404


def test_a_customers_user_lands_in_the_portal_and_only_the_mail_has_the_link(signed_in, administrator, mailoutbox):
    alder = make_customer()
    page = signed_in(administrator).post(INVITE, {"email": "ap@alder.example", "customers": alder.pk}, follow=True)
    run_jobs()
    link = link_in(mailoutbox[0])
    assert link.split("/")[2] not in str([page.text, *Invitation.objects.values(), *Activity.objects.values()])
    assert mailoutbox[0].from_email == '"Cascade Power" <billing@cascade.example>'
    assert Client().post(link, NEW_ACCOUNT).url == "/p/cascade/portal/"
    assert alder.members.get().staff_roles == set()


@pytest.mark.parametrize(
    ("wrong", "field"), [({"password": "short", "again": "short"}, "password"), ({"again": "x"}, "again")]
)
def test_a_bad_password_leaves_the_invitation_open(client, link, wrong, field):
    assert list(client.post(link, NEW_ACCOUNT | wrong).context["form"].errors) == [field]
    assert Invitation.objects.exists() and not User.objects.filter(name="Nia Park").exists()


def test_someone_with_an_account_signs_in_and_gains_a_membership(client, link):
    user = make_member(make_provider("other"), "auditor", email="nia@alder.example").user
    assert "Sign in to it first" in client.post(link, NEW_ACCOUNT).text
    assert User.objects.get(pk=user.pk).check_password(PASSWORD)
    assert "Cascade Power" in client.get(f"/accounts/login/?next={link}").text
    client.get(sign_in(user.email, client=client, next=link).url)
    assert not Member.objects.filter(user=user).exists()
    assert client.post(link).url == HOME
    assert "Other Power" in client.get("/").text


def test_someone_else_cannot_accept_it(signed_in, auditor, link):
    client = signed_in(auditor)
    assert "signed in as someone else" in client.get(link).text
    assert client.post(link).status_code == 403


def test_an_expired_link_is_dead_and_can_be_sent_again(client, signed_in, administrator, link, mailoutbox):
    Invitation.objects.update(expires_at=timezone.now())
    assert client.get(link).status_code == 404
    signed_in(administrator).post(f"{HOME}members/invitations/{Invitation.objects.get().pk}/send-again/")
    run_jobs()
    assert (client.get(link).status_code, client.get(link_in(mailoutbox[1])).status_code) == (404, 200)


def test_a_withdrawn_invitation_makes_no_account_even_mid_request(client, signed_in, administrator, link):
    invitation = Invitation.objects.get()
    signed_in(administrator).post(f"{HOME}members/invitations/{invitation.pk}/withdraw/")
    assert client.get(link).status_code == 404
    with pytest.raises(Refused):
        accept_as_new_user(invitation, name="Nia", password=NEW_PASSWORD)
    assert not User.objects.filter(name="Nia").exists()


def test_a_removed_administrators_invitations_go_with_them(client, provider, administrator, link):
    make_member(provider, "administrator", email="second@cascade.example")
    remove_member(administrator, Member.objects.get(user=administrator.user))
    assert client.get(link).status_code == 404


@pytest.mark.parametrize(
    ("data", "field"),
    [
        ({"email": "administrator@cascade.example", "roles": "analyst"}, "email"),
        ({"email": "new@cascade.example"}, "roles"),
        ({"email": "new@cascade.example", "roles": "operator"}, "roles"),
        ({"email": "new@cascade.example", "customers": ["x", "9" * 30, "\x00"]}, "customers"),
    ],
)
def test_a_bad_invitation_is_refused_beside_its_field(signed_in, administrator, mailoutbox, data, field):
    assert list(signed_in(administrator).post(INVITE, data).context["form"].errors) == [field]
    run_jobs()
    assert mailoutbox == []


def test_another_providers_customer_cannot_be_granted(signed_in, administrator):
    with provider_scope(make_provider("other")):
        foreign = make_customer("FOREIGN")
    page = signed_in(administrator).post(INVITE, {"email": "new@cascade.example", "customers": foreign.pk})
    assert list(page.context["form"].errors) == ["customers"] and "FOREIGN" not in page.text


def test_a_mail_failure_is_shown_beside_the_invitation_until_it_is_sent_again(signed_in, administrator, monkeypatch):
    def fail(message):
        raise SMTPRecipientsRefused({"new@cascade.example": (550, b"5.1.1 No such user")})

    client = signed_in(administrator)
    with monkeypatch.context() as patch:
        patch.setattr("django.core.mail.EmailMessage.send", fail)
        invited = client.post(INVITE, {"email": "new@cascade.example", "roles": "auditor"}).url
        assert "Its mail is on its way" in client.get(invited).text
        run_jobs()
    page = outside_folds(client.get(invited).text)
    assert "Not sent" in page and "refused the address" in page and "SMTP" not in page
    assert Letter.objects.get().encrypted_body == ""

    client.post(f"{HOME}members/invitations/{Invitation.objects.get().pk}/send-again/")
    run_jobs()
    assert "Not sent" not in client.get(invited).text and not Letter.objects.exists()


def test_someone_who_is_signed_in_is_offered_the_button_that_accepts(client, link):
    client.force_login(make_member(make_provider("mesa"), "analyst", email="nia@alder.example").user)
    assert ">Accept</button>" in client.get(link).text
