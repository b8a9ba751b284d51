"""Use cases for return energy: a customer requests it, and staff approve or refuse."""

from datetime import datetime

from billing.settlement.actions.return_notices import tell_of_request
from billing.settlement.models import Event
from billing.settlement.queries.events.effects import Effects
from billing.settlement.queries.events.holders import Holders
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.access.tenancy import provider_lock
from customers.actions.checking import Way, require_sound
from customers.actions.records import delete_record, save_record
from customers.errors import NotAllowed, Refused, refuse_for
from customers.models import Customer, Provider, Resource


def request_return_energy(
    actor: Actor,
    *,
    customer: Customer,
    resource: Resource,
    starts_at: datetime,
    ends_at: datetime,
    hourly_kwh: int,
    reason: str = "",
) -> Event:
    """`hourly_kwh` is positive when the customer gives energy back. Nothing settles until it is approved."""
    _require_user_of(actor, customer.pk)
    request = Event(
        kind=Event.Kind.RETURN_ENERGY,
        status=Event.Status.REQUESTED,
        resource=resource,
        starts_at=starts_at,
        ends_at=ends_at,
        hourly_kwh=hourly_kwh,
        reason=reason,
        requested_for=customer,
        requested_by=actor.user,
        asked_starts_at=starts_at,
        asked_ends_at=ends_at,
        asked_hourly_kwh=hourly_kwh,
    )
    with provider_lock(actor.provider):
        require_sound(actor, request, Way.PROGRAM)
        # First, so that no later message speaks of another owner's events or tariff.
        _require_held(actor.provider, request)
        require_sound(actor, request, Way.FORM)
        effect = Effects(actor.provider, [request]).of(request)
        if effect.idle:
            raise Refused(effect.idle[0], field="resource")
        if effect.issued:
            raise Refused("Some of these hours are in a month that has been invoiced.", field="first_date")
        save_record(actor, request, right=Right.PORTAL)
        tell_of_request(actor, request, "received", reason)
    return request


def withdraw_return_request(actor: Actor, request: Event) -> None:
    _require_user_of(actor, request.requested_for_id)
    with provider_lock(actor.provider):
        stored = _reload(request)
        if stored.status != Event.Status.REQUESTED:
            raise Refused(f"This request has already been {stored.status}.")
        delete_record(actor, stored, right=Right.PORTAL, reason="Withdrawn by the customer")
        tell_of_request(actor, stored, "withdrawn")


def decide_return_energy(actor: Actor, event: Event, *, approve: bool, note: str = "") -> Event:
    """Approve or refuse, or reverse a decision. `event.status` is the status that the person saw."""
    actor.require(Right.EDIT)
    status = Event.Status.APPROVED if approve else Event.Status.REFUSED
    with provider_lock(actor.provider):
        stored = _reload(event)
        if not stored.traits.requested:
            raise Refused("Only return energy is approved or refused.")
        if stored.status == status:
            return stored
        if stored.status != event.status:
            raise Refused(f"Someone has {stored.status} this since you opened it.")
        if not approve and not note.strip():
            raise Refused("Say why it is refused.", field="note")
        stored.status, stored.decision_note = status, note.strip()
        if approve:
            require_sound(actor, stored, Way.FORM)
            if stored.requested_for_id:
                _require_held(actor.provider, stored)
            refuse_for(Holders(actor.provider, [stored]).why_stranded(stored))
        save_record(actor, stored, reason=stored.decision_note)
        tell_of_request(actor, stored, status.value, stored.decision_note)
    return stored


def _reload(event: Event) -> Event:
    if stored := Event.objects.filter(pk=event.pk).first():
        return stored
    raise Refused("This event has been deleted.")


def _require_user_of(actor: Actor, customer_id: int | None) -> None:
    actor.require(Right.PORTAL)
    if customer_id not in actor.customer_ids:
        raise NotAllowed("You are not a user of this customer.")


def _require_held(provider: Provider, request: Event) -> None:
    if not Holders(provider, [request]).holds_throughout(request.requested_for_id, request):
        raise Refused(f"{request.requested_for} does not hold this resource in all of these hours.", field="resource")
