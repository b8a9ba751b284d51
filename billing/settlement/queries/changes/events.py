from collections.abc import Callable, Iterator

from django.urls import reverse

from billing.settlement.manifest import FrozenEvent
from billing.settlement.models import Event
from billing.settlement.queries.changes.change import (
    ChangedInput,
    Trail,
    name_hours,
    paired,
    tell_change,
    without_twins,
)
from customers.values.months import MonthHours
from customers.values.units import Bools, show_mwh

FIGURES = ("kind", "status", "resource_id", "starts_at", "ends_at", "hourly_kwh")


def compare_events(
    before: list[FrozenEvent],
    after: list[FrozenEvent],
    hours: MonthHours,
    counts_in: Callable[[str], Bools],
    resource: str = "",
) -> Iterator[tuple[str, ChangedInput]]:
    """Each event that settles differently, with its kind. `counts_in` gives the hours in which a kind has effect."""

    def span(event: FrozenEvent) -> Bools:
        return hours.mask(range(event.start, event.stop)) & counts_in(event.kind)

    def describe(event: FrozenEvent | None) -> str:
        if event is None:
            return ""
        quantity = "" if event.hourly_kwh is None else f" at {show_mwh(event.hourly_kwh)} MWh each hour"
        return name_hours(span(event), hours) + quantity

    if before == after:
        return
    sides = ([event for event in side if span(event).any()] for side in (before, after))
    left = without_twins(*sides, key=lambda event: (event.kind, event.hourly_kwh, span(event).tobytes()))
    for old, new, event in paired(*({(event.id, event.kind): event for event in side} for side in left)):
        yield (
            event.kind,
            ChangedInput(
                subject=f"{Event.Kind(event.kind).label}{f' for {resource}' if resource else ''}",
                what=tell_change(describe(old), describe(new)),
                url=reverse("settlement:events", args=[hours.month]),
                hours=span(old or event) | span(event),
                trails=[Trail(Event, {"id": event.id}, FIGURES)],
            ),
        )
