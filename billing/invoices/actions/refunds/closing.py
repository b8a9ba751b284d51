"""Marking a refund order's month as carried out."""

from billing.invoices.models import RefundMonth
from billing.invoices.queries.refunds.coverage import covering_month
from billing.settlement.models import Run


def close_covering_month(run: Run) -> None:
    """A step of issuing a run."""
    if row := covering_month(run):
        RefundMonth.objects.filter(pk=row.pk).update(is_open=False, issued_run=run, step="", failure="")
