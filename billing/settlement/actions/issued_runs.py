"""The settlement side of an issue: the month's chain of issued runs, and the energy accounts."""

from datetime import datetime

from billing.settlement.actions.ledger import post_issue
from billing.settlement.models import IssuedRun, Run
from billing.settlement.queries.runs import why_not_issuable
from customers.access.actors import Actor
from customers.access.tenancy import provider_lock
from customers.errors import refuse_for
from tariffs.models import BilledMonth


def record_issue(actor: Actor, run: Run, *, now: datetime, billed_elsewhere: bool = False) -> IssuedRun:
    """A step of the use cases that issue: they check rights and approval, and write the log."""
    with provider_lock(actor.provider):
        refuse_for(why_not_issuable(run, billed_elsewhere=billed_elsewhere, thorough=True, now=now))
        issue = IssuedRun.objects.create(
            run=run,
            month=run.month,
            supersedes=IssuedRun.latest_of(run.month),
            billed_elsewhere=billed_elsewhere,
            issued_by=actor.user,
            issued_at=now,
        )
        billed = [BilledMonth(tariff_id=tariff.id, month=run.month) for tariff in run.manifest.tariffs.values()]
        BilledMonth.objects.bulk_create(billed, ignore_conflicts=True)
        post_issue(issue)
    return issue
