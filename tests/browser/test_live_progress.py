import pytest
from playwright.sync_api import expect

from billing.audit.models import Verification
from customers.models import Letter
from customers.tasks import send_letters

ADMIN = "/p/cascade/admin/"


@pytest.fixture
def verification(provider):
    return Verification.objects.create(state="working", tries=1, percent_done=10)


def test_a_page_follows_a_job_and_folds_its_error_away(visit, auditor, verification):
    page = visit(auditor, f"{ADMIN}verify/{verification.pk}/")
    Verification.objects.update(percent_done=60)
    expect(page.get_by_text("Checking: 60%")).to_be_visible()

    Verification.objects.update(state="failed", failure="It stopped on an unexpected error (KeyError: 'x').")
    expect(page.get_by_role("alert")).to_contain_text("It stopped on an unexpected error.")
    expect(page.get_by_text("KeyError")).to_be_hidden()
    page.get_by_text("Technical details").click()
    expect(page.get_by_text("KeyError")).to_be_visible()


def test_what_has_been_typed_is_not_lost_when_the_job_ends(visit, auditor, verification):
    page = visit(auditor, f"{ADMIN}verify/")
    page.locator("[name=known_head]").fill("12:ab")
    Verification.objects.update(state="done")
    expect(page.get_by_text("Reload the page")).to_be_visible()
    expect(page.locator("[name=known_head]")).to_have_value("12:ab")


def test_a_message_outlasts_the_reload(visit, administrator, monkeypatch):
    monkeypatch.setattr("customers.platform.mail.outbox.enqueue", lambda *_: None)
    page = visit(administrator, f"{ADMIN}members/invite/")
    page.get_by_label("Email").fill("nia@audit.example")
    page.get_by_label("Auditor").check()
    page.get_by_role("button", name="Send invitation").click()
    expect(page.get_by_text("Its mail is on its way")).to_be_visible()

    send_letters(None)

    expect(page.get_by_text("Its mail is on its way")).to_be_hidden()
    expect(page.get_by_text("The invitation to nia@audit.example")).to_be_visible()
    assert not Letter.objects.exists()
