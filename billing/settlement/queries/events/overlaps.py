"""Events of one kind and resource that share hours, and what settlement makes of them."""

from collections import defaultdict
from collections.abc import Sequence

from billing.settlement.models import Event
from billing.settlement.queries.events.periods import describe_period
from customers.models import Provider

MOST_NAMED = 3


class Overlaps:
    """Reads the approved events around some others in one query."""

    def __init__(self, provider: Provider, events: Sequence[Event]) -> None:
        self.provider, self.around = provider, defaultdict[tuple[int | None, str], list[Event]](list)
        if own := [event for event in events if event.resource_id and event.traits.directions]:
            for other in Event.objects.filter(
                resource__in={event.resource_id for event in own},
                status=Event.Status.APPROVED,
                starts_at__lt=max(event.ends_at for event in own),
                ends_at__gt=min(event.starts_at for event in own),
            ).order_by("starts_at", "pk"):
                self.around[other.resource_id, other.kind].append(other)

    def describe(self, event: Event) -> list[str]:
        if not event.traits.directions or event.status == Event.Status.REFUSED:
            return []
        others = [
            other
            for other in self.around[event.resource_id, event.kind]
            if other.pk != event.pk and other.starts_at < event.ends_at and other.ends_at > event.starts_at
            # An exact repeat has a rule of its own.
            if (other.span, other.hourly_kwh) != (event.span, event.hourly_kwh)
        ]
        return [self._say(event, other) for other in others[:MOST_NAMED]]

    def _say(self, event: Event, other: Event) -> str:
        covers = other.traits.describe(other.hourly_kwh)
        is_whole = None in (event.hourly_kwh, other.hourly_kwh)
        outcome = "the whole deviation is directed" if is_whole else "their quantities add up"
        period = describe_period(self.provider, other)
        return (
            f"This overlaps another, of {period}: {covers[:1].lower()}{covers[1:]}. In the hours they share, {outcome}."
        )


def describe_overlaps(provider: Provider, event: Event) -> list[str]:
    return Overlaps(provider, [event]).describe(event)
