"""Builds the demo through the same use cases as the screens."""

import time
from collections.abc import Callable
from datetime import datetime
from zoneinfo import ZoneInfo

from billing.audit.models import Export, Verification
from billing.demo.books import close_two_months
from billing.demo.cast import BASIN, CASCADE, HIGHLAND, MESA
from billing.demo.master_data import add_master_data, make_provider
from billing.demo.months import choose_months
from billing.demo.office.corrections import write_off
from billing.demo.office.records import add_access, audit
from billing.demo.payments import add_payments
from billing.demo.people import add_customer_users, add_staff, add_users
from billing.demo.stories import tell_basin, tell_cascade, tell_highland, tell_mesa
from billing.demo.story import Story
from billing.disputes.models import Notice, PreliminaryNotice
from billing.folders.models import Bundle, StatementCheck
from billing.intake.actions.checking import check_month
from billing.intake.models import Upload
from billing.invoices.models import Dispatch
from customers.access.roles import Role
from customers.access.tenancy import provider_scope
from customers.models import SeriesVersion

# Each utility, its story, and how many months before the others it went live.
STORIES = [(CASCADE, tell_cascade, 0), (HIGHLAND, tell_highland, 1), (MESA, tell_mesa, 0), (BASIN, tell_basin, 0)]


def build_demo(report: Callable[[str], None]) -> None:
    """Needs a worker running."""
    add_users()
    for utility, tell, head_start in STORIES:
        today = datetime.now(ZoneInfo(utility.timezone)).date()
        chosen = choose_months(today)
        months = chosen[0].plus(-head_start).through(chosen[-1])
        provider = make_provider(utility, months[0])
        with provider_scope(provider):
            staff = add_staff(provider)
            first_month = months[0].plus(-1) if utility is CASCADE else months[0]
            add_master_data(staff[Role.ADMINISTRATOR], utility, first_month)
            add_customer_users(provider)
            story = Story(utility, staff, months, today, report)
            tell(story)
            add_payments(story)
            if utility is CASCADE:
                close_two_months(story)
                write_off(story)
                add_access(story)
            report(f"{utility.name}: checking data and printing invoices")
            for month in set(SeriesVersion.objects.values_list("month", flat=True)):
                check_month(provider, month)
            _wait()
            if utility is MESA:
                audit(story)
                _wait()


def _wait() -> None:
    while _has_work_left():
        time.sleep(0.1)


def _has_work_left() -> bool:
    mail = (model.objects.filter(state="waiting", failure="") for model in (Dispatch, Notice, PreliminaryNotice))
    jobs = (model.active() for model in (StatementCheck, Export, Verification))
    files = Upload.objects.filter(state__in=Upload.BUSY), Bundle.objects.filter(state=Bundle.State.BUILDING)
    return any(rows.exists() for rows in (*mail, *jobs, *files))
