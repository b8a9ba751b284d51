from collections.abc import Iterator

from django.urls import reverse

from billing.console.queries.changes.change import ChangedInput, paired, tell_change
from billing.settlement.manifest import FrozenEvent
from billing.settlement.models import Event
from customers.values.months import MonthHours
from customers.values.units import show_mwh


def compare_events(
    before: list[FrozenEvent], after: list[FrozenEvent], hours: MonthHours, resource: str = ""
) -> Iterator[tuple[str, ChangedInput]]:
    """Each event that settles differently, with its kind. A new wording of its reason moves nobody."""
    for old, new, event in paired({event.id: event for event in before}, {event.id: event for event in after}):
        was, now = (_describe(state, hours) if state else "" for state in (old, new))
        if old and new and (was, old.kind) == (now, new.kind):
            continue
        spans = [hours.mask(range(state.start, state.stop)) for state in (old, new) if state]
        yield (
            event.kind,
            ChangedInput(
                subject=f"{Event.Kind(event.kind).label}{f' for {resource}' if resource else ''}",
                what=tell_change(was, now),
                url=reverse("settlement:events", args=[hours.month]),
                hours=spans[0] | spans[-1],
            ),
        )


def _describe(event: FrozenEvent, hours: MonthHours) -> str:
    quantity = "" if event.hourly_kwh is None else f" at {show_mwh(event.hourly_kwh)} MWh each hour"
    return hours.describe(range(event.start, event.stop)) + quantity
