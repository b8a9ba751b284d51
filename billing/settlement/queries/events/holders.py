"""Whose an event is. Some kinds are one customer's own, and never pass with the resource to its next holder."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date

from billing.settlement.models import Event
from billing.settlement.queries.events.periods import first_and_last_dates
from billing.settlement.queries.problems import Problem
from customers.models import Provider
from customers.values.dates import show_day
from tariffs.models import Agreement


class Holders:
    """Who holds the resources of some events, read in one query."""

    def __init__(self, provider: Provider, events: Iterable[Event]) -> None:
        self.provider = provider
        self._agreements: dict[int | None, list[Agreement]] = defaultdict(list)
        of_resources = Agreement.objects.filter(resource__in={event.resource_id for event in events} - {None})
        for agreement in of_resources.select_related("tariff", "customer"):
            self._agreements[agreement.resource_id].append(agreement)

    def during(self, event: Event, first_date: date = date.min, last_date: date = date.max) -> list[Agreement]:
        """The agreements in force in the event's hours, or in those of them that lie within these dates."""
        own_first, own_last = first_and_last_dates(self.provider, event)
        first_date, last_date = max(first_date, own_first), min(last_date, own_last)
        return [
            each
            for each in self._agreements[event.resource_id]
            if max(each.start_date, first_date) <= min(each.end_date or last_date, last_date)
        ]

    def sole_customer_id(self, event: Event) -> int | None:
        customer_ids = {each.customer_id for each in self.during(event)}
        return customer_ids.pop() if len(customer_ids) == 1 else None

    def holds_throughout(self, customer_id: int | None, event: Event) -> bool:
        first_date, last_date = first_and_last_dates(self.provider, event)
        # A resource's agreements never overlap, so counting their days is enough.
        days = sum(
            (min(each.end_date or last_date, last_date) - max(each.start_date, first_date)).days + 1
            for each in self.during(event)
            if each.customer_id == customer_id
        )
        return days > (last_date - first_date).days

    def why_stranded(self, event: Event, first_date: date = date.min, last_date: date = date.max) -> str | None:
        """Set if another customer than the event's own holds the resource in any of its hours."""
        others = [each for each in self.during(event, first_date, last_date) if each.customer_id != event.customer_id]
        if not (event.customer_id and others):
            return None
        holds = f"{others[0].customer} holds {event.resource} from {show_day(others[0].start_date)}"
        return f"This {event.traits.noun} belongs to {event.customer}, but {holds}."


def way_out(event: Event) -> str:
    if event.requested_for_id:
        return "Refuse the request, change its hours, or correct the agreements."
    return "Change its hours, correct the agreements, or delete it and enter it again for the new holder."


def find_stranded(provider: Provider, events: list[Event], first_date: date, last_date: date) -> dict[int, Problem]:
    """By event id: those that would be settled, within these dates, for a customer whose they are not."""
    owned = [event for event in events if event.customer_id]
    holders, problems = Holders(provider, owned), {}
    for event in owned:
        if why := holders.why_stranded(event, first_date, last_date):
            day = show_day(provider.local_date(event.starts_at))
            message = f"{event.traits.noun} of {day} cannot be settled. {why} {way_out(event)}"
            problems[event.pk] = Problem(kind="event", subject=str(event.resource), message=message, event_id=event.pk)
    return problems
