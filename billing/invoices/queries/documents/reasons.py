"""What a document tells its customer of why a month was billed again, or differs from its preliminary statement."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from billing.invoices.models import Charge
from billing.invoices.queries.pending import Pending, billed_run_id
from billing.invoices.queries.preliminaries import tell_changes
from billing.settlement.models import Run
from billing.settlement.queries.changes.reasons import why_resettled

VARIANCE = "the amount billed at the time differs from the month as recalculated"
CORRECTED = "our record of the amount billed at the time was corrected"


class Reasons:
    """Compares each pair of runs once, however many documents draw on it."""

    def __init__(self, pendings: Iterable[Pending], runs: Mapping[int, Run]) -> None:
        self._runs, readers, first_billed = runs, defaultdict(list), defaultdict(set)
        for pending in pendings:
            if earlier_id := billed_run_id(pending.charges, runs):
                readers[earlier_id, pending.charges[-1].run_id].append(pending.customer_id)
            elif pending.is_first_bill:
                first_billed[pending.charges[-1].run_id].add(pending.customer_id)
        self._since_preliminary = {
            (runs[run_id].month, pk): words
            for run_id, ids in first_billed.items()
            for pk, words in tell_changes(runs[run_id], ids).items()
        }
        self._reasons = {
            (runs[run_id].month, pk): reason
            for (earlier_id, run_id), ids in readers.items()
            for pk, reason in why_resettled(runs[run_id], since=runs[earlier_id], customer_ids=ids).items()
        }

    def note_on(self, pending: Pending) -> str:
        """Blank for a month's first bill, unless it had a preliminary statement."""
        if words := self._since_preliminary.get((pending.month, pending.customer_id)):
            return words
        variances = [charge for charge in pending.charges if charge.kind == Charge.Kind.VARIANCE]
        reasons = [self._reasons.get((pending.month, pending.customer_id))]
        if sum(charge.amount_cents for charge in variances):
            reasons.append(CORRECTED if self._runs[variances[0].run_id].supersedes_id else VARIANCE)
        told = "; ".join(filter(None, reasons))
        return f"Why {pending.month.label} changed: {told}." if told else ""
