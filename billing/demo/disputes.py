"""What the demo's customer has asked for in the portal."""

from datetime import datetime, timedelta

from django.core.files.base import ContentFile
from django.utils import timezone

from billing.demo.people import PORTAL_CUSTOMER, email_of
from billing.demo.story import Story
from billing.disputes.actions.assigning import assign_dispute
from billing.disputes.actions.deciding import decide_dispute
from billing.disputes.actions.linking import link_credit
from billing.disputes.actions.opening import open_dispute
from billing.disputes.actions.thread import post_message
from billing.disputes.models import Dispute
from billing.disputes.queries.hours import HourKey, find_hours
from billing.disputes.queries.limits import find_limit
from billing.invoices.models import Charge, Invoice
from billing.settlement.actions.returns import request_return_energy
from customers.access.actors import Actor
from customers.access.roles import Role
from customers.actions.members import add_member
from customers.models import Customer, Member, Resource
from customers.values.months import DAY, Month


def add_disputes(story: Story, *, misread: range, estimated: range) -> None:
    """One upheld and credited by the first month's resettlement, and one open on the second month's estimate."""
    customer = Actor.of(Member.objects.get(user__email=email_of(Role.CUSTOMER)), "portal")
    _uphold_misread_meter(story, customer, misread)
    _question_estimate(story, customer, estimated)


def add_return_request(story: Story) -> None:
    """The demo's customer user also works for a generator here, which has energy accounts."""
    ginkgo = Customer.objects.get(code="GINKGO")
    member = add_member(
        Actor.system(story.provider), email=email_of(Role.CUSTOMER), name="", password=None, customers=[ginkgo]
    )
    day = story.today + 3 * DAY
    hours = story.hours(Month.of(day))
    morning = hours.of_dates(day, day)[8:12]
    request_return_energy(
        Actor.of(member, "portal"),
        customer=ginkgo,
        resource=Resource.objects.get(code="GINKGO-GAS"),
        starts_at=hours.start_of(morning.start),
        ends_at=hours.start_of(morning.stop),
        hourly_kwh=3_000,
        reason="Returning what the unit fell short during its restart",
    )


def _uphold_misread_meter(story: Story, customer: Actor, positions: range) -> None:
    month = story.months[0]
    invoice, hours = _mill_hours(month, positions)
    overbilled = Charge.objects.get(customer=invoice.customer, month=month, kind=Charge.Kind.DIFFERENCE)
    dispute = open_dispute(
        customer,
        invoice,
        reason="The mill's meter reads about 30% above our own check meter in these six hours. Please test it.",
        amount_cents=_within_limit(-overbilled.amount_cents, invoice, hours, story.after(month, 16)),
        hours=hours,
        files=[check_meter_file(story, month, positions)],
        now=story.after(month, 16),
    )
    assign_dispute(story.analyst, dispute, owner=story.analyst.user, deadline_date=dispute.deadline_date)
    post_message(story.analyst, dispute, "Thank you. A meter test is booked.", now=story.after(month, 17))
    reason = "The test found a loose connection. The six hours are corrected, and the month is settled again."
    decide_dispute(story.analyst, dispute, Dispute.Status.UPHELD, reason=reason, now=story.after(month, 45))
    link_credit(story.analyst, dispute, overbilled.billed.invoice, now=story.after(month, 45))


def _question_estimate(story: Story, customer: Actor, positions: range) -> None:
    month, opened_at = story.months[1], timezone.now() - timedelta(days=9)
    invoice, hours = _mill_hours(month, positions)
    dispute = open_dispute(
        customer,
        invoice,
        reason="These three hours were billed on an estimate. A paper machine was down, so we drew less.",
        amount_cents=_within_limit(30_000, invoice, hours, opened_at),
        hours=hours,
        now=opened_at,
    )
    assign_dispute(story.analyst, dispute, owner=story.analyst.user, deadline_date=dispute.deadline_date)
    answer = "The meter lost its connection that night, so we interpolated. Can you send your own readings?"
    post_message(story.analyst, dispute, answer, now=opened_at + DAY)
    note = "Metering may still recover the hours from the meter's memory. Ask before deciding."
    post_message(story.analyst, dispute, note, internal=True, now=opened_at + 2 * DAY)
    readings = [check_meter_file(story, month, positions, percent=95)]
    post_message(customer, dispute, "Here is our check meter's log.", files=readings, now=opened_at + 6 * DAY)


def _within_limit(cents: int, invoice: Invoice, hours: list[HourKey], now: datetime) -> int:
    """The figures differ from month to month, and an invoice may net to almost nothing."""
    return min(cents, find_limit(invoice, now=now, hours=find_hours(invoice, hours)).left_cents)


def _mill_hours(month: Month, positions: range) -> tuple[Invoice, list[HourKey]]:
    invoice = Invoice.objects.get(customer__code=PORTAL_CUSTOMER, month=month, kind=Invoice.Kind.MONTHLY)
    mill = Resource.objects.get(code="ALDER-MILL")
    return invoice, [HourKey(invoice.run_id or 0, mill.pk, position) for position in positions]


def check_meter_file(story: Story, month: Month, positions: range, percent: int = 100) -> ContentFile:
    kwh, hours = story.values(month)["meter"]["ALDER-MILL"], story.hours(month)
    rows = [f"{hours.label(position)},{kwh[position] * percent // 100}" for position in positions]
    return ContentFile("\n".join(["hour,kwh", *rows, ""]).encode(), name="check-meter.csv")
