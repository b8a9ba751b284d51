"""Moving an upload between states, safely against double clicks, stale pages and tasks that run twice."""

from collections.abc import Callable
from typing import Any

from django.db.models import Q

from billing.intake.models import Upload
from customers.errors import Refused
from customers.platform.jobs import Attempt, JobKind, afresh

State = Upload.State


def advance(upload: Upload, seen_revision: int, *, when: tuple[str, ...], **fields: Any) -> None:
    """Record a person's choice, made on a page that showed that revision."""
    fields = {"problem": "", "question": {}, "percent": 0, **afresh(), **fields}
    fields["revision"] = seen_revision + 1
    if not Upload.objects.filter(pk=upload.pk, revision=seen_revision, state__in=when).update(**fields):
        raise Refused("This upload has changed since you opened the page. Look at it as it is now.")
    for name, value in fields.items():
        setattr(upload, name, value)


def upload_job(state: str, work: Callable[[Attempt[Upload]], None], *, after_failure: str) -> JobKind[Upload]:
    """The work that an upload waits for in this state. A failure hands it back to its person."""

    def fail(attempt: Attempt[Upload], problem: str) -> None:
        attempt.save(state=after_failure, problem=problem)

    return JobKind(Upload, work, fail, Q(state=state), argument="upload_id", same=("revision",))
