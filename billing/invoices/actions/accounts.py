"""Closing an account whose agreement has ended with a balance.

`kwh` is the balance that the person saw, so that a stale page or a double click moves nothing.
"""

from datetime import datetime
from typing import Any

from django.utils import timezone

from billing.invoices.actions.documents.numbering import issue_document
from billing.invoices.actions.effects import carrying_out
from billing.invoices.models import AccountClosing, Invoice, InvoiceLine
from billing.invoices.queries.accounts.balances import balance_kwh
from billing.invoices.queries.documents.items import Item
from billing.invoices.queries.documents.seals import describe_issued
from billing.invoices.queries.effects.closings import (
    cash_out_effect,
    emptying_effect,
    transfer_effect,
    why_not_closable,
)
from billing.settlement.models import AccountEntry, EnergyAccount
from billing.settlement.queries.postings import Move
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.access.tenancy import provider_lock
from customers.actions.reasons import clean_reason
from customers.actions.revisions import raise_revision
from customers.errors import Refused, refuse_for
from customers.models import Resource
from customers.platform.activity import log
from customers.values.units import (
    MAX_PRICE,
    show_mwh,
    show_price,
)


def cash_out_account(
    actor: Actor,
    account: EnergyAccount,
    *,
    kwh: int,
    price: int,
    reason: str,
    now: datetime | None = None,
    shown: str | None = None,
) -> Invoice:
    """A long balance is credited at the price, and a short one invoiced. The reason is printed."""
    actor.require(Right.ISSUE)
    if abs(price) > MAX_PRICE:
        raise Refused(f"The limit is ±{show_price(MAX_PRICE)}.", field="price")
    with provider_lock(actor.provider):
        reason = _check(account, kwh, reason)
        with carrying_out(effect := cash_out_effect(account, price), shown):
            [bill], entry = effect.bills, _post(actor, account, effect.postings[0], reason, now)
            item = Item(
                InvoiceLine.Kind.CASH_OUT,
                f"Closing balance, {account.get_peak_class_display().lower()}: {bill.about}",
                bill.amount_cents,
                resource_id=account.resource_id,
                resource_code=account.resource.code,
                item=account.peak_class,
                direction="long" if kwh > 0 else "short",
                kwh=kwh,
            )
            invoice = issue_document(
                actor, account.customer, bill.kind, [item], note=reason, now=now, billing=bill.billing
            )
        AccountClosing.objects.create(entry=entry, price=price, invoice=invoice)
        summary = f"Cashed out {account} on {invoice}: {bill.about}"
        _log(actor, "cash_out", summary, entry, price=price, **describe_issued([invoice]))
    return invoice


def transfer_account(
    actor: Actor,
    account: EnergyAccount,
    *,
    kwh: int,
    resource: Resource,
    peak_class: str,
    reason: str,
    now: datetime | None = None,
    shown: str | None = None,
) -> EnergyAccount:
    """Move the balance to whoever now holds a resource, such as its buyer. Returns the receiving account."""
    actor.require(Right.ISSUE)
    with provider_lock(actor.provider):
        reason, now = _check(account, kwh, reason), now or timezone.now()
        with carrying_out(effect := transfer_effect(account, resource, peak_class), shown):
            out, into = effect.postings
            receiver = EnergyAccount.objects.get_or_create(
                customer_id=into.account[0], resource=resource, peak_class=peak_class
            )[0]
            entry, received = _post(actor, account, out, reason, now), _post(actor, receiver, into, reason, now)
        AccountClosing.objects.create(entry=entry, receiving_entry=received)
        summary = f"Transferred {show_mwh(kwh)} MWh from {account} to {receiver}"
        _log(actor, "transfer", summary, entry, receiving_account_id=receiver.pk)
    return receiver


def forfeit_account(
    actor: Actor, account: EnergyAccount, *, kwh: int, reason: str, now: datetime | None = None
) -> None:
    """Close the account with no money, whichever side the balance favors."""
    actor.require(Right.ISSUE)
    with provider_lock(actor.provider):
        reason = _check(account, kwh, reason)
        with carrying_out(effect := emptying_effect(account, AccountEntry.Kind.FORFEIT)):
            entry = _post(actor, account, effect.postings[0], reason, now)
        AccountClosing.objects.create(entry=entry)
        _log(actor, "forfeit", f"Forfeited {show_mwh(kwh)} MWh of {account}", entry)


def _check(account: EnergyAccount, kwh: int, reason: str) -> str:
    reason = clean_reason(reason, if_blank="Say why the balance is closed this way.")
    refuse_for(why_not_closable(account))
    if (present_kwh := balance_kwh(account)) != kwh:
        raise Refused(f"The balance is now {show_mwh(present_kwh)} MWh. Check it and try again.")
    return reason


def _post(actor: Actor, account: EnergyAccount, move: Move, reason: str, now: datetime | None) -> AccountEntry:
    raise_revision(move.counts_from_month)
    return AccountEntry.objects.create(
        account=account,
        kind=move.kind,
        kwh=move.kwh,
        counts_from_month=move.counts_from_month,
        reason=reason,
        posted_by=actor.user,
        posted_at=now or timezone.now(),
    )


def _log(actor: Actor, verb: str, summary: str, entry: AccountEntry, **after: Any) -> None:
    changed = {"before": {"kwh": -entry.kwh}, "after": {"kwh": 0, **after}}
    log(actor, f"energyaccount.{verb}", summary, subject=entry.account, reason=entry.reason, **changed)
