"""Which of the issued months beneath an action have been corrected since."""

from collections.abc import Iterable

from billing.invoices.models import Decision, NotRebilled
from billing.invoices.queries.effects.effect import OutOfDate
from billing.settlement.models import IssuedRun
from billing.settlement.queries.staleness import is_stale, what_changed


def find_out_of_date(months: Iterable[str | None], *, so: str, stops: bool = False) -> list[OutOfDate]:
    """`so` says what follows for the action. A correction that staff chose not to rebill is told, and stops nothing."""
    issues = IssuedRun.objects.filter(month__in=set(filter(None, months)), superseded_by=None)
    found = []
    for issue in issues.select_related("run__provider"):
        if not is_stale(issue.run):
            continue
        words = f"{issue.month.label} has been corrected since it was issued"
        review = NotRebilled.objects.filter(run__supersedes=issue.run).select_related("run__provider").last()
        if review and not is_stale(review.run):
            words += f", and run {review.run.number} was reviewed and not rebilled. This goes by the issued figures."
            decisions = Decision.objects.filter(run__supersedes=issue.run).select_related("decided_by", "run")
            if (last := decisions.last()) and not last.approved:
                words += f" {last.decided_by} rejected run {last.run.number}: “{last.comment}”"
            found.append(OutOfDate(issue.month, words, False, what_changed(issue.run)))
        else:
            then = f" Resettle {issue.month.label} first, and issue that run." if stops else ""
            found.append(OutOfDate(issue.month, f"{words}, so {so}.{then}", stops, what_changed(issue.run)))
    return found
