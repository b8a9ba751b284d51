"""Giving up a debt: one person asks, and another approves."""

from datetime import datetime

from django.utils import timezone

from billing.invoices.actions.effects import check_shown
from billing.invoices.models import Invoice
from billing.receivables.actions.late_interest import store_waiver
from billing.receivables.actions.payments import key_of
from billing.receivables.actions.write_backs import following_write_offs
from billing.receivables.models import OpeningReceivable, WriteOff, WriteOffDecision, WriteOffRequest
from billing.receivables.queries.effects import WriteOffPlan
from billing.receivables.queries.write_offs import may_decline, why_not_approver, why_too_much
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.access.tenancy import provider_lock
from customers.actions.reasons import clean_reason
from customers.errors import Refused, refuse_for
from customers.models import Customer
from customers.platform.activity import log, snapshot


def request_write_off(
    actor: Actor,
    customer: Customer,
    amount_cents: int,
    *,
    reason: str,
    invoice: Invoice | OpeningReceivable | None = None,
    now: datetime | None = None,
) -> WriteOffRequest:
    """Of one invoice or, without one, of the customer's balance."""
    actor.require(Right.EDIT)
    reason = clean_reason(reason, if_blank="Say why it will not be collected.")
    if amount_cents <= 0:
        raise Refused("Enter an amount above zero.", field="amount_cents")
    key = key_of(invoice) if invoice else None
    with provider_lock(actor.provider):
        if any(other.item == key for other in WriteOffRequest.waiting().filter(customer=customer)):
            raise Refused("A write-off of this is already waiting for approval.")
        refuse_for(why_too_much(customer.pk, key, amount_cents, actor.provider.local_date(now)), field="amount_cents")
        request = WriteOffRequest.objects.create(
            customer=customer,
            item_kind=key.kind if key else "",
            item_id=key.id if key else None,
            amount_cents=amount_cents,
            reason=reason,
            requested_by=actor.user,
            requested_at=now or timezone.now(),
        )
        summary = f"Asked to write off {request}"
        log(actor, "write_off.request", summary, subject=request, reason=reason, after=snapshot(request))
    return request


def approve_write_off(
    actor: Actor,
    request: WriteOffRequest,
    *,
    comment: str = "",
    now: datetime | None = None,
    shown: str | None = None,
    give_up_interest: bool = False,
) -> WriteOff:
    """Late interest on what is written off stops today. What has accrued stays, unless it too is given up."""
    actor.require(Right.APPROVE)
    now = now or timezone.now()
    refuse_for(why_not_approver(actor, request))
    with provider_lock(actor.provider):
        decision = _decide(actor, request, True, clean_reason(comment, field="comment"), now)
        day = actor.provider.local_date(now)
        if fault := why_too_much(request.customer_id, request.item, request.amount_cents, day):
            raise Refused(f"{fault} Decline this request, and ask again if anything is still to be written off.")
        plan = WriteOffPlan(request, day)
        check_shown(plan.effect(), shown)
        with following_write_offs(actor, [request.customer_id]):
            write_off = WriteOff.objects.create(
                customer_id=request.customer_id,
                amount_cents=request.amount_cents,
                entry_date=day,
                note=request.reason,
                request_id=request.pk,
                recorded_by=actor.user,
            )
        for accrual in plan.accruals.values() if give_up_interest else ():
            if not accrual.waiver:
                store_waiver(actor, accrual.item, decision.comment or request.reason, write_off)
        summary = f"Wrote off {request}"
        log(actor, "write_off.approve", summary, subject=request, reason=decision.comment, after=snapshot(write_off))
    return write_off


def decline_write_off(actor: Actor, request: WriteOffRequest, *, comment: str, now: datetime | None = None) -> None:
    if not may_decline(actor, request):
        actor.require(Right.APPROVE)
    comment = clean_reason(comment, if_blank="Say why it is not to be written off.", field="comment")
    with provider_lock(actor.provider):
        _decide(actor, request, False, comment, now or timezone.now())
        log(actor, "write_off.decline", f"Declined to write off {request}", subject=request, reason=comment)


def _decide(actor: Actor, request: WriteOffRequest, approved: bool, comment: str, now: datetime) -> WriteOffDecision:
    if WriteOffDecision.objects.filter(request=request).exists():
        raise Refused("This request has already been decided.")
    return WriteOffDecision.objects.create(
        request_id=request.pk, approved=approved, comment=comment, decided_by=actor.user, decided_at=now
    )
