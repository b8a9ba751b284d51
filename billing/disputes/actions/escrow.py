"""Disputed money that is held apart, and where it goes at the outcome."""

from datetime import date, datetime

from django.utils import timezone

from billing.disputes.actions.notices import tell_customer
from billing.disputes.actions.thread import add_message, clean_key
from billing.disputes.models import Dispute, EscrowEntry, Message
from billing.disputes.queries.billed import latest_reissue
from billing.disputes.queries.escrow import held_cents, unpaid_cents, why_no_escrow
from billing.disputes.queries.visibility import is_customer
from billing.receivables.actions.checks import check_past, clean_reference
from billing.receivables.actions.payments import record_payment
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.access.tenancy import provider_lock
from customers.errors import Refused, refuse_for
from customers.platform.activity import log, snapshot
from customers.values.dates import show_day, show_long_day
from customers.values.units import show_money

Kind = EscrowEntry.Kind


def record_escrow(
    actor: Actor,
    dispute: Dispute,
    amount_cents: int,
    *,
    entry_date: date | None = None,
    reference: str = "",
    once_key: str = "",
    now: datetime | None = None,
) -> EscrowEntry:
    """Positive is paid into escrow. Negative is returned to the customer, which also undoes a mistake."""
    actor.require(Right.EDIT)
    now = now or timezone.now()
    entry = EscrowEntry(
        dispute=dispute,
        kind=Kind.DEPOSIT if amount_cents > 0 else Kind.RETURN,
        amount_cents=amount_cents,
        entry_date=entry_date or actor.provider.local_date(now),
        reference=clean_reference(reference),
        once_key=clean_key(once_key),
        recorded_by=actor.user,
        recorded_at=now,
    )
    check_past(actor.provider, entry.entry_date, "entry_date")
    with provider_lock(actor.provider):
        dispute.refresh_from_db()
        if once_key and (same := dispute.escrow_entries.filter(once_key=once_key, amount_cents=amount_cents).first()):
            return same
        _check_entry(dispute, entry)
        entry.save()
        text = _describe(entry)
        add_message(actor, dispute, Message.Kind.ESCROW, text, now=now)
        tell_customer(dispute, "Escrow has been recorded", text)
        log(actor, "dispute.escrow", f"{dispute}: {text}", subject=dispute, after=snapshot(entry))
    return entry


def empty_escrow(actor: Actor, dispute: Dispute, *, now: datetime) -> list[str]:
    """Pay the invoice with what was not upheld and is still unpaid, and return the rest. Says what was done.

    Call it under the provider's lock, on a dispute that has just been decided.
    """
    if not (held := held_cents(dispute)):
        return []
    today = actor.provider.local_date(now)
    released = min(held, dispute.amount_cents - dispute.upheld_cents, unpaid_cents(dispute))
    entries = []
    if released:
        payment = record_payment(
            Actor.system(actor.provider, "portal") if is_customer(actor) else actor,
            dispute.customer,
            released,
            paid_date=today,
            invoice=latest_reissue(dispute.invoice),
            reference=f"Escrow of {str(dispute).lower()}",
        )
        entries.append(EscrowEntry(kind=Kind.RELEASE, amount_cents=-released, payment=payment))
    if held > released:
        entries.append(EscrowEntry(kind=Kind.RETURN, amount_cents=released - held))
    for entry in entries:
        entry.dispute, entry.entry_date, entry.recorded_by, entry.recorded_at = dispute, today, actor.user, now
        entry.save()
    return [_describe(entry) for entry in entries]


def _check_entry(dispute: Dispute, entry: EscrowEntry) -> None:
    refuse_for(why_no_escrow(dispute))
    if not dispute.is_open:
        raise Refused(f"{dispute} is closed, so nothing can be held for it.")
    held, cents, last = held_cents(dispute), entry.amount_cents, dispute.escrow_entries.last()
    if not cents:
        raise Refused("The amount cannot be zero.", field="amount_cents")
    if entry.entry_date < (first_date := last.entry_date if last else dispute.opened_date):
        since = "the last entry" if last else "the dispute"
        raise Refused(f"The date cannot be before {since}, of {show_day(first_date)}.", field="entry_date")
    if held + cents < 0:
        raise Refused(f"Only {show_money(held)} is held.", field="amount_cents")
    if cents > 0 and held + cents > (most := min(dispute.amount_cents, unpaid_cents(dispute))):
        fault = f"Only {show_money(most)} is both disputed and unpaid, and {show_money(held)} is already held."
        raise Refused(fault, field="amount_cents")


def _describe(entry: EscrowEntry) -> str:
    amount = show_money(abs(entry.amount_cents))
    if entry.kind == Kind.DEPOSIT:
        return f"{amount} was paid into escrow on {show_long_day(entry.entry_date)}."
    if entry.kind == Kind.RELEASE:
        return f"{amount} is released from escrow as a payment of {latest_reissue(entry.dispute.invoice)}."
    return f"{amount} is returned from escrow to {entry.dispute.customer.name}."
