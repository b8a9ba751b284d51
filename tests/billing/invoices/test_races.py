"""Real threads, each on its own connection."""

from concurrent.futures import ThreadPoolExecutor
from threading import Barrier
from unittest.mock import Mock

import pytest
from django.db import connection

from billing.invoices import tasks
from billing.invoices.actions.cancelling import cancel_and_reissue
from billing.invoices.actions.feeding import make_batch
from billing.invoices.actions.holds import hold_invoice, release_hold
from billing.invoices.actions.issuing import issue_run
from billing.invoices.models import BillingBatch, Invoice
from billing.settlement.models import Run
from customers.access.tenancy import provider_scope
from customers.errors import Refused
from tests.billing.invoices.steps import approved, change_provider, correct_alder, find_disagreements
from tests.factories import make_customer, put_simple_month

pytestmark = pytest.mark.django_db(transaction=True)


def at_once(provider, *acts):
    """How many of them were not refused."""
    barrier = Barrier(len(acts))

    def perform(act):
        try:
            with provider_scope(provider):
                barrier.wait()
                act()
        except Refused:
            return False
        finally:
            connection.close()
        return True

    with ThreadPoolExecutor(len(acts)) as pool:
        return sum(pool.map(perform, acts))


def issuing(actor, run):
    return lambda: issue_run(actor, Run.objects.get(pk=run.pk))


def sequences():
    assert find_disagreements() == []
    return sorted(Invoice.objects.values_list("sequence", flat=True))


def test_double_clicks_and_rival_runs_issue_and_mail_each_invoice_once(provider, analyst, approver, mailoutbox):
    put_simple_month(provider)
    for expected in ([1, 2, 3], [1, 2, 3, 4, 5, 6]):
        one, other = approved(analyst, approver), approved(analyst, approver)
        assert at_once(provider, issuing(analyst, one), issuing(approver, one), issuing(approver, other)) == 1
        assert (sequences(), len(mailoutbox)) == (expected, len(expected))
        correct_alder(provider, 120)


def test_releases_and_reissues_at_once_each_act_once_and_leave_no_gap(provider, analyst, approver):
    put_simple_month(provider)
    run = approved(analyst, approver)
    hold = hold_invoice(analyst, run, make_customer(), reason="Meter")
    birch = issue_run(analyst, run)[0]
    acts = [lambda: release_hold(analyst, hold), lambda: cancel_and_reissue(analyst, birch, reason="Address")]
    assert at_once(provider, *acts, *acts) == 2
    assert sequences() == [1, 2, 3, 4, 5]


def test_workers_given_the_same_batch_mail_each_invoice_once(provider, analyst, approver, mailoutbox, monkeypatch):
    put_simple_month(provider)
    monkeypatch.setattr("billing.invoices.actions.documents.numbering.DISPATCHES", Mock())
    issue_run(analyst, approved(analyst, approver))
    at_once(provider, *[lambda: tasks.send_batch(provider.pk)] * 3)
    assert sorted(message.to[0] for message in mailoutbox) == [
        "ap@alder.example",
        "ap@birch.example",
        "ap@cedar.example",
    ]


def test_batches_made_at_once_feed_each_line_once(provider, analyst, approver, unprinted):
    put_simple_month(provider)
    change_provider(analyst, approver, default_billing="fed")
    issue_run(analyst, approved(analyst, approver))
    assert at_once(provider, *[lambda: make_batch(analyst)] * 2, lambda: make_batch(approver)) == 1
    assert list(BillingBatch.objects.values_list("number", "statement_count", "total_cents")) == [(1, 3, 120_000)]
