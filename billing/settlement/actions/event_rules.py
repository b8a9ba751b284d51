"""The rules that keep an event with the customer whose it is. `EventRules` applies them."""

from collections.abc import Iterator

from billing.settlement.models import Event
from billing.settlement.queries.events.holders import Holders
from customers.actions.checking import Fault, Way


def find_customer_id(holders: Holders, event: Event, stored: Event | None) -> int | None:
    """Once known it stays, unless the event is moved to another resource."""
    if not event.traits.personal:
        return None
    kept = stored.customer_id if stored and stored.resource_id == event.resource_id else None
    return event.requested_for_id or kept or holders.sole_customer_id(event)


def holder_faults(holders: Holders, event: Event, stored: Event | None) -> Iterator[Fault]:
    if stored and stored.requested_for_id:
        if stored.resource_id != event.resource_id:
            yield Fault("resource", "A customer's request stays on the resource that it was made for.", Way.PROGRAM)
        if stored.reason != event.reason:
            yield Fault("reason", "This is the customer's own note. Put yours with the decision.", Way.TABLE)
    if not event.traits.personal or (stored and (stored.resource_id, *stored.span) == (event.resource_id, *event.span)):
        return
    if stored and event.requested_for_id and not holders.holds_throughout(event.requested_for_id, event):
        yield Fault("starts_at", f"{event.requested_for} does not hold this resource in all of these hours.")
    elif stored and (why := holders.why_stranded(event)):
        yield Fault("starts_at", f"{why} Enter the new holder's on its own.")
    elif not event.customer_id and (names := sorted({str(each.customer) for each in holders.during(event)})):
        message = f"{' and '.join(names)} each hold {event.resource} in some of these hours. Enter one for each."
        yield Fault("ends_at", message, Way.API)
