import pytest
from django.db import connection

from billing.invoices.actions.requesting import ISSUES, request_issue
from billing.invoices.models import Invoice
from customers.platform.links import provider_path
from tests.billing.invoices.steps import approved, correct_alder
from tests.customers.background.steps import breaking, outside_folds
from tests.factories import put_simple_month, run_jobs


@pytest.fixture
def large_run(provider, analyst, approver, settings):
    settings.CHUNK_RESOURCES = 1
    put_simple_month(provider)
    return approved(analyst, approver)


def test_a_large_issue_returns_at_once_and_a_worker_issues_each_invoice_once(provider, analyst, large_run, signed_in):
    client, page = signed_in(analyst), provider_path(provider, "console:issue", large_run.pk)
    shown = {"shown": client.get(page).context["form"].initial["shown"]}

    client.post(page, shown)
    waiting = client.post(page, shown, follow=True)

    assert "is being issued" in waiting.text
    assert not Invoice.objects.exists()

    run_jobs()

    assert sorted(Invoice.objects.values_list("sequence", "issued_by")) == [(n, analyst.user.pk) for n in (1, 2, 3)]
    assert client.get(page).url == provider_path(provider, "console:month", large_run.month)


def test_a_correction_before_the_worker_starts_stops_the_issue_and_says_why(provider, analyst, large_run, signed_in):
    request_issue(analyst, large_run)
    correct_alder(provider, 120)
    run_jobs()

    page = signed_in(analyst).get(provider_path(provider, "console:issue", large_run.pk))

    assert "Nothing was issued. Its inputs have changed" in page.text
    assert not Invoice.objects.exists()


def test_a_request_whose_task_was_lost_is_found_by_the_sweeper(provider, analyst, large_run, settings):
    request_issue(analyst, large_run)
    connection.run_on_commit.clear()
    settings.STALL_SECONDS = 0

    ISSUES.sweep(provider)
    run_jobs()

    assert Invoice.objects.count() == 3


def test_an_unexpected_error_fails_the_issue_with_its_cause(provider, analyst, large_run, signed_in, monkeypatch):
    monkeypatch.setattr("billing.invoices.actions.delivery.sending.Tray.queue", breaking(KeyError("surprise")))
    request_issue(analyst, large_run)
    run_jobs()

    page = signed_in(analyst).get(provider_path(provider, "console:issue", large_run.pk)).text

    assert "Nothing was issued. It stopped on an unexpected error." in page
    assert "KeyError" in page and "KeyError" not in outside_folds(page)
    assert not Invoice.objects.exists()
    assert "June 2025 could not be issued" in signed_in(analyst).get(provider_path(provider, "console:home")).text
