"""Use cases by which staff record events."""

from billing.settlement.models import Event
from customers.access.actors import Actor
from customers.actions.checking import Way
from customers.actions.records import enter_record, remove_record


def save_event(actor: Actor, event: Event) -> Event:
    """Add or change an event. A change never touches the decision on return energy."""
    enter_record(actor, event, Way.TABLE)
    return event


def delete_event(actor: Actor, event: Event, *, reason: str = "") -> None:
    remove_record(actor, Event(pk=event.pk), Way.TABLE, reason=reason)
