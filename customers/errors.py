from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from django.core.exceptions import NON_FIELD_ERRORS, PermissionDenied, ValidationError


class Remark(NamedTuple):
    """A refusal or a warning, in words for the user. With no field it is about the whole record."""

    field: str
    message: str


def remarks_of(error: ValidationError) -> list[Remark]:
    by_field = ValidationError(error.update_error_dict({})).message_dict
    return [Remark("" if field == NON_FIELD_ERRORS else field, " ".join(texts)) for field, texts in by_field.items()]


class Refused(Exception):
    """A use case will not do what was asked. The message is for the user; nothing was saved."""

    def __init__(self, message: str, *, field: str | None = None, also: Sequence[Remark] = ()) -> None:
        super().__init__(message)
        self.message = message
        self.field = field
        self.remarks = [Remark(field or "", message), *also]

    @classmethod
    def because(cls, error: ValidationError | Sequence[Remark]) -> "Refused":
        first, *others = remarks_of(error) if isinstance(error, ValidationError) else error
        return cls(first.message, field=first.field or None, also=others)


class NotAllowed(PermissionDenied):
    """The actor's roles do not cover this."""


def refuse_for(fault: str | None, *, field: str | None = None) -> None:
    """Takes the answer of a `why_not_…` query, which pages show before anyone tries."""
    if fault:
        raise Refused(fault, field=field)


@contextmanager
def refusing_invalid(field: str | None = None) -> Iterator[None]:
    """Django's validation as a refusal: of `field`, or else of the fields that it names."""
    try:
        yield
    except ValidationError as error:
        raise Refused(" ".join(error.messages), field=field) if field else Refused.because(error) from error


class Busy(Exception):
    """The request was not served, and changed nothing. It is no `Refused`: the same request will do in a moment."""

    def __init__(self, message: str, *, retry_seconds: int = 5) -> None:
        super().__init__(message)
        self.headers = {"Retry-After": str(retry_seconds), "Cache-Control": "no-store"}
