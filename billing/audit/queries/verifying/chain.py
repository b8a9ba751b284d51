"""The log's hash chain, and the triggers that guard the insert-only tables."""

from collections import defaultdict
from datetime import UTC

from django.db import connection

from billing.audit.queries.verifying.survey import Survey
from customers.models import Activity
from customers.platform.activity import FIRST_HASH, chain_hash
from customers.platform.insert_only import list_triggers, missing_triggers

COLUMNS = (
    *("provider_id", "sequence", "user_id", "actor_name", "channel", "action"),
    *("subject_type", "subject_id", "summary", "reason"),
)


def check_triggers(survey: Survey) -> None:
    unguarded = defaultdict(list)
    for table, action in missing_triggers(connection).values():
        unguarded[table].append(action)
    for table, actions in unguarded.items():
        survey.fault(f"Table {table} no longer refuses {' or '.join(actions)}: a trigger is missing or disabled.")
    tables = len({table for table, _ in list_triggers(connection).values()})
    survey.advance(tables, tables)


def check_chain(survey: Survey) -> None:
    sequence, previous_hash = 0, FIRST_HASH
    for entry in survey.walk(Activity.objects.all(), 1000, by="sequence"):
        if entry.sequence == sequence + 2:
            survey.fault(f"Log entry {sequence + 1} is missing.")
        elif entry.sequence != sequence + 1:
            survey.fault(f"Log entries {sequence + 1} to {entry.sequence - 1} are missing.")
        elif chain_hash(previous_hash, entry.entry) != entry.hash:
            survey.fault(f"Log entry {entry.sequence} does not match its hash: it, or the one before it, was changed.")
        with survey.reading(f"Log entry {entry.sequence}"):
            if changed := _changed_columns(entry):
                survey.fault(f"Log entry {entry.sequence} differs from its hashed text in: {', '.join(changed)}.")
        sequence, previous_hash = entry.sequence, entry.hash
    for head in survey.known_heads:
        stored = Activity.objects.filter(sequence=head.sequence).values_list("hash", flat=True).first()
        if stored is None:
            survey.fault(f"The log once reached entry {head.sequence}, which is gone. It now ends at {sequence}.")
        elif stored != head.hash:
            survey.fault(f"Log entry {head.sequence} does not have its known hash: the log up to it was rewritten.")


def _changed_columns(entry: Activity) -> list[str]:
    columns = {name: getattr(entry, name) for name in COLUMNS}
    columns["occurred_at"] = str(entry.occurred_at.astimezone(UTC))
    content = entry.content
    return [name for name, value in columns.items() if content.get(name) != value]
