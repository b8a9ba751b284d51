from collections import defaultdict
from collections.abc import Hashable, Iterable
from functools import cached_property
from typing import Any

from billing.folders.actions.tables.base import RecordTable
from billing.folders.actions.tables.columns import Choice, Code, Column, Instant, Scaled, Text
from billing.settlement.actions.events import save_event
from billing.settlement.models import Event
from customers.fields import KwhField
from customers.models import Resource


class EventTable(RecordTable):
    """Several events can share a key, and they add up, so each stored one answers to one row at most."""

    model, slug, title = Event, "events", "Events"
    about = "Approved directives, spills, intentional deviations, constraints and return energy."
    key_columns, subject_column = ("type", "resource", "start", "end"), "resource"

    type = Column("kind", Choice(Event.Kind), f"{', '.join(Event.Kind.values)}.", required=True)
    resource = Column("resource", Code(Resource), "The resource's code. Blank for a spill or a constraint.")
    start = Column("starts_at", Instant(), "Such as 2025-06-03T14:00-07:00; local time if no offset.", required=True)
    end = Column("ends_at", Instant(), "The moment that it ended.", required=True)
    mwh = Column("hourly_kwh", Scaled(KwhField), "Signed MWh each hour, for return energy or a directive.")
    authority = Column("authority", Text(), "Who gave a directive.")
    note = Column("reason", Text(), "The reason.")

    def records(self) -> Iterable[Event]:
        return Event.objects.filter(status=Event.Status.APPROVED).select_related("resource").order_by("starts_at", "pk")

    @cached_property
    def _unmatched(self) -> dict[Hashable, list[Event]]:
        alike = defaultdict(list)
        for event in self.records():
            alike[RecordTable.key(self, event)].append(event)
        return alike

    def key(self, record: Event) -> Hashable:
        return object()  # equal to no other row's

    def find(self, wanted: Event) -> list[Event] | None:
        return self._unmatched.get(super().key(wanted))

    def saves_in_bulk(self, row_count: int) -> bool:
        return False

    def save(self, record: Event) -> None:
        save_event(self.actor, record)

    def get_instance(self, instance_loader: Any, row: dict[str, Any]) -> Event | None:
        if not (alike := self._unmatched and self.find_row(row)):
            return None
        try:
            kwh = self.fields["mwh"].clean(row, spelling=self.spelling)
        except ValueError:
            return None
        event: Event = next((event for event in alike if event.hourly_kwh == kwh), alike[0])
        alike.remove(event)
        return event
