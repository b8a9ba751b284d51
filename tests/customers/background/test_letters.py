import socket
from datetime import timedelta

import pytest
from django.utils import timezone

from customers.actions.invitations import invite, withdraw_invitation
from customers.models import Letter
from customers.platform.mail.outbox import MAX_TRIES
from customers.tasks import sweep
from tests.customers.background.steps import breaking
from tests.customers.sign_in.steps import link_in
from tests.factories import run_jobs

RESET = "/accounts/password/reset/"


def sweep_later():
    Letter.objects.update(next_try_at=timezone.now(), tried_at=None)
    sweep()
    run_jobs()


def test_a_reset_does_not_wait_for_a_mail_server_that_hangs(client, analyst, settings):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        silent.setblocking(False)
        settings.EMAIL_BACKEND, settings.EMAIL_TIMEOUT = "django.core.mail.backends.smtp.EmailBackend", 0.1
        settings.EMAIL_HOST, settings.EMAIL_PORT = silent.getsockname()

        assert client.post(RESET, {"email": analyst.user.email}).status_code == 302
        with pytest.raises(BlockingIOError):
            silent.accept()

        run_jobs()

    letter = Letter.objects.get()
    assert (letter.state, letter.tries, "timed out" in letter.failure) == ("waiting", 1, True)


def test_a_link_is_stored_encrypted_and_only_until_it_is_sent(client, administrator, mailoutbox):
    client.post(RESET, {"email": administrator.user.email})
    invite(administrator, email="nia@alder.example", roles=["analyst"])
    stored = str(list(Letter.objects.values()))

    run_jobs()

    secrets = [link_in(mail).split("/")[-2] for mail in mailoutbox]
    assert [len(secret) > 30 and secret not in stored for secret in secrets] == [True, True]
    assert not Letter.objects.exists()


def test_a_letter_whose_task_was_lost_is_found_by_the_sweeper(client, analyst, mailoutbox, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("customers.platform.mail.outbox.enqueue", lambda *_: None)
        client.post(RESET, {"email": analyst.user.email})
    sweep_later()
    assert [mail.to for mail in mailoutbox] == [[analyst.user.email]]


@pytest.mark.parametrize("notices", [sweep, run_jobs])
def test_a_link_that_has_expired_is_wiped_and_never_sent(client, administrator, mailoutbox, notices):
    client.post(RESET, {"email": administrator.user.email})
    assert Letter.objects.get().expires_at <= timezone.now() + timedelta(hours=3)
    invite(administrator, email="nia@alder.example", roles=["analyst"])
    Letter.objects.update(expires_at=timezone.now())

    notices()

    assert list(Letter.objects.values_list("address", "state", "encrypted_body", "failure")) == [
        ("nia@alder.example", "failed", "", "It expired before it could be sent.")
    ]
    run_jobs()
    assert mailoutbox == []


def test_a_letter_that_runs_out_of_tries_is_deleted(client, analyst, monkeypatch):
    monkeypatch.setattr("django.core.mail.EmailMessage.send", breaking(ConnectionRefusedError()))
    client.post(RESET, {"email": analyst.user.email})
    for _ in range(MAX_TRIES):
        assert Letter.objects.exists()
        sweep_later()
    assert not Letter.objects.exists()


def test_a_withdrawn_or_replaced_invitation_is_not_mailed(client, administrator, mailoutbox):
    withdraw_invitation(administrator, invite(administrator, email="typo@alder.example", roles=["analyst"]))
    for _ in range(2):
        invite(administrator, email="nia@alder.example", roles=["analyst"])
    run_jobs()
    [mail] = mailoutbox
    assert client.get(link_in(mail)).status_code == 200


def test_a_changed_secret_key_is_named(administrator, settings):
    invite(administrator, email="nia@alder.example", roles=["analyst"])
    settings.SECRET_KEY = "another"
    run_jobs()
    assert "secret key has changed" in Letter.objects.get().failure
