"""Taking back a payment, an opening receivable or a write-off."""

from datetime import date
from typing import TypeVar

from billing.receivables.actions.checks import check_past
from billing.receivables.actions.write_backs import following_write_offs
from billing.receivables.models import Entry, OpeningReceivable, WriteOff
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.access.tenancy import provider_lock
from customers.actions.reasons import clean_reason
from customers.errors import Refused
from customers.platform.activity import log, snapshot
from customers.values.dates import show_day

E = TypeVar("E", bound=Entry)


def right_to_reverse(entry: Entry) -> Right:
    return Right.APPROVE if isinstance(entry, WriteOff) else Right.EDIT


def reverse_entry(actor: Actor, entry: E, *, reason: str, reversed_date: date | None = None) -> E:
    """Add the opposite entry, which is returned. Whatever the first was set against is open again."""
    actor.require(right_to_reverse(entry))
    model, day = type(entry), reversed_date or actor.provider.local_date()
    reason = clean_reason(reason, if_blank="Say why it is reversed.")
    check_past(actor.provider, day, "reversed_date")
    if day < entry.entry_date:
        raise Refused(
            f"It cannot be reversed before its own date, {show_day(entry.entry_date)}.", field="reversed_date"
        )
    if entry.reverses_id:
        raise Refused("A reversal cannot itself be reversed. Record it afresh.")
    if getattr(entry, "adjusts_id", None):
        raise Refused("This follows from a correction or a payment, and cannot be reversed by itself.")
    with provider_lock(actor.provider):
        if model.objects.filter(reverses=entry).exists():
            raise Refused("This has already been reversed.")
        with following_write_offs(actor, [entry.customer_id]):
            reversal = model.objects.create(
                customer_id=entry.customer_id,
                amount_cents=-entry.amount_cents,
                entry_date=day,
                reference=entry.reference,
                note=reason,
                reverses_id=entry.pk,
                recorded_by=actor.user,
                **({"due_date": day} if isinstance(entry, OpeningReceivable) else {}),
            )
        summary = f"Reversed: {entry}, {entry.customer}"
        log(actor, f"{entry.item_kind}.reverse", summary, subject=entry, reason=reason, after=snapshot(reversal))
    return reversal
