import pytest
from django.test import Client

from customers.models import Activity, CacheEntry, Provider, User
from tests.customers.sign_in.steps import (
    HOME,
    NEW_PASSWORD,
    is_signed_in,
    join_other_provider,
    link_in,
    logged,
    sign_in,
)
from tests.factories import PASSWORD, run_jobs


def test_a_visitor_signs_in_and_goes_on_to_the_page_they_wanted(client, analyst):
    assert client.get(f"{HOME}members/").url == "/accounts/login/?next=%2Fp%2Fcascade%2Fadmin%2Fmembers%2F"
    assert sign_in(analyst.user.email.upper(), client=client, next=f"{HOME}members/").url == f"{HOME}members/"
    assert is_signed_in(client)


def test_sign_in_never_leads_to_another_site(analyst, settings):
    settings.ALLOWED_HOSTS = ["testserver"]
    assert sign_in(analyst.user.email, next="https://elsewhere.example/").url == "/"


def test_sign_ins_and_failures_are_in_the_log_of_each_provider(provider, analyst):
    other = join_other_provider(analyst.user, "auditor").provider
    sign_in(analyst.user.email, "wrong")
    sign_in("stranger@cascade.example", "wrong")
    sign_in(analyst.user.email)
    assert logged(provider) == logged(other)[1:] == ["sign_in.fail", "sign_in.succeed"]
    assert [entry.user for entry in Activity.objects.all()] == [analyst.user, None]


def test_five_failures_stop_even_the_right_password_and_the_count_is_in_the_database(analyst):
    for _ in range(5):
        assert "do not match" in sign_in(analyst.user.email, "wrong").text
    assert "Too many failed attempts" in sign_in(analyst.user.email, client=Client(REMOTE_ADDR="127.0.0.2")).text
    CacheEntry.objects.all().delete()
    assert sign_in(analyst.user.email).status_code == 302


@pytest.mark.parametrize("change", [{"is_service_account": True}, {"is_active": False}])
def test_a_service_or_inactive_account_has_no_way_in(signed_in, analyst, mailoutbox, change):
    session = signed_in(analyst)
    User.objects.update(**change)
    assert "do not match" in sign_in(analyst.user.email).text
    assert not is_signed_in(session)
    Client().post("/accounts/password/reset/", {"email": analyst.user.email})
    run_jobs()
    assert mailoutbox == []


@pytest.mark.parametrize("path", ["signup/", "email/", "password/set/", "login/code/", "confirm-email/"])
def test_there_is_no_sign_up_or_change_of_address(signed_in, analyst, path):
    assert signed_in(analyst).get(f"/accounts/{path}").status_code == 404


def test_a_reset_link_works_once_and_ends_other_sessions(client, signed_in, provider, analyst, mailoutbox):
    old_session = signed_in(analyst)
    client.post("/accounts/password/reset/", {"email": analyst.user.email, "next": HOME})
    run_jobs()
    link = link_in(mailoutbox[0])
    form_path = client.get(link).url
    assert "Cascade Power" in client.get(form_path).text
    assert "too short" in client.post(form_path, {"password1": "short", "password2": "short"}).text
    client.post(form_path, {"password1": NEW_PASSWORD, "password2": NEW_PASSWORD})

    assert logged(provider) == ["password.reset"]
    assert mailoutbox[0].from_email == "deadband@localhost"
    assert not is_signed_in(old_session)
    assert "already been used" in Client().get(link, follow=True).text
    assert sign_in(analyst.user.email, NEW_PASSWORD).status_code == 302


def test_a_reset_looks_the_same_for_a_stranger_and_when_mail_is_down(client, analyst, mailoutbox, monkeypatch):
    def fail(message):
        raise ConnectionRefusedError

    stranger = client.post("/accounts/password/reset/", {"email": "nobody@cascade.example"}, follow=True)
    run_jobs()
    assert mailoutbox == []
    monkeypatch.setattr("django.core.mail.EmailMessage.send", fail)
    known = client.post("/accounts/password/reset/", {"email": analyst.user.email}, follow=True)
    assert stranger.text == known.text


@pytest.mark.parametrize("weak", ["short one", "123456789012345", "password1234", "analyst@cascade.example"])
def test_a_weak_password_is_refused(signed_in, analyst, weak):
    data = {"oldpassword": PASSWORD, "password1": weak, "password2": weak}
    assert list(signed_in(analyst).post("/accounts/password/change/", data).context["form"].errors) == ["password1"]


def test_changing_a_password_keeps_this_session_alone(signed_in, provider, analyst, mailoutbox):
    here, there = signed_in(analyst), signed_in(analyst)
    data = {"oldpassword": PASSWORD, "password1": NEW_PASSWORD, "password2": NEW_PASSWORD}
    here.post("/accounts/password/change/", data)
    assert is_signed_in(here) and not is_signed_in(there)
    assert logged(provider) == ["password.change"]
    run_jobs()
    assert mailoutbox[0].to == [analyst.user.email]


@pytest.mark.parametrize("path", ["login/", "password/reset/"])
@pytest.mark.parametrize("junk", ["", "a\x00@b.example", "x" * 5000 + "@b.example", "/p/\x00", "//["], ids=len)
def test_junk_in_a_form_is_no_server_error(client, provider, path, junk):
    data = {"login": junk, "email": junk, "password": junk, "next": junk}
    assert client.post(f"/accounts/{path}", data).status_code in {200, 302}


def test_the_page_wears_the_brand_of_the_provider_ahead_in_a_readable_color(client, provider):
    Provider.objects.update(brand_color="#ffff00")
    page = client.get(f"/accounts/login/?next={HOME}")
    assert "Cascade Power" in page.text and "/brand/ffff00.css" in page.text
    assert "unsafe" not in page["Content-Security-Policy"]
    assert "--db-brand: #777700" in client.get("/brand/ffff00.css").text
    assert "--db-brand: #0f766e" in client.get("/brand/0f766e.css").text
    assert "Cascade Power" not in client.get("/accounts/login/").text
