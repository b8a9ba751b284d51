"""Each fault strikes once inside every phase of a month, and nobody steps in."""

import os
import signal
from pathlib import Path

import pytest
from kombu.transport.redis import Channel

from billing.intake.models import Upload, UploadSeries
from billing.invoices.models import Delivery, Dispatch, InvoicePdf
from billing.settlement.models import Draft, Line, PoolCredit, Run
from tests.faults.story import PDFS, reaches

pytestmark = [pytest.mark.services, pytest.mark.slow]


def close_month(installation, story, strike):
    """`strike(gate)` is called while a worker is stopped at the gate, with part of its work done."""

    def disturb(begin, *models):
        gates = [installation.gate(model) for model in models]
        job = begin()
        for gate in gates:
            gate.wait_until_reached()
            strike(gate)
            gate.open()
        return job

    upload = reaches(disturb(story.upload, UploadSeries), Upload.State.REVIEW)
    reaches(disturb(lambda: story.confirm(upload), UploadSeries), Upload.State.IMPORTED)
    run = story.approve(reaches(disturb(story.start, Line, PoolCredit, Draft), Run.State.FINISHED))
    disturb(lambda: story.issue(run), Dispatch, InvoicePdf, Delivery)
    story.check_ending()
    return installation.mail.attachments_from(story.provider)


def test_an_undisturbed_month_mails_each_invoice_once(installation, story):
    installation.run()

    assert close_month(installation, story, lambda gate: None) == PDFS


def test_the_worker_is_killed(installation, story):
    installation.run()

    def kill(gate):
        installation.worker.kill()
        installation.worker.start()

    assert sorted(set(close_month(installation, story, kill))) == PDFS


def test_only_the_workers_busy_child_is_killed(installation, story):
    """As by the kernel, when memory runs out."""
    installation.run()

    def children_of(pid):
        return [
            int(child)
            for thread in Path(f"/proc/{pid}/task").iterdir()
            for child in (thread / "children").read_text().split()
        ]

    def kill_child(gate):
        for pool in children_of(installation.worker.popen.pid):
            for child in children_of(pool):
                os.kill(child, signal.SIGKILL)

    assert sorted(set(close_month(installation, story, kill_child))) == PDFS


def test_redis_goes_down_and_comes_back_empty(installation, story):
    installation.run()

    def restart_redis(gate):
        installation.redis.kill()
        gate.let_through()
        installation.redis.start()

    assert close_month(installation, story, restart_redis) == PDFS


def test_the_databases_connections_are_dropped(installation, story):
    installation.run()

    mailed = close_month(installation, story, lambda gate: installation.drop_connections())

    # The one mail that had left, but was not yet recorded, goes again.
    assert (sorted(set(mailed)), len(mailed)) == (PDFS, len(PDFS) + 1)


def test_every_task_is_delivered_twice_to_two_workers(installation, story, monkeypatch):
    installation.run_two_workers(sending_twice=True)
    put = Channel._put
    monkeypatch.setattr(Channel, "_put", lambda *args, **options: [put(*args, **options) for _ in range(2)])

    assert close_month(installation, story, lambda gate: None) == PDFS
