"""Log lines carry the provider and run, and no secret."""

import logging
import re

from django.conf import settings
from django_scopes import get_scope

HIDDEN = "[hidden]"
# A password in a service's URL, a bearer token, and the key in an invitation or reset link.
SECRETS = re.compile(
    r"(?P<url>://[^/\s:@]*:)[^\s/]+(?=@)|(?P<token>Bearer )\S+|(?P<link>/(?:key|invitations?)/)[^/\s]+"
)


class Formatter(logging.Formatter):
    def __init__(self) -> None:
        super().__init__("{asctime} {levelname} provider={provider} run={run} {name}: {message}", style="{")

    def format(self, record: logging.LogRecord) -> str:
        # Django logs a response after the provider's scope has ended, but passes the request.
        actor = getattr(getattr(record, "request", None), "actor", None)
        provider = get_scope().get("provider") or (actor.provider if actor else None)
        record.provider = provider.slug if provider else "-"
        record.run = get_scope().get("run") or "-"
        line = SECRETS.sub(lambda found: found[found.lastgroup or 0] + HIDDEN, super().format(record))
        return line.replace(settings.SECRET_KEY, HIDDEN)


def drop_unavailable(record: logging.LogRecord) -> bool:
    """Whatever answers 503 logs its own cause, and asking a busy provider's program to retry is no error."""
    return getattr(record, "status_code", None) != 503
