"""The activity log, with all that it takes to check its chain elsewhere."""

from collections.abc import Iterator

from billing.audit.queries.exports.scope import Scope
from billing.audit.queries.log.searching import BATCH, Matcher, Search, entries_between, filter_log
from customers.models import Activity
from customers.platform.activity import FIRST_HASH
from customers.platform.sheets.blocks import Row

LOG_COLUMNS = (
    *("sequence", "occurred_at", "who", "channel", "action", "subject_type", "subject_id", "summary", "reason"),
    *("changes", "previous_hash", "hash", "entry"),
)


def log_rows(scope: Scope) -> Iterator[Row]:
    first, last = entries_between(scope.starts_at, scope.ends_at)
    search = Search.load(scope.search)
    rows, matcher = filter_log(scope.provider, search).filter(sequence__range=(first, last)), Matcher(search.text)
    for batch in scope.batches(rows, BATCH, by="sequence"):
        hashes = {0: FIRST_HASH} | {row.sequence: row.hash for row in batch}
        matches = list(matcher.matching(batch))
        earlier = Activity.objects.filter(sequence__in={one.entry.sequence - 1 for one in matches} - hashes.keys())
        hashes |= dict(earlier.values_list("sequence", "hash"))
        for row, changes, *_ in matches:
            yield (
                *(row.sequence, scope.local(row.occurred_at), row.actor_name, row.channel, row.action),
                *(row.subject_type, row.subject_id, row.summary, row.reason, "; ".join(one.text for one in changes)),
                *(hashes.get(row.sequence - 1, ""), row.hash, row.entry),
            )
