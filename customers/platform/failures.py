"""Why background work failed: the text that is stored, and its two parts for a page."""

import logging
import re

from django.db import InterfaceError, OperationalError

from customers.errors import NotAllowed, Refused

logger = logging.getLogger(__name__)

MAX_DETAIL_LENGTH = 500
UNEXPECTED = "It stopped on an unexpected error"


def failure_of(error: Exception) -> str:
    """What to store. An outage of the database is raised again, since the sweeper will bring the work back."""
    if is_outage(error):
        raise error
    if isinstance(error, Refused | NotAllowed):
        return str(error).replace("\x00", "")
    logger.error("Background work failed.", exc_info=error)
    if isinstance(error, OSError) and error.strerror:
        return f"A file could not be read or written ({error.strerror}). Tell whoever runs Deadband."
    return f"{UNEXPECTED} ({name_error(error)})."


def is_outage(error: Exception) -> bool:
    """Both drivers also call a statement that they will never accept an operational error."""
    cause = error.__cause__
    code = getattr(cause, "sqlite_errorname", None) or getattr(cause, "sqlstate", None) or ""
    return isinstance(error, OperationalError | InterfaceError) and not code.startswith(("SQLITE_ERROR", "54"))


def name_error(error: Exception) -> str:
    words = " ".join(f"{type(error).__name__}: {error}".split())
    return "".join(filter(str.isprintable, words))[:MAX_DETAIL_LENGTH]


def split_failure(failure: str) -> tuple[str, str]:
    """A stored failure as sentences for anyone, and the technical details, if it has any."""
    if found := re.fullmatch(rf"(.*?{UNEXPECTED}) \((.*)\)\.(.*)", failure, re.DOTALL):
        return f"{found[1]}.{found[3]} If it happens again, tell whoever runs Deadband.", found[2]
    return failure, ""
