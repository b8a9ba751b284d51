"""Questions about a run, or a month that is about to have one."""

import hashlib
from datetime import datetime

from billing.settlement.models import IssuedRun, Run
from billing.settlement.queries.checks import find_problems
from billing.settlement.queries.freezing import freeze
from billing.settlement.queries.problems import Problem
from billing.settlement.queries.staleness import is_stale, what_changed
from billing.settlement.queries.turns import why_not_in_turn, why_not_over
from customers.models import Provider
from customers.platform.activity import canonical_json
from customers.values.months import Month

_OWNER = ("customer_id", "resource_id", "tariff_id")
_DIGESTED = {
    "services": (*_OWNER, "start", "stop", "digest", "amount_cents", "penalty_cents"),
    "credits": ("customer_id", "digest", "credit_cents"),
    "accounts": (*_OWNER, "peak_class", "opening_kwh", "banked_kwh", "return_kwh", "cashed_out_kwh", "amount_cents"),
    "lines": (*_OWNER, "kind", "item", "direction", "settle", "clause", "kwh", "amount_cents", "penalty_cents"),
    "drafts": ("customer_id", "hourly_cents", "accounts_cents", "credits_cents", "adjustments_cents", "total_cents"),
}
# Only in a run that has host charges, so that the digests of others stay as they were.
_HOST_DIGESTED = {
    "host_results": ("code", "digest", "amount_cents", "retained_cents"),
    "host_shares": ("customer_id", "code", "digest", "amount_cents"),
}


def check_month(provider: Provider, month: Month) -> list[Problem]:
    """Everything that would stop month-end now."""
    return find_problems(freeze(provider, month))


def count_steps(run: Run) -> tuple[int, int]:
    """Steps done and in all: one for each chunk, one for the pool and one to finish."""
    after_chunks = {Run.State.FINISHING.value: 1, Run.State.FINISHED.value: 2}.get(run.state, 0)
    return run.chunks.filter(result__isnull=False).count() + after_chunks, run.chunk_count + 2


def digest_results(run: Run) -> str:
    """Of the stored figures, whatever their order or chunks. An approval is of this."""
    digest = hashlib.sha256(run.pool.hours.digest.encode())
    for table, columns in (_DIGESTED | _HOST_DIGESTED if run.manifest.host_codes else _DIGESTED).items():
        rows = getattr(run, table).order_by().values_list(*columns)
        digest.update(canonical_json(sorted(rows, key=repr)).encode())
    return digest.hexdigest()


def why_not_issuable(
    run: Run, *, billed_elsewhere: bool = False, thorough: bool = False, now: datetime | None = None
) -> str | None:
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
    if fault := why_not_over(run.provider, run.month, now=now):
        return fault
    if latest is None and (fault := _out_of_order(run, billed_elsewhere)):
        return fault
    if is_stale(run, thorough=thorough):
        return f"Its inputs have changed since this run began. {' '.join(what_changed(run))} Settle the month again."
    return None


def _out_of_order(run: Run, billed_elsewhere: bool) -> str | None:
    if not billed_elsewhere:
        return why_not_in_turn(run.provider, run.month)
    if (go_live_month := run.provider.go_live_month) is None or run.month >= go_live_month:
        return "Only a month before the go-live month can be recorded as billed elsewhere."
    return None
