"""What a run comes to for each customer."""

from collections import Counter

from billing.settlement.models import Run


def run_totals(run: Run) -> Counter[int]:
    return Counter(dict(run.drafts.values_list("customer", "total_cents")))
