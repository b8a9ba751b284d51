"""What an administrator, an analyst and an auditor have left about."""

import io

from billing.api.actions.tokens import add_service_account, create_token
from billing.audit.actions.exports import request_export
from billing.audit.actions.verifying import request_verification
from billing.demo.series.hourly_data import write_file
from billing.demo.story import Story
from billing.folders.actions.bundles.requests import request_bundle
from billing.intake.actions.uploads.receiving import receive_file
from billing.intake.models import Profile
from billing.settlement.models import Run
from customers.access.roles import Role
from customers.actions.invitations import invite
from customers.actions.records import save_record
from customers.models import Series

REVISED_HOURS = range(11 * 24 + 13, 11 * 24 + 17)


def add_access(story: Story) -> None:
    administrator = story.staff[Role.ADMINISTRATOR]
    invite(administrator, email=f"new.analyst@{story.utility.slug}.example", roles=[Role.ANALYST])
    account = add_service_account(administrator, name="Meter data system", roles=[Role.ANALYST])
    create_token(administrator, account, name="Nightly readings")


def audit(story: Story) -> None:
    auditor, first = story.staff[Role.AUDITOR], story.months[0]
    request_export(auditor, "invoices", first, story.months[-1])
    request_bundle(auditor, Run.objects.get(month=first, issue__isnull=False))
    request_verification(auditor)


def leave_file_waiting(story: Story, meter: str) -> None:
    """Revised readings, under a saved profile, for a month that is issued."""
    meters = dict(Series.objects.filter(kind=Series.Kind.METER).values_list("name", "pk"))
    profile = save_record(story.analyst, Profile(name="Meter vendor", mapping=meters))
    month = story.months[-1]
    kwh = story.values(month)["meter"][meter]
    revised = {meter: {position: kwh[position] + 1_250 for position in REVISED_HOURS}}
    receive_file(story.analyst, io.BytesIO(write_file(story.hours(month), "meter", revised)), "revised.csv", profile)
