"""Opening a dispute: by the customer, or by staff for one who wrote or called."""

from collections.abc import Collection, Sequence
from datetime import date, datetime, timedelta

from django.core.files import File
from django.utils import timezone

from billing.disputes.actions.evidence import store_evidence
from billing.disputes.actions.notices import tell_customer, tell_staff
from billing.disputes.actions.thread import add_message, clean_key
from billing.disputes.models import Dispute, DisputedHour, DisputedLine, Message
from billing.disputes.queries.disputable import last_date_to_dispute, may_admit_late, why_not_disputable
from billing.disputes.queries.hours import MAX_HOURS, BilledHour, HourKey, find_hours
from billing.disputes.queries.limits import find_limit
from billing.disputes.queries.visibility import is_customer, require_party
from billing.invoices.models import Invoice
from billing.receivables.actions.checks import check_amount
from customers.access.actors import Actor
from customers.access.tenancy import provider_lock
from customers.actions.reasons import clean_reason
from customers.errors import Refused, refuse_for
from customers.platform.activity import log, snapshot
from customers.values.dates import show_long_day
from customers.values.months import Month
from customers.values.units import show_money

DAYS_TO_DECIDE = 30


def open_dispute(
    actor: Actor,
    invoice: Invoice,
    *,
    reason: str,
    amount_cents: int,
    line_ids: Collection[int] = (),
    hours: Collection[HourKey] = (),
    files: Sequence[File] = (),
    late_reason: str = "",
    once_key: str = "",
    now: datetime | None = None,
    excess_reason: str = "",
) -> Dispute:
    """With no lines or hours, it is about the whole invoice. The same `once_key` returns the first dispute.

    Only an approver, with an `excess_reason`, admits more than is left to dispute.
    """
    if not may_admit_late(actor):
        require_party(actor, invoice.customer_id)
    now, once_key = now or timezone.now(), clean_key(once_key)
    today = actor.provider.local_date(now)
    reason = clean_reason(reason, if_blank="Say what is wrong.")
    if amount_cents <= 0:
        raise Refused("Enter the amount to be credited, as a number above zero.", field="amount_cents")
    check_amount(amount_cents)
    billed_hours, month = _check_subjects(invoice, set(line_ids), set(hours))
    late_reason = _check_time(actor, last_date_to_dispute(actor.provider, invoice, month), today, late_reason)
    attachments = store_evidence(actor.provider, files)
    with provider_lock(actor.provider):
        if once_key and (earlier := Dispute.objects.filter(customer=invoice.customer_id, once_key=once_key).first()):
            if (earlier.invoice_id, earlier.reason, earlier.amount_cents) != (invoice.pk, reason, amount_cents):
                raise Refused(f"This form has already opened {earlier}. Reply there, or start a new one.")
            return earlier
        refuse_for(why_not_disputable(invoice))
        limit = find_limit(invoice, now=now, line_ids=line_ids, hours=billed_hours)
        too_much = limit.explanation if amount_cents > limit.left_cents else None
        excess_reason = _check_excess(actor, too_much, excess_reason)
        dispute = Dispute.objects.create(
            number=(Dispute.objects.values_list("number", flat=True).first() or 0) + 1,
            customer=invoice.customer,
            invoice=invoice,
            month=month,
            reason=reason,
            amount_cents=amount_cents,
            opened_by=actor.user,
            opened_at=now,
            opened_date=today,
            late_reason=late_reason,
            excess_reason=excess_reason,
            once_key=once_key,
            deadline_date=today + timedelta(days=DAYS_TO_DECIDE),
        )
        DisputedLine.objects.bulk_create(DisputedLine(dispute=dispute, line_id=pk) for pk in sorted(set(line_ids)))
        DisputedHour.objects.bulk_create(
            DisputedHour(dispute=dispute, amount_cents=hour.amount_cents, **hour.key._asdict()) for hour in billed_hours
        )
        add_message(actor, dispute, Message.Kind.OPENING, reason, attachments, now=now)
        what = f"{show_money(amount_cents)} of {invoice}"
        tell_staff(actor, dispute, f"{dispute.customer.name} disputes {what}", reason)
        tell_customer(dispute, f"We have received your dispute of {what}", reason)
        subjects = {"lines": sorted(line_ids), "hours": sorted(map(str, hours))}
        after = snapshot(dispute) | subjects | {"files": [file.sha256 for file in attachments]}
        summary = f"Opened {dispute} for {dispute.customer}: {what}"
        log(actor, "dispute.open", summary, subject=dispute, reason=late_reason or excess_reason or reason, after=after)
    return dispute


def _check_time(actor: Actor, last_date: date, today: date, late_reason: str) -> str:
    if today <= last_date:
        return ""
    ended = f"The time to dispute this ended on {show_long_day(last_date)}."
    if may_admit_late(actor):
        return clean_reason(late_reason, if_blank=f"{ended} Say why it is admitted.", field="late_reason")
    recourse = f"Ask {actor.provider} whether it can still be admitted."
    raise Refused(f"{ended} {recourse if is_customer(actor) else 'Only an approver can admit it, with a reason.'}")


def _check_excess(actor: Actor, too_much: str | None, excess_reason: str) -> str:
    if too_much is None:
        return ""
    if may_admit_late(actor):
        return clean_reason(excess_reason, if_blank=f"{too_much} Say why more is admitted.", field="excess_reason")
    recourse = f"If you are owed more, ask {actor.provider} to record it."
    recourse = recourse if is_customer(actor) else "Only an approver can admit more, with a reason."
    raise Refused(f"{too_much} {recourse}", field="amount_cents")


def _check_subjects(invoice: Invoice, line_ids: set[int], keys: set[HourKey]) -> tuple[list[BilledHour], Month | None]:
    """The hours as billed, and the one service month of all that is chosen."""
    if len(keys) > MAX_HOURS:
        raise Refused(f"Choose at most {MAX_HOURS} hours. For more, choose their lines.", field="hours")
    line_months = {pk: month for pk, month in invoice.lines.values_list("pk", "month") if pk in line_ids}
    if len(line_months) != len(line_ids):
        raise Refused(f"Choose only lines of {invoice}.", field="lines")
    hours = find_hours(invoice, keys)
    if len(hours) != len(keys):
        raise Refused(f"Choose only hours that {invoice} bills.", field="hours")
    months = {*filter(None, line_months.values()), *(hour.run.month for hour in hours)}
    if len(months) > 1:
        names = " and ".join(month.label for month in sorted(months))
        raise Refused(f"These belong to {names}. Dispute each service month on its own.", field="lines")
    return hours, months.pop() if months else invoice.month
