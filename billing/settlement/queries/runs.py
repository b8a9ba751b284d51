"""Questions about a run, or a month that is about to have one."""

from billing.settlement.models import Run
from billing.settlement.queries.checks import find_problems
from billing.settlement.queries.freezing import freeze
from billing.settlement.queries.problems import Problem
from customers.models import Provider
from customers.queries.revisions import month_revision
from customers.values.months import Month


def check_month(provider: Provider, month: Month) -> list[Problem]:
    """Everything that would stop month-end now."""
    return find_problems(freeze(provider, month))


def is_stale(run: Run, *, thorough: bool = False) -> bool:
    """Whether the month's inputs now differ from the run's. Cheap until the month's revision moves."""
    revision = month_revision(run.month)
    if run.kind == Run.Kind.WHAT_IF:
        return revision != run.checked_revision
    if thorough or revision != run.checked_revision:
        digest = freeze(run.provider, run.month, through_date=run.through_date).digest
        run.checked_revision, run.found_stale = revision, digest != run.inputs_digest
        run.save(update_fields=["checked_revision", "found_stale"])
    return run.found_stale


def count_steps(run: Run) -> tuple[int, int]:
    """Steps done and in all: one for each chunk, one for the pool and one to finish."""
    after_chunks = {Run.State.FINISHING.value: 1, Run.State.FINISHED.value: 2}.get(run.state, 0)
    return run.chunks.filter(result__isnull=False).count() + after_chunks, run.chunk_count + 2
