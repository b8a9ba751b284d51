"""Use cases for pass-throughs and audit adjustments."""

from billing.settlement.models import Adjustment
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.access.tenancy import provider_lock
from customers.actions.records import save_record
from customers.errors import Refused

_IDENTITY = ("kind", "customer_id", "tariff_id", "amount_cents", "month", "instalments", "note")


def enter_adjustment(actor: Actor, adjustment: Adjustment) -> Adjustment:
    """Save one that comes singly, where a zero or a twin is a slip."""
    actor.require(Right.EDIT)
    if not adjustment.amount_cents:
        raise Refused("An amount of zero would bill nothing.", field="amount_cents")
    with provider_lock(actor.provider):
        twins = Adjustment.objects.filter(**{name: getattr(adjustment, name) for name in _IDENTITY})
        if twins.exclude(pk=adjustment.pk).exists():
            raise Refused(
                "This adjustment is already recorded. If it is a second one, give it its own note.", field="note"
            )
        return save_adjustment(actor, adjustment)


def save_adjustment(actor: Actor, adjustment: Adjustment, *, reason: str = "") -> Adjustment:
    with provider_lock(actor.provider):
        save_record(actor, adjustment, reason=reason)
        if actor.user:
            adjustment.entered_by.add(actor.user)
    return adjustment
