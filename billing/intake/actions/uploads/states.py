"""Moving an upload between states, safely against double clicks, stale pages and tasks that run twice."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from django.db import InterfaceError, OperationalError
from django.db.models import QuerySet
from django.utils import timezone

from billing.intake.models import Upload
from billing.intake.reading import Unreadable
from customers.errors import Refused

logger = logging.getLogger(__name__)

State = Upload.State
AFTER_FAILURE: dict[str, State] = {State.READING: State.UNREADABLE, State.IMPORTING: State.REVIEW}


def unchanged(upload: Upload) -> QuerySet[Upload]:
    """Its row, if nothing has happened to it since it was loaded."""
    return Upload.objects.filter(pk=upload.pk, revision=upload.revision, state=upload.state)


def advance(upload: Upload, seen_revision: int, *, when: tuple[str, ...], **fields: Any) -> None:
    """Record a person's choice, made on a page that showed that revision."""
    fields = {"problem": "", "question": {}, "percent": 0, "requeues": 0, "progress_at": timezone.now(), **fields}
    fields["revision"] = seen_revision + 1
    if not Upload.objects.filter(pk=upload.pk, revision=seen_revision, state__in=when).update(**fields):
        raise Refused("This upload has changed since you opened the page. Look at it as it is now.")
    for name, value in fields.items():
        setattr(upload, name, value)


def fail(upload: Upload, problem: str, question: dict[str, Any] | None = None) -> None:
    problem = problem.replace("\x00", "")
    unchanged(upload).update(state=AFTER_FAILURE[upload.state], problem=problem, question=question or {})


@contextmanager
def failing(upload: Upload) -> Iterator[None]:
    """Hand the upload back to its person on an error that trying again cannot cure."""
    try:
        yield
    except (OperationalError, InterfaceError):
        raise  # the database is away, and the sweeper will try again
    except Unreadable as refusal:
        question = {"option": refusal.option, "choices": list(refusal.choices.items())} if refusal.option else {}
        fail(upload, refusal.problem, question)
    except Refused as refusal:
        fail(upload, refusal.message)
    except OSError as error:
        logger.exception("Upload %s failed.", upload.pk)
        fail(upload, f"The stored file could not be read ({error.strerror}). Tell whoever runs Deadband.")
    except Exception as error:
        logger.exception("Upload %s failed.", upload.pk)
        fail(upload, f"It stopped on an unexpected error ({type(error).__name__}). Nothing was imported.")
