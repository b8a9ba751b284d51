"""Publishing a run as preliminary statements."""

from collections.abc import Iterator
from datetime import date, datetime, timedelta

from django.utils import timezone

from billing.disputes.actions.notices import PRELIMINARY_NOTICES
from billing.disputes.models import PreliminaryNotice
from billing.disputes.queries.publishing import Publication, Recipient, plan_publication, why_not_publishable
from billing.invoices.actions.effects import CHANGED
from billing.invoices.models import Preliminary
from billing.invoices.queries.preliminaries import tell_changes
from billing.settlement.models import Run
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.access.tenancy import provider_lock
from customers.actions.reasons import clean_reason
from customers.errors import Refused, refuse_for
from customers.platform.activity import log
from customers.platform.links import provider_url
from customers.values.dates import show_day, show_long_day
from customers.values.units import show_money
from customers.values.wording import count_of

USUAL_DAYS, MOST_DAYS = 7, 90


def publish_preliminary(
    actor: Actor,
    run: Run,
    *,
    last_query_date: date,
    message: str = "",
    shown: str | None = None,
    now: datetime | None = None,
) -> Preliminary:
    """Show each customer its draft, and mail it. It replaces the month's earlier one.

    The run that stands can be published again with another last day, even once its inputs have been corrected.
    """
    actor.require(Right.ISSUE)
    now, message = now or timezone.now(), clean_reason(message, field="message")
    today = actor.provider.local_date(now)
    with provider_lock(actor.provider):
        standing = Preliminary.standing(run.month)
        if standing and (standing.run_id, standing.last_query_date, standing.message) == (
            run.pk,
            last_query_date,
            message,
        ):
            return standing
        refuse_for(why_not_publishable(run, thorough=True))
        if not today <= last_query_date <= today + timedelta(MOST_DAYS):
            raise Refused(f"Choose a day from today to {MOST_DAYS} days ahead.", field="last_query_date")
        plan = plan_publication(run)
        if shown not in (None, plan.digest):
            raise Refused(CHANGED)
        is_new = not standing or standing.run_id != run.pk
        changes = tell_changes(run, {each.customer.pk for each in plan.recipients}) if is_new else {}
        preliminary = Preliminary.objects.create(
            run=run,
            month=run.month,
            last_query_date=last_query_date,
            message=message,
            published_by=actor.user,
            published_at=now,
        )
        notices = PreliminaryNotice.objects.bulk_create(_write_notices(preliminary, plan, changes), batch_size=1000)
        PRELIMINARY_NOTICES.queue(actor.provider, len(notices))
        customers = count_of(len(plan.recipients), "customer")
        summary = f"Published {run} to {customers}, for queries until {show_day(last_query_date)}"
        after = {"results_digest": run.results_digest, "last_query_date": last_query_date, "mails": len(notices)}
        log(actor, "preliminary.publish", summary, subject=run, reason=message, after=after)
    return preliminary


def _write_notices(preliminary: Preliminary, plan: Publication, changes: dict[int, str]) -> Iterator[PreliminaryNotice]:
    title = f"Preliminary statement for {preliminary.month.label}"
    if plan.standing:
        title += ": the last day for queries" if plan.standing.run_id == preliminary.run_id else ", revised"
    for each in plan.recipients:
        body = _write_body(preliminary, each, changes.get(each.customer.pk, ""))
        for address in each.addresses:
            yield PreliminaryNotice(preliminary=preliminary, address=address, subject=title, body=body)


def _write_body(preliminary: Preliminary, recipient: Recipient, changes: str) -> str:
    provider, cents, last = preliminary.provider, recipient.total_cents, show_long_day(preliminary.last_query_date)
    link = provider_url(provider, "portal:month", recipient.customer.pk, preliminary.run_id)
    asking = f"Please check its hours, and query any that look wrong by {last}:\n{link}"
    if not recipient.has_users:
        asking = f"To see its hours, ask us for a sign-in to our portal. Tell us by {last} if anything looks wrong."
    paragraphs = [
        f"To {recipient.customer.name},",
        f"Your preliminary statement for imbalance service in {preliminary.month.label} comes to "
        f"{'a credit' if cents < 0 else 'a charge'} of {show_money(abs(cents))}. It is not a bill, and nothing is due.",
        changes,
        preliminary.message,
        asking,
        "\n".join(filter(None, [provider.name, provider.phone])),
    ]
    return "\n\n".join(filter(None, paragraphs)) + "\n"
