"""Use cases for pass-throughs and audit adjustments."""

from billing.settlement.models import Adjustment
from customers.access.actors import Actor
from customers.actions.checking import Way
from customers.actions.records import enter_record


def enter_adjustment(actor: Actor, adjustment: Adjustment) -> Adjustment:
    """Save one that comes singly, where a zero or a twin is a slip."""
    enter_record(actor, adjustment, Way.TABLE)
    return adjustment


def save_adjustment(actor: Actor, adjustment: Adjustment, *, reason: str = "") -> Adjustment:
    enter_record(actor, adjustment, Way.PROGRAM, reason=reason)
    return adjustment
