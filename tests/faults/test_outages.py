"""Something stays down for a while."""

from contextlib import ExitStack

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import transaction
from django.urls import reverse

from billing.intake.actions.uploads.receiving import read_again
from billing.intake.models import Upload
from billing.invoices.models import Delivery, Dispatch, Invoice
from billing.settlement.models import Line, Run
from config.home import read_secret_key
from customers.access.tenancy import provider_scope
from customers.models import Letter, Provider
from customers.platform.jobs import MAX_REQUEUES
from tests.billing.settlement.steps import totals
from tests.factories import JUNE
from tests.faults.servers import eventually
from tests.faults.story import CENTS, PDFS, Story, reaches

pytestmark = [pytest.mark.services, pytest.mark.slow]


def test_a_month_settles_without_mail_or_storage_and_its_invoices_go_when_they_return(installation, story):
    installation.run()
    upload = reaches(story.upload(), Upload.State.REVIEW)

    with installation.mail_failing():
        with installation.files_failing():
            reaches(story.confirm(upload), Upload.State.IMPORTED)
            story.issue(story.approve(reaches(story.start(), Run.State.FINISHED)))
            eventually(Dispatch.objects.filter(failure__contains="could not be stored").exists, "a PDF to fail")
        eventually(Dispatch.objects.filter(failure__contains="Closed for repairs").exists, "a mail to fail")

    story.check_ending()
    assert installation.mail.attachments_from(story.provider) == PDFS
    assert set(Delivery.objects.values_list("outcome", flat=True)) == {"pdf_failed", "mail_failed", "sent"}


def test_a_reset_link_waits_for_the_mail_server(installation, story, client, settings):
    installation.run()
    settings.SECRET_KEY = read_secret_key(installation.home)
    address = story.analyst.user.email

    with installation.mail_failing():
        client.post("/accounts/password/reset/", {"email": address})
        eventually(Letter.objects.filter(failure__contains="Closed for repairs").exists, "the mail to fail")

    eventually(lambda: not Letter.objects.exists(), "the letter to go")
    [mail] = [message for message in installation.mail.messages if message["To"] == address]
    assert "/accounts/password/reset/key/" in mail.as_string()


def test_an_upload_without_storage_says_why_and_can_be_read_again(installation, story, signed_in):
    installation.run()
    with ExitStack() as outage:
        with transaction.atomic():
            upload = story.upload()
            outage.enter_context(installation.files_failing())  # before the task is queued
        assert "could not be read" in reaches(upload, Upload.State.UNREADABLE).problem
        address = f"/p/{story.provider.slug}{reverse('intake:upload')}"
        page = signed_in(story.analyst).post(address, {"file": SimpleUploadedFile("more.csv", b"a,b\n")})
        assert "The file could not be stored" in page.text

    read_again(story.analyst, upload, {}, seen_revision=upload.revision)
    reaches(story.confirm(reaches(upload, Upload.State.REVIEW)), Upload.State.IMPORTED)
    assert totals(reaches(story.start(), Run.State.FINISHED)) == CENTS
    assert Upload.objects.count() == 1


def test_a_run_that_is_cut_off_every_time_fails_with_a_reason_and_can_be_started_again(installation, story):
    installation.run()
    story.import_meters()
    gate = installation.gate(Line)
    run = story.start()

    def drop_until_failed():
        gate.drop_waiting()
        return Run.objects.filter(state=Run.State.FAILED).exists()

    eventually(drop_until_failed, "the run to fail")
    gate.open()

    assert f"no progress in {MAX_REQUEUES} tries" in reaches(run, Run.State.FAILED).failure
    assert not run.drafts.exists()
    assert totals(reaches(story.start(), Run.State.FINISHED)) == CENTS


def test_a_backlog_neither_fails_a_run_nor_piles_up_sweeps(installation, story):
    installation.run()
    story.import_meters()
    gate = installation.gate(Line)
    run = story.start()
    gate.wait_until_reached()

    installation.let_beat_tick(5 * MAX_REQUEUES)

    assert installation.redis.waiting_tasks().count("sweep") == 1
    gate.open()
    assert totals(reaches(run, Run.State.FINISHED)) == CENTS


def test_a_providers_long_transaction_does_not_stop_anothers_recovery(installation):
    installation.run()
    busy, other = Story.begin("a-busy"), Story.begin("z-other")
    with provider_scope(other.provider):
        other.import_meters()
        # Its automatic month-end is due, so every sweep wants its lock.
        Provider.objects.filter(pk=busy.provider.pk).update(month_end_day=1)
        installation.lock(busy.provider)
        installation.redis.kill()
        run = other.start()
        installation.redis.start()

        assert totals(reaches(run, Run.State.FINISHED)) == CENTS


def test_month_end_starts_by_itself_and_stops_at_drafts(installation, story):
    installation.run()
    month = story.provider.local_month().plus(-1)
    Provider.objects.filter(pk=story.provider.pk).update(month_end_day=1, billing_email="auto@example.com")

    [told] = eventually(lambda: [m for m in installation.mail.messages if "auto@" in m["From"]], "staff's mail")
    assert told["Subject"] == f"{month.label} cannot be settled yet"
    story.fill(month)

    run = reaches(eventually(Run.objects.first, "the run"), Run.State.FINISHED)
    assert (run.month, run.started_by, totals(run)) == (month, None, CENTS)
    assert not Invoice.objects.exists()


def test_work_waits_for_workers_that_are_down(installation, story):
    installation.run()
    story.import_meters()
    installation.stop_workers()
    run = story.start()

    installation.let_beat_tick(3 * MAX_REQUEUES)

    assert installation.redis.waiting_tasks().count("sweep") == 1
    installation.run()
    assert (reaches(run, Run.State.FINISHED).month, totals(run)) == (JUNE, CENTS)
