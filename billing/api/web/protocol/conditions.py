"""`ETag` and `If-Match`, by which a caller changes a record only if it is still as they read it."""

import hashlib
from collections.abc import Callable, Mapping
from typing import Any

from django.db.models import Model, Q
from django.utils.http import parse_etags
from rest_framework.exceptions import ValidationError

from billing.api.web.protocol.errors import Outdated
from customers.errors import Remark
from customers.models import Activity
from customers.platform.activity import canonical_json, snapshot
from customers.web.forms.conflicts import by_whom, tell_change

IF_MATCH = "If-Match"
MAX_ENTRIES_SEARCHED = 200


def tag_of(stored: Model) -> str:
    return _tag(snapshot(stored))


def require_match(header: str | None, stored: Model, show: Callable[[Any], Mapping[str, Any]]) -> None:
    """Call it under the provider's lock. `show` gives a record as the API does."""
    if header is None:
        return
    # A proxy that compresses an answer marks its tag as weak.
    if not (tags := {tag.removeprefix("W/") for tag in parse_etags(header)}):
        raise ValidationError({IF_MATCH: "Send the ETag as it came, with its quotes."})
    if tags & {"*", tag_of(stored)}:
        return
    about = Q(subject_type=stored._meta.label_lower, subject_id=str(stored.pk))
    for entry in Activity.objects.filter(about)[:MAX_ENTRIES_SEARCHED]:
        if (before := entry.content["before"]) and _tag(before) in tags:
            values = {name: stored._meta.get_field(name).to_python(value) for name, value in before.items()}  # type: ignore[union-attr]
            old, new = show(type(stored)(pk=stored.pk, **values)), show(stored)
            changes = [
                Remark(name, tell_change(name, _text(old[name]), _text(new[name])))
                for name in new
                if old[name] != new[name]
            ]
            summary = f"Nothing was saved: this was changed{by_whom(about, entry.sequence - 1)} after you read it."
            raise Outdated(" ".join([summary, *(change.message for change in changes)]), changes)
    raise Outdated("Nothing was saved: the record does not match this ETag. Read it again.")


def _tag(columns: Mapping[str, Any]) -> str:
    """Of the columns as the log has them, so that the entry which replaced them can be found."""
    return f'"{hashlib.sha256(canonical_json(columns).encode()).hexdigest()[:32]}"'


def _text(value: Any) -> str:
    return "" if value in (None, "") else canonical_json(value) if isinstance(value, bool) else str(value)
