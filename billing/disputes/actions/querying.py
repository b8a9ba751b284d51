"""Opening and closing a query of a preliminary statement. Neither moves any money: a new run does."""

from collections.abc import Collection, Sequence
from datetime import datetime

from django.core.files import File
from django.utils import timezone

from billing.disputes.actions.evidence import store_evidence
from billing.disputes.actions.notices import tell_customer, tell_staff
from billing.disputes.actions.thread import add_message, clean_key
from billing.disputes.models import Message, QueriedHour, Query
from billing.disputes.queries.hours import MAX_HOURS, HourKey, find_settled_hours
from billing.disputes.queries.publishing import read_published, why_not_queriable
from billing.disputes.queries.visibility import is_customer, require_party
from billing.invoices.models import Preliminary
from billing.settlement.models import Draft, IssuedRun
from customers.access.actors import Actor
from customers.access.tenancy import provider_lock
from customers.actions.reasons import clean_reason
from customers.errors import NotAllowed, Refused, refuse_for
from customers.platform.activity import log, snapshot
from customers.values.wording import count_of

MAX_OPEN = 50  # of one customer in one month


def open_query(
    actor: Actor,
    draft: Draft,
    *,
    reason: str,
    hours: Collection[HourKey] = (),
    files: Sequence[File] = (),
    once_key: str = "",
    now: datetime | None = None,
) -> Query:
    """With no hours, it is about the whole statement. Staff can record one after the last day, until the issue."""
    require_party(actor, draft.customer_id)
    run, now, once_key = draft.run, now or timezone.now(), clean_key(once_key)
    reason, keys = clean_reason(reason, if_blank="Say what looks wrong."), set(hours)
    if len(keys) > MAX_HOURS:
        raise Refused(f"Choose at most {MAX_HOURS} hours, or none for the whole statement.", field="hours")
    if len(find_settled_hours(draft.customer_id, [run.pk], keys)) != len(keys):
        raise Refused("Choose only hours of this statement.", field="hours")
    attachments = store_evidence(actor.provider, files)
    with provider_lock(actor.provider):
        own = Query.objects.filter(customer=draft.customer_id)
        if once_key and (earlier := own.filter(once_key=once_key).first()):
            named = {HourKey(earlier.run_id, *row) for row in earlier.hours.values_list("resource", "position")}
            if (earlier.run_id, earlier.reason, named) != (run.pk, reason, keys):
                raise Refused(f"This form has already opened {str(earlier).lower()}. Reply there, or start a new one.")
            return earlier
        refuse_for(why_not_queriable(run, Preliminary.standing(run.month)))
        if is_customer(actor):
            refuse_for(read_published(draft, actor.provider.local_date(now)).fault)
        if own.filter(month=run.month, status=Query.Status.OPEN).count() >= MAX_OPEN:
            raise Refused(f"At most {MAX_OPEN} queries of one month can be open. Add this to one of them.")
        query = Query.objects.create(
            number=(Query.objects.values_list("number", flat=True).first() or 0) + 1,
            customer=draft.customer,
            run=run,
            month=run.month,
            reason=reason,
            opened_by=actor.user,
            opened_at=now,
            once_key=once_key,
        )
        QueriedHour.objects.bulk_create(
            QueriedHour(query=query, resource_id=key.resource_id, position=key.position) for key in sorted(keys)
        )
        add_message(actor, query, Message.Kind.OPENING, reason, attachments, now=now)
        what = f"{count_of(len(keys), 'hour')} of {run.month.label}" if keys else run.month.label
        tell_staff(actor, query, f"{query.customer.name} queries {what}", reason)
        tell_customer(query, f"We have received your query of {what}", reason)
        after = snapshot(query) | {"hours": sorted(map(str, keys)), "files": [file.sha256 for file in attachments]}
        log(
            actor,
            "query.open",
            f"Opened {query} for {query.customer}: {what}",
            subject=query,
            reason=reason,
            after=after,
        )
    return query


def decide_query(actor: Actor, query: Query, outcome: str, *, reason: str, now: datetime | None = None) -> None:
    """A customer can only withdraw."""
    require_party(actor, query.customer_id)
    if is_customer(actor) and outcome != Query.Status.WITHDRAWN:
        raise NotAllowed("Only staff answer a query.")
    if outcome not in Query.Status.values or outcome == Query.Status.OPEN:
        raise Refused("Choose an outcome.", field="outcome")
    reason, now = clean_reason(reason, if_blank="Give the reason."), now or timezone.now()
    with provider_lock(actor.provider):
        query.refresh_from_db()
        if (query.status, query.outcome_reason) == (outcome, reason):
            return
        if not query.is_open:
            raise Refused(f"{query} has already been {query.status}.")
        before = snapshot(query)
        query.status, query.outcome_reason, query.awaits_staff = outcome, reason, False
        query.decided_by, query.decided_at = actor.user, now
        query.save()
        headline = query.get_status_display()
        text = f"{headline}. {reason}"
        if outcome == Query.Status.ACCEPTED and not IssuedRun.objects.filter(month=query.month).exists():
            text += f"\n\nYour bill for {query.month.label} will say what changed."
        add_message(actor, query, Message.Kind.OUTCOME, text, now=now)
        tell_customer(query, headline, text)
        if is_customer(actor):
            tell_staff(actor, query, headline, text)
        summary = f"{query} of {query.customer}: {headline}"
        log(actor, "query.decide", summary, subject=query, reason=reason, before=before, after=snapshot(query))
