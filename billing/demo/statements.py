"""An old system's statement to check, and a preliminary one that a customer has queried."""

import io
from collections.abc import Iterator
from datetime import timedelta

from django.conf import settings

from billing.demo.disputes import check_meter_file
from billing.demo.people import PORTAL_CUSTOMER, email_of
from billing.demo.story import Story
from billing.disputes.actions.publishing import USUAL_DAYS, publish_preliminary
from billing.disputes.actions.querying import open_query
from billing.disputes.queries.hours import HourKey
from billing.folders.actions.statement_checks import request_check
from billing.settlement.models import Run
from billing.settlement.queries.explaining.stored import read_services
from customers.access.actors import Actor
from customers.access.roles import Role
from customers.models import Member, Resource
from customers.platform.sheets.blocks import Row
from customers.platform.sheets.csv_files import write_csv
from customers.values.units import to_dollars, to_mwh, to_price

OLD_STATEMENT_FILE = "old-system-statement.csv"
HEADINGS = ("Resource", "Hour start", "Scheduled MWh", "Metered MWh", "Price", "Amount")


def check_old_statement(story: Story, run: Run, *, billed_as: Run) -> None:
    """The old system settled the month as a what-if does."""
    rows: Iterator[Row] = (
        (
            service.result.resource.code,
            run.hours.stamps[at],
            *(to_mwh(service.at(name, at)) for name in ("scheduled_kwh", "actual_kwh")),
            to_price(service.price[at]),
            to_dollars(service.amount_cents[at]),
        )
        for service in read_services(billed_as)
        for at in service.positions
    )
    write_csv(file := io.BytesIO(), HEADINGS, rows)
    (settings.HOME / OLD_STATEMENT_FILE).write_bytes(file.getvalue())
    request_check(story.analyst, run, file, OLD_STATEMENT_FILE)


def publish_and_query(story: Story, run: Run) -> None:
    publish_preliminary(story.analyst, run, last_query_date=story.today + timedelta(USUAL_DAYS))
    mill, positions = Resource.objects.get(code="ALDER-MILL"), range(5 * 24 + 9, 5 * 24 + 12)
    open_query(
        Actor.of(Member.objects.get(user__email=email_of(Role.CUSTOMER)), "portal"),
        run.drafts.get(customer__code=PORTAL_CUSTOMER),
        reason="Our check meter reads about 8% lower in these three hours. Could you look before you bill them?",
        hours=[HourKey(run.pk, mill.pk, position) for position in positions],
        files=[check_meter_file(story, run.month, positions, percent=92)],
    )
