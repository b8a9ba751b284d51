"""The outcome of a dispute. It moves no billed money: the document that credits it does."""

from datetime import datetime

from django.utils import timezone

from billing.disputes.actions.escrow import empty_escrow
from billing.disputes.actions.linking import link_exact_credit
from billing.disputes.actions.notices import tell_customer, tell_staff
from billing.disputes.actions.thread import add_message
from billing.disputes.models import Dispute, Message
from billing.disputes.queries.limits import find_limit
from billing.disputes.queries.visibility import is_customer, require_party
from customers.access.actors import Actor
from customers.access.tenancy import provider_lock
from customers.actions.reasons import clean_reason
from customers.errors import NotAllowed, Refused
from customers.platform.activity import log, snapshot
from customers.values.units import show_money

Status = Dispute.Status


def decide_dispute(
    actor: Actor,
    dispute: Dispute,
    outcome: str,
    *,
    reason: str,
    upheld_cents: int | None = None,
    now: datetime | None = None,
) -> None:
    """A customer can only withdraw. `upheld_cents` is needed only for a dispute that is partly upheld."""
    require_party(actor, dispute.customer_id)
    if is_customer(actor) and outcome != Status.WITHDRAWN:
        raise NotAllowed("Only staff decide a dispute.")
    upheld_cents = _check_upheld(dispute, outcome, upheld_cents)
    reason, now = clean_reason(reason, if_blank="Give the reason."), now or timezone.now()
    with provider_lock(actor.provider):
        dispute.refresh_from_db()
        if (dispute.status, dispute.upheld_cents, dispute.outcome_reason) == (outcome, upheld_cents, reason):
            return
        if not dispute.is_open:
            raise Refused(f"{dispute} has already been {dispute.get_status_display().lower()}.")
        _check_within_document(dispute, upheld_cents, now)
        before = snapshot(dispute)
        dispute.status, dispute.upheld_cents, dispute.outcome_reason = outcome, upheld_cents, reason
        dispute.decided_by, dispute.decided_at = actor.user, now
        dispute.decided_date, dispute.awaits_staff = actor.provider.local_date(now), False
        dispute.save()
        headline = dispute.get_status_display() + (f" for {show_money(upheld_cents)}" if upheld_cents else "")
        escrow = empty_escrow(actor, dispute, now=now)
        text = "\n\n".join([f"{headline}. {reason}", *escrow])
        add_message(actor, dispute, Message.Kind.OUTCOME, text, now=now)
        tell_customer(dispute, headline, text)
        if is_customer(actor) or dispute.owner_id:
            tell_staff(actor, dispute, headline, text)
        after = snapshot(dispute) | {"escrow": escrow}
        summary = f"{dispute} of {dispute.customer}: {headline}"
        log(actor, "dispute.decide", summary, subject=dispute, reason=reason, before=before, after=after)
        link_exact_credit(actor.provider, dispute, now=now)


def _check_within_document(dispute: Dispute, upheld_cents: int, now: datetime) -> None:
    """Release 0.1.0 opened disputes for any amount, and those may still be open."""
    limit = find_limit(dispute.invoice, now=now)
    admitted = sum(each.upheld_cents for each in limit.claims if each.excess_reason)
    most_cents = max(limit.size_cents - limit.upheld_cents + admitted, 0)
    if upheld_cents > most_cents and not dispute.excess_reason:
        raise Refused(
            f"At most {show_money(most_cents)} can be upheld: the charges and credits on {dispute.invoice}, less what "
            "other disputes have won. For more, an approver records a new dispute, with a reason.",
            field="upheld_cents",
        )


def _check_upheld(dispute: Dispute, outcome: str, cents: int | None) -> int:
    if outcome not in Status.values or outcome == Status.OPEN:
        raise Refused("Choose an outcome.", field="outcome")
    if outcome == Status.PARTLY_UPHELD:
        if cents is None or not 0 < cents < dispute.amount_cents:
            whole = show_money(dispute.amount_cents)
            raise Refused(f"Enter an amount above zero and below {whole}.", field="upheld_cents")
        return cents
    implied = dispute.amount_cents if outcome == Status.UPHELD else 0
    if cents not in (None, implied):
        raise Refused("Leave this blank, or choose partly upheld.", field="upheld_cents")
    return implied
