"""Whether a month's inputs still are those of a run."""

from billing.settlement.models import Run
from billing.settlement.queries.freezing import freeze
from customers.queries.revisions import month_revision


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
