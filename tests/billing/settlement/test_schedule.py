from datetime import date

import pytest

from billing.settlement.actions.schedule import start_due_month_end
from billing.settlement.models import IssuedRun, Run
from tests.billing.settlement.steps import completed
from tests.factories import put_meter, put_simple_month, run_jobs


@pytest.fixture(autouse=True)
def june_is_due_on_the_third(provider):
    provider.month_end_day = 3
    provider.save()
    put_simple_month(provider)


def test_month_end_starts_once_on_its_day_and_stops_at_drafts(provider):
    start_due_month_end(provider, date(2025, 7, 2))
    assert not Run.objects.exists()

    start_due_month_end(provider, date(2025, 7, 3))
    completed(Run.objects.get())
    start_due_month_end(provider, date(2025, 7, 4))

    assert Run.objects.get().drafts.count() == 3
    assert not IssuedRun.objects.exists()


def test_staff_are_told_once_what_blocks_it_and_it_starts_when_that_is_fixed(provider, analyst, auditor, mailoutbox):
    put_meter(provider, "BIRCH-LOAD", at={3: None})

    start_due_month_end(provider, date(2025, 7, 3))
    start_due_month_end(provider, date(2025, 7, 3))
    run_jobs()

    [mail] = mailoutbox
    assert mail.to == [analyst.user.email]
    assert "BIRCH-LOAD: no meter value in Jun 1, 2025 HE04." in mail.body
    assert not Run.objects.exists()

    put_meter(provider, "BIRCH-LOAD", at={3: 150})
    start_due_month_end(provider, date(2025, 7, 5))

    assert Run.objects.get().month == "2025-06"


def test_staff_who_can_no_longer_sign_in_are_not_told(provider, analyst, administrator, mailoutbox):
    analyst.user.is_active = False
    analyst.user.save()
    put_meter(provider, "BIRCH-LOAD", at={3: None})

    start_due_month_end(provider, date(2025, 7, 3))
    run_jobs()

    assert [mail.to for mail in mailoutbox] == [[administrator.user.email]]
