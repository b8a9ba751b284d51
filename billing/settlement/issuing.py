"""The settlement side of an issue: the month's chain of issued runs, and the energy accounts."""

from datetime import datetime

from billing.settlement.ledger import first_unissued_month, post_issue
from billing.settlement.models import IssuedRun, Run
from billing.settlement.runs import is_stale
from customers.actors import Actor
from customers.errors import Refused
from customers.tenancy import provider_lock
from tariffs.models import BilledMonth


def why_not_issuable(run: Run, *, billed_elsewhere: bool = False, thorough: bool = False) -> str | None:
    """`thorough` compares the inputs afresh instead of trusting the month's revision."""
    if run.kind != Run.Kind.MONTH_END:
        return f"A {run.get_kind_display().lower()} run can never be issued."
    if run.state != Run.State.FINISHED:
        return "This run has not finished."
    if IssuedRun.objects.filter(run=run).exists():
        return "This run has already been issued."
    latest = IssuedRun.latest_of(run.month)
    if run.supersedes_id != (latest.run_id if latest else None):
        return f"Another run of {run.month.label} has been issued since this one began. Settle the month again."
    if latest is None and (fault := _out_of_order(run, billed_elsewhere)):
        return fault
    if is_stale(run, thorough=thorough):
        return "Its inputs have changed since this run began. Settle the month again."
    return None


def record_issue(actor: Actor, run: Run, *, now: datetime, billed_elsewhere: bool = False) -> IssuedRun:
    """A step of the use cases that issue: they check rights and approval, and write the log."""
    with provider_lock(actor.provider):
        if fault := why_not_issuable(run, billed_elsewhere=billed_elsewhere, thorough=True):
            raise Refused(fault)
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


def _out_of_order(run: Run, billed_elsewhere: bool) -> str | None:
    go_live_month = run.provider.go_live_month
    if billed_elsewhere:
        if go_live_month is None or run.month >= go_live_month:
            return "Only a month before the go-live month can be recorded as billed elsewhere."
        return None
    if go_live_month and run.month < go_live_month:
        return f"{run.month.label} is before the go-live month. It can only be recorded as billed elsewhere."
    next_month = first_unissued_month(run.provider)
    if next_month and run.month != next_month:
        return f"Months are issued in order, and {next_month.label} is next."
    return None
