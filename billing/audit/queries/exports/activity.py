"""The activity log, with all that it takes to check its chain elsewhere."""

from collections.abc import Iterator

from billing.audit.queries.exports.scope import Scope
from billing.audit.queries.log.changes import list_changes
from billing.audit.queries.log.searching import entries_between
from customers.models import Activity
from customers.platform.activity import FIRST_HASH
from customers.platform.sheets.blocks import Row

LOG_COLUMNS = (
    *("sequence", "occurred_at", "who", "channel", "action", "subject_type", "subject_id", "summary", "reason"),
    *("changes", "previous_hash", "hash", "entry"),
)


def log_rows(scope: Scope) -> Iterator[Row]:
    first, last = entries_between(scope.starts_at, scope.ends_at)
    previous_hash = Activity.objects.filter(sequence__lt=first).values_list("hash", flat=True).first() or FIRST_HASH
    for row in scope.walk(Activity.objects.filter(sequence__range=(first, last)), by="sequence"):
        changes = "; ".join(change.text for change in list_changes(row.entry))
        yield (
            *(row.sequence, scope.local(row.occurred_at), row.actor_name, row.channel, row.action),
            *(row.subject_type, row.subject_id, row.summary, row.reason, changes),
            *(previous_hash, row.hash, row.entry),
        )
        previous_hash = row.hash
