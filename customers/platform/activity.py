"""Writing the activity log."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from datetime import UTC
from typing import Any, NamedTuple

from django.db import models
from django.utils import timezone

from customers.access.actors import Actor
from customers.access.tenancy import provider_lock
from customers.fields import PackedField
from customers.models import Activity

FIRST_HASH = "0" * 64


class Deed(NamedTuple):
    action: str
    summary: str
    subject: models.Model | None
    reason: str
    before: Mapping[str, Any] | None
    after: Mapping[str, Any] | None


def canonical_json(content: Any) -> str:
    return json.dumps(content, sort_keys=True, separators=(",", ":"), default=str)


def chain_hash(previous_hash: str, entry: str) -> str:
    return hashlib.sha256((previous_hash + entry).encode()).hexdigest()


def snapshot(record: models.Model) -> dict[str, Any]:
    """A row's columns, for an entry's before and after."""
    return {
        field.attname: field.value_from_object(record)
        for field in record._meta.concrete_fields
        if field.name not in {"id", "provider", "password"} and not isinstance(field, PackedField)
    }


def log(
    actor: Actor,
    action: str,
    summary: str,
    *,
    subject: models.Model | None = None,
    reason: str = "",
    before: Mapping[str, Any] | None = None,
    after: Mapping[str, Any] | None = None,
) -> Activity:
    """Add one entry. Call it once for a use case, in its transaction. `action` is one of `log_actions.ACTIONS`."""
    return log_all(actor, [Deed(action, summary, subject, reason, before, after)])[0]


def log_all(actor: Actor, deeds: Sequence[Deed]) -> list[Activity]:
    """An entry for each record of a batch, in a few queries."""
    origin = {"provider_id": actor.provider.pk}
    if actor.token_maker_id:
        origin["token_maker_id"] = actor.token_maker_id
    with provider_lock(actor.provider):
        sequence, last_hash = Activity.objects.values_list("sequence", "hash").first() or (0, FIRST_HASH)
        entries = []
        for number, (action, summary, subject, reason, before, after) in enumerate(deeds, sequence + 1):
            columns = {
                "sequence": number,
                "occurred_at": timezone.now().astimezone(UTC),
                "user_id": actor.user.pk if actor.user else None,
                "actor_name": actor.name,
                "channel": actor.channel,
                "action": action,
                "subject_type": subject._meta.label_lower if subject else "",
                "subject_id": str(subject.pk) if subject else "",
                "summary": summary,
                "reason": reason,
            }
            entry = canonical_json({**columns, **origin, "before": before, "after": after})
            last_hash = chain_hash(last_hash, entry)
            entries.append(Activity(provider=actor.provider, entry=entry, hash=last_hash, **columns))
        return Activity.objects.bulk_create(entries, batch_size=500)
