"""One request by one person: what came back, and what it wrote before it was rolled back."""

import io
import re
import zipfile
from dataclasses import dataclass
from http.cookies import SimpleCookie

from django.conf import settings
from django.db import connection, transaction
from django.test import Client
from pypdf import PdfReader

WRITE = re.compile(r'\s*(?:INSERT(?: OR \w+)? INTO|UPDATE|DELETE FROM) "?(\w+)')
# These hold nobody's records: a sign-in, and whether a month's inputs have been looked at.
CACHES = {"django_session", "console_inputscheck", "intake_unbilledlook"}
STALENESS = re.compile(r'UPDATE "settlement_run" SET (?:"(?:checked_revision|found_\w+)" = %s,? )+WHERE')
# Enough for the shortest forms to be valid, so that a right which only the use case checks is reached.
FORM = {"reason": "A reason", "comment": "A comment", "decision": "approve", "text": "A message"}


@dataclass
class Visit:
    status: int
    to_sign_in: bool
    is_download: bool
    text: str
    written: set
    ends_at: str


class Visitor:
    def __init__(self, world):
        self.world, self.client = world, Client()

    def visit(self, person, method, path, *, follow=False, body=None):
        self.client.cookies = SimpleCookie(self.world.cookies.get(person, {}))
        options = {"data": body or FORM} if method == "post" else {}
        if path.startswith("/api/"):
            options = {} if method == "get" else {"data": body or {}, "content_type": "application/json"}
            if token := self.world.tokens.get(person):
                options["headers"] = {"Authorization": f"Bearer {token}"}
        written = set()

        def watch(execute, sql, *arguments):
            if (found := WRITE.match(sql)) and not STALENESS.match(sql):
                written.add(found[1])
            return execute(sql, *arguments)

        with transaction.atomic(), connection.execute_wrapper(watch):
            response = getattr(self.client, method)(path, follow=follow, **options)
            # No provider is in scope here, as on a server, so a stream that still queries fails.
            content = response.getvalue()
            transaction.set_rollback(True)
        hops = [address for address, _ in getattr(response, "redirect_chain", ())] + [response.get("Location", "")]
        disposition = response.get("Content-Disposition", "")
        to_sign_in = any(address.startswith(settings.LOGIN_URL) for address in hops)
        # A page may repeat the address that was asked for.
        text = f"{read_text(content)} {disposition}".replace(path, "").lower()
        return Visit(
            response.status_code,
            to_sign_in,
            disposition.startswith("attachment"),
            text,
            written - CACHES,
            next(filter(None, reversed(hops)), path),
        )


def read_text(content):
    if content.startswith(b"%PDF"):
        return " ".join(page.extract_text() for page in PdfReader(io.BytesIO(content)).pages)
    if content.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return " ".join(f"{name} {read_text(archive.read(name))}" for name in archive.namelist())
    return content.decode(errors="replace")
