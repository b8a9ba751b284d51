"""Two people, or two providers, at once."""

import io

import pytest
from django.db import transaction

from billing.intake.actions.uploads.unattended import import_file
from billing.intake.models import MonthCheck, Upload, UploadSeries
from billing.invoices.models import Delivery, Dispatch, Invoice, InvoicePdf, IssueRequest
from billing.settlement.actions.month_end.steps import LANES
from billing.settlement.actions.runs import start_month_end
from billing.settlement.models import Draft, Line, PoolCredit, Run
from billing.settlement.queries.staleness import is_stale
from customers.access.tenancy import provider_scope
from customers.errors import Refused
from tests.billing.intake.steps import long_csv
from tests.billing.settlement.steps import totals
from tests.factories import JUNE, make_agreement, put_meter, put_schedule
from tests.faults.installation import in_another_request
from tests.faults.servers import eventually
from tests.faults.story import CENTS, PDFS, Story, reaches

pytestmark = [pytest.mark.services, pytest.mark.slow]

CORRECTED_CENTS = dict.fromkeys(CENTS, 0)


@pytest.fixture(autouse=True)
def two_workers(installation):
    installation.run_two_workers()


def twice_at_once(installation, story, step):
    """What each of two simultaneous requests returned or raised."""
    gate = installation.lock(story.provider)
    requests = [in_another_request(lambda _: step(), story.analyst) for _ in range(2)]
    gate.wait_until_reached(2)
    gate.open()
    return [request.exception() or request.result() for request in requests]


def correct(actor):
    content = long_csv(actor.provider, {"ALDER-LOAD": {34: 100}})
    import_file(actor, io.BytesIO(content), "correction.csv")


def test_each_step_is_started_twice_at_once(installation, story):
    upload = reaches(story.upload(), Upload.State.REVIEW)
    confirmed = twice_at_once(installation, story, lambda: story.confirm(Upload.objects.get(pk=upload.pk)))
    assert sum(isinstance(outcome, Refused) for outcome in confirmed) == 1
    reaches(upload, Upload.State.IMPORTED)

    gates = [installation.gate(model) for model in (Line, PoolCredit, Draft)]
    run, same = twice_at_once(installation, story, story.start)
    assert run == same
    for gate in gates[:2]:
        gate.wait_until_reached()
        assert story.start() == run
        gate.open()
    gates[2].open()
    story.approve(reaches(run, Run.State.FINISHED))
    twice_at_once(installation, story, lambda: story.issue(Run.objects.get()))

    story.check_ending()
    assert installation.mail.attachments_from(story.provider) == PDFS


@pytest.mark.parametrize("stopped_at", [Line, PoolCredit, Draft])
def test_a_correction_in_mid_run_leaves_its_cents_and_makes_it_stale(installation, story, stopped_at):
    story.import_meters()
    gate = installation.gate(stopped_at)
    run = story.start()
    gate.wait_until_reached()

    correction = in_another_request(correct, story.analyst)
    if stopped_at is not Draft:  # drafting holds the provider's lock, so there the correction waits its turn
        correction.result()
    gate.open()
    correction.result()

    assert totals(reaches(run, Run.State.FINISHED)) == CENTS
    assert is_stale(run)
    with pytest.raises(Refused):
        story.approve(run)
    assert totals(reaches(story.start(), Run.State.FINISHED)) == CORRECTED_CENTS
    assert story.find_faults() == []


def test_a_correction_during_an_import_follows_it(installation, story):
    upload = reaches(story.upload(), Upload.State.REVIEW)
    gate = installation.gate(UploadSeries)
    story.confirm(upload)
    gate.wait_until_reached()

    correction = in_another_request(correct, story.analyst)
    gate.open()
    correction.result()

    reaches(upload, Upload.State.IMPORTED)
    assert totals(reaches(story.start(), Run.State.FINISHED)) == CORRECTED_CENTS


@pytest.mark.parametrize("stopped_at", [Dispatch, InvoicePdf, Delivery])
def test_a_correction_while_invoices_go_out_changes_none(installation, story, stopped_at):
    run = story.approve(story.settle())
    gate = installation.gate(stopped_at)
    story.issue(run)
    gate.wait_until_reached()

    correction = in_another_request(correct, story.analyst)
    if stopped_at is not Dispatch:  # issuing holds the provider's lock
        correction.result()
    gate.open()
    correction.result()

    story.check_ending()


def test_a_correction_before_a_worker_takes_the_issue_refuses_it_whole(installation, story):
    run = story.approve(story.settle())

    with transaction.atomic():
        story.issue(run)
        correct(story.analyst)

    request = eventually(IssueRequest.objects.exclude(failure="").first, "the refusal")
    assert "changed" in request.failure
    assert not Invoice.objects.exists()


def test_a_provider_that_is_stuck_does_not_hold_up_another(installation, story):
    stuck = Story.begin()
    with provider_scope(stuck.provider):
        stuck.import_meters()
        eventually(MonthCheck.objects.filter(month=JUNE, progress_at=None).exists, "the import's check")
        crediting = installation.gate(PoolCredit)
        run = stuck.start()
    gate = installation.lock(stuck.provider)
    crediting.open()
    gate.wait_until_reached()

    story.close()

    gate.open()
    with provider_scope(stuck.provider):
        assert totals(reaches(run, Run.State.FINISHED)) == CENTS


def test_a_huge_month_lets_a_later_small_one_finish_first(installation, story):
    huge = Story.begin()
    story.import_meters()
    with provider_scope(huge.provider):
        huge.import_meters()
        for number in range(10 * LANES):
            make_agreement(huge.provider, f"C{number}", f"R{number}")
            put_schedule(huge.provider, f"R{number}", 10)
            put_meter(huge.provider, f"R{number}", 10)
        gate = installation.gate(Line)
        huge_run = start_month_end(huge.analyst, JUNE)
    run = story.start()
    gate.open()

    reaches(run, Run.State.FINISHED)
    with provider_scope(huge.provider):
        assert run.finished_at < reaches(huge_run, Run.State.FINISHED).finished_at
