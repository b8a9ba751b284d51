"""Sending documents again, after a failure or to a new address."""

from django.db.models import QuerySet

from billing.invoices.actions.delivery.sending import DISPATCHES
from billing.invoices.models import Delivery, Dispatch, Invoice
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.access.tenancy import provider_lock
from customers.errors import Refused
from customers.platform.activity import log


def resend_invoice(actor: Actor, invoice: Invoice) -> None:
    """To the customer's present address."""
    actor.require(Right.ISSUE)
    with provider_lock(actor.provider):
        # A statement is tried again only for its PDF.
        if not Dispatch.objects.filter(invoice=invoice, state=Dispatch.State.FAILED).exists():
            _require_mailed(invoice)
        if invoice.is_invoiced and not invoice.customer.billing_email:
            raise Refused(f"{invoice.customer} has no billing email address. Add one first.")
        if not DISPATCHES.send_again(actor.provider, Dispatch.objects.filter(invoice=invoice)):
            raise Refused(f"{invoice} is already on its way.")
        log(actor, "invoice.resend", f"Asked for {invoice} to be sent again", subject=invoice)


def resend_unsent(actor: Actor, invoices: QuerySet[Invoice]) -> int:
    """Try again each of these that failed, or whose customer now has an address. Returns how many."""
    actor.require(Right.ISSUE)
    unsent = Dispatch.objects.filter(invoice__in=invoices).exclude(
        state__in=(Dispatch.State.SENT, Dispatch.State.NOT_MAILED)
    )
    sendable = unsent.exclude(state=Dispatch.State.NO_ADDRESS, invoice__customer__billing_email="")
    with provider_lock(actor.provider):
        count = DISPATCHES.send_again(actor.provider, sendable)
        if not count:
            raise Refused("None of these can be sent again: each is sent, on its way or without an email address.")
        log(actor, "invoice.resend", f"Asked for unsent invoices to be sent again ({count:,})")
    return count


def mark_sent_otherwise(actor: Actor, invoice: Invoice) -> None:
    """Staff delivered it themselves, so it is no longer shown as unsent."""
    actor.require(Right.ISSUE)
    _require_mailed(invoice)
    unsent = Dispatch.objects.filter(invoice=invoice, state__in=(Dispatch.State.FAILED, Dispatch.State.NO_ADDRESS))
    with provider_lock(actor.provider):
        if not unsent.update(state=Dispatch.State.SENT, failure=""):
            raise Refused(f"{invoice} is already sent or on its way.")
        Delivery.objects.create(invoice=invoice, outcome=Delivery.Outcome.OTHERWISE)
        log(actor, "invoice.mark_sent", f"Recorded that {invoice} was sent another way", subject=invoice)


def _require_mailed(invoice: Invoice) -> None:
    if not invoice.is_invoiced:
        raise Refused(f"{invoice} is a statement, and statements are not mailed.")
