"""Keeping one customer's invoice back while the rest go out."""

from datetime import datetime

from django.utils import timezone

from billing.invoices.actions.documents.composing import bill_due
from billing.invoices.actions.effects import carrying_out
from billing.invoices.actions.pool.shares import bill_shares
from billing.invoices.models import BilledElsewhere, Charge, Hold, Invoice
from billing.invoices.queries.documents.seals import describe_issued
from billing.invoices.queries.effects.charges import release_effect
from billing.invoices.queries.pending import list_pending
from billing.settlement.models import Draft, IssuedRun, Run
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.access.tenancy import provider_lock
from customers.actions.reasons import clean_reason
from customers.errors import Refused
from customers.models import Customer
from customers.platform.activity import log


def hold_invoice(actor: Actor, run: Run, customer: Customer, *, reason: str, now: datetime | None = None) -> Hold:
    """Hold what `run` would bill the customer. The hold is on the month, so it outlasts the run."""
    actor.require(Right.ISSUE)
    reason = clean_reason(reason, if_blank="Say why this invoice is held.")
    with provider_lock(actor.provider):
        if hold := Hold.active().filter(customer=customer, month=run.month).first():
            return hold
        if run.kind != Run.Kind.MONTH_END:
            raise Refused(f"A {run.get_kind_display().lower()} run has no invoices to hold.")
        latest = IssuedRun.latest_of(run.month)
        if (latest.run_id if latest else None) != run.supersedes_id:
            raise Refused(f"{run.month.label} has been issued meanwhile, so it is too late to hold this invoice.")
        drafted = Draft.objects.filter(run=run, customer=customer).exists()
        billed = (model.objects.filter(month=run.month, customer=customer) for model in (Charge, BilledElsewhere))
        if not drafted and not any(rows.exists() for rows in billed):
            raise Refused(f"{customer} has no invoice in {run}.", field="customer")
        hold = Hold.objects.create(
            customer=customer, month=run.month, reason=reason, held_by=actor.user, held_at=now or timezone.now()
        )
        log(actor, "hold.place", f"Held the invoice of {hold}", subject=hold, reason=reason)
    return hold


def release_hold(actor: Actor, hold: Hold, *, now: datetime | None = None, shown: str | None = None) -> Invoice | None:
    """End a hold. If the month was issued meanwhile, the customer gets one document at its latest figures."""
    actor.require(Right.ISSUE)
    now = now or timezone.now()
    with provider_lock(actor.provider):
        if not Hold.active().filter(pk=hold.pk).update(released_by=actor.user, released_at=now):
            raise Refused("This hold has already been released.")
        with carrying_out(release_effect(actor.provider, hold, now=now), shown):
            invoices = bill_due(actor, list_pending(month=hold.month, customer_id=hold.customer_id), now=now)
            invoices += bill_shares(actor, hold.month, now=now)
        log(actor, "hold.release", f"Released the invoice of {hold}", subject=hold, after=describe_issued(invoices))
    hold.refresh_from_db()
    return invoices[0] if invoices else None
