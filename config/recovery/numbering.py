"""Skipping the invoice numbers that went out after a backup was made."""

from billing.invoices.queries.documents.series import invoice_series
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.access.tenancy import provider_lock
from customers.errors import Refused
from customers.models import Provider
from customers.platform.activity import log

MAX_NUMBER = 999_999_999


def next_invoice_number(provider: Provider) -> int:
    return invoice_series(Provider.objects.get(pk=provider.pk)).next_place


def raise_invoice_number(actor: Actor, number: int, *, reason: str) -> None:
    """The next document takes this number, and is marked as starting the numbering again."""
    actor.require(Right.ADMINISTER)
    if not (reason := reason.strip()) or not reason.isprintable():
        raise Refused("Give the reason in one line. It explains the gap to an auditor.", field="reason")
    if number > MAX_NUMBER:
        raise Refused(f"Invoice numbers go up to {MAX_NUMBER:,}.", field="number")
    with provider_lock(actor.provider):
        if number <= (before := next_invoice_number(actor.provider)):
            raise Refused(f"The next invoice number is already {before}. It can only be raised.", field="number")
        Provider.objects.filter(pk=actor.provider.pk).update(first_invoice_number=number)
        log(
            actor,
            "provider.raise_number",
            f"Raised the next invoice number from {before} to {number}",
            subject=actor.provider,
            reason=reason,
            before={"next_invoice_number": before},
            after={"next_invoice_number": number},
        )
