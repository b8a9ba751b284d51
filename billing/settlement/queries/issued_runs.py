"""Whether a run can join its month's chain of issued runs."""

from billing.settlement.models import IssuedRun, Run
from billing.settlement.queries.ledger import first_unissued_month
from billing.settlement.queries.runs import is_stale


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
