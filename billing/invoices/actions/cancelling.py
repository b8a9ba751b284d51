"""Replacing a document that has the wrong name, address or remittance details."""

from dataclasses import replace
from datetime import date, datetime

from django.utils import timezone

from billing.invoices.actions.documents.numbering import Document, issue_documents
from billing.invoices.actions.effects import carrying_out
from billing.invoices.models import Invoice
from billing.invoices.queries.documents.items import read_invoice_items
from billing.invoices.queries.documents.seals import describe_issued
from billing.invoices.queries.effects.effect import Effect
from billing.invoices.queries.effects.reissues import reissue_effect, why_not_due_on
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.access.tenancy import provider_lock
from customers.actions.reasons import clean_reason
from customers.errors import Refused, refuse_for
from customers.platform.activity import log
from customers.values.dates import show_day
from customers.values.units import show_money


def why_not_cancellable(invoice: Invoice) -> str | None:
    if invoice.kind == Invoice.Kind.CANCELLATION:
        return "A cancellation cannot itself be cancelled."
    if cancellation := Invoice.objects.filter(cancels=invoice).first():
        return f"{invoice} has already been cancelled by {cancellation}."
    return None


def compare_details(invoice: Invoice) -> list[tuple[str, str, str]]:
    """Each detail's name, what the invoice printed, and what a reissue would."""
    provider, customer = invoice.provider, invoice.customer
    details = [
        ("Customer", invoice.customer_name, customer.name),
        ("Customer code", invoice.customer_code, customer.code),
        ("Billing address", invoice.customer_address, customer.address),
        ("Provider", invoice.provider_name, provider.name),
        ("Provider's address", invoice.provider_address, provider.address),
        ("Provider's email", invoice.provider_email, provider.billing_email),
        ("Provider's phone", invoice.provider_phone, provider.phone),
    ]
    return (
        [*details, ("Remittance details", invoice.remittance, provider.remittance)] if invoice.is_invoiced else details
    )


def cancel_and_reissue(
    actor: Actor,
    invoice: Invoice,
    *,
    reason: str,
    now: datetime | None = None,
    shown: str | None = None,
    new_due_date: date | None = None,
) -> Invoice:
    """Issue a cancellation, then the same lines with today's details. Returns the latter.

    The due date stays, and so does late interest, unless an approver gives a `new_due_date`.
    """
    actor.require(Right.ISSUE)
    now = now or timezone.now()
    if new_due_date:
        actor.require(Right.APPROVE)
        if fault := why_not_due_on(invoice, new_due_date, actor.provider.local_date(now)):
            raise Refused(fault, field="new_due_date")
    reason = clean_reason(reason, if_blank="Say what was wrong. It is printed on both new documents.")
    items = read_invoice_items(invoice)
    same = Document(invoice.customer_id, invoice.kind, items, invoice.month, invoice.run_id)
    cancellation = replace(
        same,
        kind=Invoice.Kind.CANCELLATION,
        items=[item.negated() for item in items],
        cancels_id=invoice.pk,
        due_date=actor.provider.local_date(now),
        note=reason,
    )
    replacement = replace(
        same,
        replaces_id=invoice.pk,
        due_date=new_due_date or invoice.due_date,
        corrects_id=invoice.corrects_id,
        note="\n".join(filter(None, [invoice.note, reason])),
        estimated_hours=invoice.estimated_hours,
        energy_accounts=invoice.energy_accounts,
    )
    with provider_lock(actor.provider):
        refuse_for(why_not_cancellable(invoice))
        with carrying_out(effect := reissue_effect(invoice, now=now, new_due_date=new_due_date), shown):
            issued = issue_documents(actor, [cancellation, replacement], now=now)
        summary = f"Cancelled {invoice} by {issued[0]}, and reissued it as {issued[1]}"
        before, after = None, describe_issued(issued)
        if new_due_date:
            interest_cents = _sum_interest(effect)
            summary += f", now due on {show_day(new_due_date)}"
            if interest_cents != 0:
                amount = "the" if interest_cents is None else f"{show_money(interest_cents)} of"
                summary += f", giving up {amount} late interest"
            before = {"due_date": invoice.due_date}
            after |= {"due_date": new_due_date, "interest_given_up_cents": interest_cents}
        log(actor, "invoice.reissue", summary, subject=invoice, reason=reason, before=before, after=after)
    return issued[1]


def _sum_interest(effect: Effect) -> int | None:
    """None if a rate is missing."""
    amounts = [own.interest_cents for own in effect.given_up]
    return None if None in amounts else sum(filter(None, amounts))
