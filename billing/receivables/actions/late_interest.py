"""Charging late interest, and keeping its rates."""

from datetime import date, datetime

from django.utils import timezone

from billing.invoices.actions.documents.numbering import issue_document
from billing.invoices.actions.effects import carrying_out, check_shown
from billing.invoices.models import Invoice, InvoiceLine
from billing.invoices.queries.documents.items import Item
from billing.invoices.queries.documents.seals import describe_issued
from billing.receivables.actions.payments import key_of
from billing.receivables.models import InterestCharge, InterestWaiver, OpeningReceivable, WriteOff
from billing.receivables.queries.accruals import Accrual, work_out_interest
from billing.receivables.queries.balances import AccountItem
from billing.receivables.queries.effects import late_interest_effect, waiver_effect
from billing.receivables.queries.matching.facts import interest_once_key
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.access.tenancy import provider_lock
from customers.actions.reasons import clean_reason
from customers.actions.records import save_record
from customers.errors import Refused
from customers.platform.activity import log, snapshot
from customers.values.dates import show_long_day
from customers.values.units import show_money
from tariffs.interest import CLAUSE
from tariffs.models import InterestRate


def set_interest_rate(actor: Actor, quarter: str, rate_ppm: int) -> InterestRate:
    """Enter or correct a quarter's rate. 7.50% is 75,000."""
    with provider_lock(actor.provider):
        rate = InterestRate.objects.filter(quarter=quarter).first() or InterestRate(quarter=quarter)
        rate.rate_ppm = rate_ppm
        return save_record(actor, rate)


def charge_late_interest(
    actor: Actor,
    invoice: Invoice | OpeningReceivable,
    *,
    through_date: date | None = None,
    expected_cents: int | None = None,
    now: datetime | None = None,
    shown: str | None = None,
) -> Invoice:
    """Issue what has accrued and not yet been charged, or credit what was overcharged.

    `expected_cents` is what the person was shown. If the figure has moved since, nothing is issued.
    """
    actor.require(Right.ISSUE)
    now = now or timezone.now()
    today, key = actor.provider.local_date(now), key_of(invoice)
    if through_date and through_date > today:
        raise Refused("Interest cannot be charged for days that are still to come.", field="through_date")
    with provider_lock(actor.provider):
        if not (accrual := work_out_interest([key], through_date or today).get(key)):
            raise Refused("Only an amount owed by the customer bears late interest.")
        if accrual.fault or not accrual.due_cents:
            raise Refused(accrual.fault or explain_nothing_due(accrual))
        if expected_cents not in (None, accrual.due_cents):
            raise Refused(f"The interest is now {show_money(accrual.due_cents)}. Check the working, and charge again.")
        with carrying_out(late_interest_effect(accrual, today), shown):
            document = issue_document(
                actor,
                invoice.customer,
                Invoice.Kind.LATE_INTEREST,
                _list_lines(accrual),
                corrects=Invoice.objects.filter(pk=accrual.item.invoice_id or 0).first(),
                note=_write_note(accrual),
                once_key=interest_once_key(key, len(accrual.charged) + 1),
                now=now,
            )
        InterestCharge.objects.create(
            invoice=document, item_kind=key.kind, item_id=key.id, through_date=accrual.through_date
        )
        summary = f"Issued {document}: {show_money(document.total_cents)} of late interest on {accrual.item}"
        log(actor, "interest.charge", summary, subject=document, after=describe_issued([document]))
    return document


def give_up_interest(
    actor: Actor,
    invoice: Invoice | OpeningReceivable,
    *,
    reason: str,
    now: datetime | None = None,
    shown: str | None = None,
) -> InterestWaiver:
    """All late interest on it that has not been charged, now and later."""
    actor.require(Right.APPROVE)
    reason, key = clean_reason(reason, if_blank="Say why it is given up."), key_of(invoice)
    with provider_lock(actor.provider):
        if not (accrual := work_out_interest([key], actor.provider.local_date(now)).get(key)):
            raise Refused("Only an amount owed by the customer bears late interest.")
        if not accrual.can_be_given_up:
            raise Refused(accrual.fault or f"There is no interest left to charge on {accrual.item}.")
        check_shown(waiver_effect(accrual), shown)
        return store_waiver(actor, accrual.item, reason)


def store_waiver(actor: Actor, item: AccountItem, reason: str, write_off: WriteOff | None = None) -> InterestWaiver:
    waiver = InterestWaiver.objects.create(
        customer_id=item.customer_id,
        item_kind=item.key.kind,
        item_id=item.key.id,
        reason=reason,
        write_off=write_off,
        chosen_by=actor.user,
    )
    summary = f"Gave up the late interest on {item}"
    log(actor, "interest.waive", summary, subject=waiver.customer, reason=reason, after=snapshot(waiver))
    return waiver


def explain_nothing_due(accrual: Accrual) -> str:
    if accrual.charged:
        numbers = ", ".join(map(str, accrual.charged))
        return f"All interest through {show_long_day(accrual.through_date)} has already been charged, on {numbers}."
    if accrual.item.is_interest and not accrual.stretches and accrual.through_date > accrual.item.due_date:
        return "This interest compounds in the working of the invoice that it is for, until that is paid."
    return f"No interest has accrued on {accrual.item}."


def _list_lines(accrual: Accrual) -> list[Item]:
    kind = InvoiceLine.Kind.LATE_INTEREST
    return [
        *(Item(kind, stretch.description, stretch.interest_cents, clause=CLAUSE) for stretch in accrual.stretches),
        *(
            Item(kind, f"Already {'charged' if own.amount_cents > 0 else 'credited'} on {own}", -own.amount_cents)
            for own in accrual.charged
        ),
    ]


def _write_note(accrual: Accrual) -> str:
    item, through = accrual.item, show_long_day(accrual.through_date)
    if not accrual.stretches:
        return f"No interest is due on {item}, so what was charged is credited."
    end = (
        f"and paid in full on {through}" if accrual.paid_date == accrual.through_date else f"counted through {through}"
    )
    owed = show_money(item.amount_cents)
    if accrual.corrected_cents:
        owed += f" less {show_money(accrual.corrected_cents)} that was never owed"
    return (
        f"Interest on {item}, {owed}, due on {show_long_day(item.due_date)}, {end}. "
        "Unpaid interest joins the balance at each quarter's end, and a part payment goes to interest first."
    )
