from collections.abc import Iterable
from decimal import Decimal

from billing.intake.actions.tables.base import RecordTable
from billing.intake.actions.tables.columns import Choice, Code, Column, Instant, Scaled, Text
from billing.settlement.models import Event
from customers.fields import KwhField
from customers.models import Resource


class EventTable(RecordTable):
    model, slug, title = Event, "events", "Events"
    about = "Approved directives, spills, intentional deviations, constraints and return energy."
    key_columns, subject_column = ("type", "resource", "start", "end"), "resource"
    quantity_column, limits_added = "mwh", True
    example = {
        "type": "directive",
        "start": "2025-06-03T14:00-07:00",
        "end": "2025-06-03T16:00-07:00",
        "mwh": Decimal("-2.5"),
        "authority": "System dispatcher",
        "note": "Line outage",
    }

    type = Column("kind", Choice(Event.Kind), f"{', '.join(Event.Kind.values)}.", required=True)
    resource = Column("resource", Code(Resource), "The resource's code. Blank for a spill or a constraint.")
    start = Column("starts_at", Instant(), "Such as 2025-06-03T14:00-07:00; local time if no offset.", required=True)
    end = Column("ends_at", Instant(), "The moment that it ended.", required=True)
    mwh = Column("hourly_kwh", Scaled(KwhField), "Signed MWh each hour, for return energy or a directive.")
    authority = Column("authority", Text(), "Who gave a directive.")
    note = Column("reason", Text(), "The reason.")

    def records(self) -> Iterable[Event]:
        return Event.objects.filter(status=Event.Status.APPROVED).select_related("resource").order_by("starts_at", "pk")
