"""Whether a month's inputs still are those of a run, and if not, what changed."""

from itertools import islice

from billing.settlement.models import Run
from billing.settlement.queries.changes.authors import name_authors
from billing.settlement.queries.changes.comparing import changes_since
from billing.settlement.queries.freezing import Frozen, freeze
from customers.queries.revisions import month_revision

CHANGES_NAMED = 8
HARMLESS = (
    "Something that moves no money, such as wording, has changed since this run began. The run stays good, and its "
    "documents will read as things stood then. To print the change, settle again."
)


def is_stale(run: Run, *, thorough: bool = False) -> bool:
    """Whether an input that can move money now differs from the run's. Cheap until the month's revision moves."""
    if run.kind == Run.Kind.WHAT_IF and run.baseline:
        return is_stale(run.baseline, thorough=thorough)
    revision = month_revision(run.month)
    if run.kind == Run.Kind.WHAT_IF and not run.is_baseline:
        return revision != run.checked_revision
    if thorough or not run.is_checked_at(revision):
        compare_with(run, freeze(run.provider, run.month, through_date=run.through_date), revision)
    return run.found_stale


def what_changed(run: Run) -> list[str]:
    """For staff: a sentence for each of the first few inputs that make a run stale, with who changed it."""
    return list((run.baseline or run).found_changes) if is_stale(run) else []


def compare_with(run: Run, present: Frozen, revision: int) -> None:
    """Remember how the run stands against these inputs. Read `revision` before freezing them."""
    changes = list(islice(changes_since(run, present), CHANGES_NAMED + 1))
    run.found_changes = [
        ", ".join(filter(None, [f"{change.subject}: {change.what}", name_authors(change, run)])) + "."
        for change in changes[:CHANGES_NAMED]
    ]
    if len(changes) > CHANGES_NAMED:
        run.found_changes.append("More inputs changed. The next run lists them all.")
    elif not changes and present.digest != run.inputs_digest:
        run.found_changes = [HARMLESS]
    run.checked_revision, run.found_stale = revision, bool(changes)
    run.save(update_fields=["checked_revision", "found_stale", "found_changes"])
