"""Closing the books through a month's end, and reopening them."""

from collections import Counter
from datetime import datetime

from django.utils import timezone

from billing.audit.queries.books.closing import ClosingPlan, name_months, plan_closing, plan_reopening
from billing.audit.queries.books.unbilled import ChosenRuns
from billing.invoices.actions.effects import CHANGED
from billing.periods.models import ClosedEntry, ClosedMonth, Reopening
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.access.tenancy import provider_lock
from customers.actions.reasons import clean_reason
from customers.errors import Refused, refuse_for
from customers.models import Activity, Provider
from customers.platform.activity import log
from customers.values.months import Month


def close_books(
    actor: Actor,
    through: Month,
    *,
    runs: ChosenRuns | None = None,
    shown: str | None = None,
    now: datetime | None = None,
) -> list[ClosedMonth]:
    """Store the journal of every open month up to this one, with the accruals at its end.

    `runs` names the run to accrue a service month from, and `shown` is the digest of the plan that the person saw.
    """
    actor.require(Right.APPROVE)
    now = now or timezone.now()

    def checked_plan() -> ClosingPlan:
        plan = plan_closing(Provider.objects.get(pk=actor.provider.pk), through, runs or {}, now=now)
        refuse_for(plan.blocker)
        if plan.digest != (shown or plan.digest):
            raise Refused(CHANGED)
        return plan

    # Every use case logs, so a plan made outside the lock holds unless the log has grown since.
    newest = Activity.objects.values_list("sequence", flat=True)
    planned_after, plan = newest.first(), checked_plan()
    with provider_lock(actor.provider):
        if newest.first() != planned_after:
            plan = checked_plan()
        closed = _store(actor, plan, now)
        after = {
            "months": name_months(plan.entries),
            "entry_count": len(plan.all_entries),
            "accrued_cents": sum(own.accrued_cents for own in plan.unbilled),
            "accrued_from": [str(own.chosen.run) for own in plan.unbilled if own.chosen],
            "closed": [{"month": own.month, "number": own.number, "digest": own.digest} for own in closed],
        }
        log(actor, "books.close", f"Closed the books through {through.label}", subject=closed[-1], after=after)
    return closed


def _store(actor: Actor, plan: ClosingPlan, now: datetime) -> list[ClosedMonth]:
    times = Counter(ClosedMonth.objects.values_list("month", flat=True))
    closed = ClosedMonth.objects.bulk_create(
        ClosedMonth(
            month=month,
            number=times[month] + 1,
            accrued=plan.accrued(month),
            digest=digest,
            closed_by=actor.user,
            closed_at=now,
        )
        for month, digest in plan.digests.items()
    )
    for own in closed:
        entries = enumerate(plan.entries[own.month], 1)
        rows = (ClosedEntry(closed_id=own.pk, position=position, **entry.columns()) for position, entry in entries)
        ClosedEntry.objects.bulk_create(rows, batch_size=500)
    return closed


def reopen_books(
    actor: Actor,
    month: Month,
    *,
    reason: str,
    shown: str | None = None,
    now: datetime | None = None,
    restates_fed: bool = False,
) -> list[ClosedMonth]:
    """Reopen this month and every later one. Their accruals are withdrawn, and their stored journals set aside.

    `restates_fed` accepts that fed statements start or stop posting, as the choice has been changed since closing.
    """
    actor.require(Right.APPROVE)
    reason = clean_reason(reason, if_blank="Say why the books are reopened.")
    with provider_lock(actor.provider):
        plan = plan_reopening(month)
        refuse_for(plan.blocker)
        if shown not in (None, plan.digest):
            raise Refused(CHANGED)
        if plan.restated.fed_warning and not restates_fed:
            raise Refused("Reopening changes which fed statements post. Accept that first.", field="restates_fed")
        same = {"reason": reason, "reopened_by": actor.user, "reopened_at": now or timezone.now()}
        Reopening.objects.bulk_create(Reopening(closed=own, **same) for own in plan.months)
        log(
            actor,
            "books.reopen",
            f"Reopened the books of {name_months(own.month for own in plan.months)}",
            subject=plan.months[0],
            reason=reason,
            after={"reopened": [{"month": own.month, "number": own.number} for own in plan.months]},
        )
    return plan.months
