"""Whether a run is approved."""

from datetime import datetime

from billing.invoices.models import Decision
from billing.invoices.queries.time_limit import is_past_limit, limit_date
from billing.settlement.models import Run
from customers.values.dates import show_day


def latest_decision(run: Run) -> Decision | None:
    return Decision.objects.filter(run=run).select_related("decided_by").last()


def why_not_approved(run: Run, *, now: datetime | None = None) -> str | None:
    """What approval the run still lacks before it can be issued."""
    decision = latest_decision(run)
    if decision is None or decision.results_digest != run.results_digest:
        return "This run has not been approved."
    if not decision.approved:
        return f"{decision.decided_by} rejected this run: {decision.comment}"
    if not decision.late_reason and is_past_limit(run.provider, run.month, run.provider.local_date(now)):
        return f"{passed_limit(run)} It needs approving again, with a reason."
    return None


def passed_limit(run: Run) -> str:
    """Empty until the month is issued."""
    last_date = limit_date(run.provider, run.month)
    return f"The time limit for {run.month.label} ended on {show_day(last_date)}." if last_date else ""
