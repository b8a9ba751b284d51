"""Use cases for pass-throughs and audit adjustments."""

from billing.settlement.models import Adjustment
from customers.actors import Actor
from customers.records import save_record
from customers.tenancy import provider_lock


def save_adjustment(actor: Actor, adjustment: Adjustment, *, reason: str = "") -> Adjustment:
    with provider_lock(actor.provider):
        save_record(actor, adjustment, reason=reason)
        if actor.user:
            adjustment.entered_by.add(actor.user)
    return adjustment
