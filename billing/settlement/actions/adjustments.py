"""Use cases for pass-throughs and audit adjustments."""

from django.utils.text import capfirst

from billing.settlement.models import Adjustment
from billing.settlement.models.adjustments import MAX_NOTE
from billing.settlement.queries.instalments import Calendar, list_stranded
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.access.tenancy import provider_lock
from customers.actions.checking import Way
from customers.actions.records import enter_record
from customers.errors import Refused
from customers.values.months import Month


def enter_adjustment(actor: Actor, adjustment: Adjustment) -> Adjustment:
    """Save one that comes singly, where a zero or a twin is a slip."""
    enter_record(actor, adjustment, Way.TABLE)
    return adjustment


def save_adjustment(actor: Actor, adjustment: Adjustment, *, reason: str = "") -> Adjustment:
    enter_record(actor, adjustment, Way.PROGRAM, reason=reason)
    return adjustment


def carry_instalment(actor: Actor, fingerprint: str, month: Month) -> Adjustment:
    """Bill a listed instalment, whose own month was passed over, in the next open month as that was shown.

    It becomes an adjustment of its own, so that the months which billed the other instalments stay as they are.
    """
    actor.require(Right.EDIT)
    with provider_lock(actor.provider):
        listed = next((one for one in list_stranded(actor.provider, month) if one.fingerprint == fingerprint), None)
        if listed is None or Calendar(actor.provider, month).open_month != month:
            raise Refused("Nothing was saved: the list has changed since you opened it. Check it as it is now.")
        original, due_month = Adjustment.objects.get(pk=listed.adjustment_id), Month(listed.month)
        due = f"due in {due_month.label}"
        if original.instalments > 1:
            due = f"instalment {due_month.since(original.month) + 1} of {original.instalments}, {due}"
        stand_in = Adjustment(
            kind=original.kind,
            month=month,
            customer=original.customer,
            tariff=original.tariff,
            amount_cents=listed.due_cents,
            note=f"{original.note[: MAX_NOTE - len(due) - 3]} ({due})" if original.note else capfirst(due),
            stands_for=original,
            stands_for_month=due_month,
        )
        save_adjustment(actor, stand_in, reason=str(listed))
        stand_in.entered_by.add(*original.entered_by.all())
    return stand_in
