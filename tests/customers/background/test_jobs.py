"""The runner, tried on a verification's row with other work."""

from datetime import timedelta

import pytest
from django.db import OperationalError, connection, transaction
from django.utils import timezone

from billing.audit.models import Verification
from customers.errors import NotAllowed, Refused
from customers.platform import jobs
from customers.platform.failures import is_outage, split_failure
from customers.platform.jobs import MAX_REQUEUES, Attempt, JobKind, Overtaken
from tests.customers.background.steps import breaking


@pytest.fixture
def job(provider, monkeypatch):
    monkeypatch.setattr(jobs, "enqueue", lambda *_, **__: None)
    return Verification.objects.create()


def run(job, work):
    JobKind(Verification, work).run(job.provider, job_id=job.pk)
    job.refresh_from_db()


def stall(job):
    Verification.objects.update(progress_at=timezone.now() - timedelta(hours=1))
    JobKind(Verification, print).sweep(job.provider)
    job.refresh_from_db()


def test_a_second_task_finds_the_job_claimed(job):
    def work(attempt):
        run(job, breaking(AssertionError("claimed twice")))
        attempt.finish()

    run(job, work)
    assert (job.state, job.tries) == ("done", 1)


@pytest.mark.parametrize(
    ("error", "sentence", "details"),
    [
        (Refused("There is no price."), "There is no price.", ""),
        (NotAllowed("Not your role."), "Not your role.", ""),
        (OSError(28, "No space left"), "A file could not be read or written (No space left).", ""),
        (ValueError("bad (very).\x00\nvalue"), "It stopped on an unexpected error.", "ValueError: bad (very). value"),
    ],
)
def test_an_error_fails_the_job_at_once_with_its_cause(job, error, sentence, details):
    run(job, breaking(error))
    shown, folded = split_failure(job.failure)
    assert (job.state, job.requeues, shown[: len(sentence)], folded) == ("failed", 0, sentence, details)


def test_an_outage_waits_for_the_sweeper_a_bounded_number_of_times(job):
    for _ in range(MAX_REQUEUES + 1):
        with pytest.raises(OperationalError):
            run(job, breaking(OperationalError("the server closed the connection")))
        stall(job)
    assert job.state == "failed" and "no progress" in job.failure


def test_a_statement_that_the_database_will_never_accept_is_no_outage(db):
    with pytest.raises(OperationalError) as raised, transaction.atomic(), connection.cursor() as cursor:
        cursor.execute(f"SELECT {', '.join(['1'] * 3000)}")
    assert not is_outage(raised.value)


def test_progress_is_throttled(job, monkeypatch, django_assert_num_queries):
    attempt = Attempt(JobKind(Verification, print), job)
    monkeypatch.setattr(jobs.time, "monotonic", lambda: 1e12)
    with django_assert_num_queries(1):
        for percent in range(100):
            attempt.report(percent_done=percent)


def test_a_slow_worker_goes_on_until_another_claims_and_the_first_to_finish_wins(job, monkeypatch):
    monkeypatch.setattr(jobs, "REPORT_SECONDS", 0)
    kind = JobKind(Verification, print)
    slow = Attempt(kind, Verification.objects.get())
    assert slow.claim()
    stall(job)
    slow.report(percent_done=10)

    second = Attempt(kind, Verification.objects.get())
    assert second.claim()
    with pytest.raises(Overtaken):
        slow.report(percent_done=20)
    slow.finish(head="slow")
    with pytest.raises(Overtaken):
        second.finish(head="second")
    assert Verification.objects.get().head == "slow"
