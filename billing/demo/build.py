"""Builds the demo through the same use cases as the screens."""

from collections.abc import Callable
from datetime import date

from billing.demo.cast import UTILITIES
from billing.demo.happenings import add_adjustments, add_events
from billing.demo.hourly_data import add_hourly_data
from billing.demo.master_data import add_master_data, make_provider
from billing.demo.months import choose_months
from billing.demo.people import add_customer_user, add_staff, add_users
from billing.settlement.runs import start_month_end
from billing.settlement.terminal import wait_for
from customers.roles import Role
from customers.tenancy import provider_scope


def build_demo(today: date, report: Callable[[str], None]) -> None:
    """Needs a worker running."""
    add_users()
    months = choose_months(today)
    for utility in UTILITIES:
        provider = make_provider(utility, months[0])
        with provider_scope(provider):
            staff = add_staff(provider)
            analyst = staff[Role.ANALYST]
            add_master_data(staff[Role.ADMINISTRATOR], utility, months[0])
            add_customer_user()
            add_adjustments(analyst, months[1])
            for month in months:
                report(f"{utility.name}: {month.label}")
                add_hourly_data(analyst, utility, month)
                add_events(analyst, month)
                wait_for(start_month_end(analyst, month), show=False)
