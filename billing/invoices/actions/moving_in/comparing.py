"""Recording a compared month as billed elsewhere."""

from datetime import date

from billing.invoices.actions.moving_in.elsewhere import record_billed_elsewhere
from billing.invoices.models import SpreadsheetTotal
from billing.invoices.queries.moving_in import compare_month
from billing.settlement.models import IssuedRun
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.access.tenancy import provider_lock
from customers.errors import Refused
from customers.values.months import Month


def record_comparison(
    actor: Actor, month: Month, *, digest: str, issue_date: date | None = None, reason: str = ""
) -> IssuedRun:
    """Record the month as billed elsewhere, at the totals and against the run that `digest` stands for."""
    actor.require(Right.ISSUE)
    with provider_lock(actor.provider):
        comparison = compare_month(month)
        if comparison.run is None:
            raise Refused(f"Settle {month.label} first.")
        if digest != comparison.digest:
            raise Refused("The totals or the run have changed since you opened the page. Check them again.")
        billed = {one.pk: pair.billed_cents for one, pair in comparison.rows if pair.billed_cents is not None}
        issue = record_billed_elsewhere(actor, comparison.run, billed, issue_date=issue_date, reason=reason)
        SpreadsheetTotal.objects.filter(month=month).delete()
    return issue
