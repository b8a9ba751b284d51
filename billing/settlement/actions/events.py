"""Use cases by which staff record events."""

from datetime import timedelta

from billing.settlement.models import Event
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.access.tenancy import provider_lock
from customers.actions.records import delete_record, save_record
from customers.errors import Refused

# Anything longer is a mistyped year.
MAX_DAYS = 366
_IDENTITY = ("kind", "resource_id", "starts_at", "ends_at", "hourly_kwh")


def save_event(actor: Actor, event: Event) -> Event:
    """Add or change an event. A change never touches the decision on return energy."""
    actor.require(Right.EDIT)
    with provider_lock(actor.provider):
        if event.pk:
            stored = current_event(event)
            event.status, event.decision_note = stored.status, stored.decision_note
            if stored.requested_for_id and stored.resource_id != event.resource_id:
                raise Refused("A customer's request stays on the resource that it was made for.", field="resource")
        check_event(event)
        return save_record(actor, event)


def delete_event(actor: Actor, event: Event, *, reason: str = "") -> None:
    actor.require(Right.EDIT)
    with provider_lock(actor.provider):
        stored = current_event(event)
        if stored.requested_for_id:
            raise Refused("A customer's request is kept, so that they can see what became of it. Refuse it instead.")
        delete_record(actor, stored, reason=reason)


def current_event(event: Event) -> Event:
    """The row as it is now. Call it under the provider's lock."""
    if stored := Event.objects.filter(pk=event.pk).first():
        return stored
    raise Refused("This event has been deleted.")


def check_event(event: Event) -> None:
    if event.ends_at - event.starts_at > timedelta(days=MAX_DAYS, hours=1):
        raise Refused(f"An event can last up to {MAX_DAYS} days.", field="last_date")
    if event.hourly_kwh == 0:
        raise Refused("A quantity of zero would change nothing.", field="hourly_kwh")
    # Quantities add up, so a double click would move money.
    twins = Event.objects.filter(**{name: getattr(event, name) for name in _IDENTITY}).exclude(pk=event.pk)
    if event.status != Event.Status.REFUSED and twins.exclude(status=Event.Status.REFUSED).exists():
        raise Refused("This is already recorded, for the same hours. To add to it, change the one that is there.")
