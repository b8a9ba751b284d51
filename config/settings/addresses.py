"""The addresses of the database, Redis and the mail server. An error never quotes one, since it holds a password."""

import re
import warnings
from typing import Any
from urllib.parse import quote, urlsplit

from django.core.exceptions import ImproperlyConfigured
from environ import Env

CREDENTIALS = re.compile(r"(?<=://).*(?=@)", re.DOTALL)
CERTIFICATE_CHECKS = ("required", "optional", "none")


def read_database_url(url: str) -> dict[str, Any]:
    try:
        with warnings.catch_warnings(action="ignore"):  # one of them would quote it
            database: dict[str, Any] = Env.db_url_config(url if _parses(url) else _quote_password(url))
        if not database.get("ENGINE", "").endswith(("postgresql", "sqlite3")):
            raise ValueError
    except ValueError:
        raise _refuse("DATABASE_URL", "postgres://USER:PASSWORD@HOST:5432/NAME") from None
    return database


def read_email_url(url: str) -> dict[str, Any]:
    is_smtp = url.startswith("smtp")
    try:
        mail: dict[str, Any] = Env.email_url_config(_quote_password(url) if is_smtp else url)
    except (ValueError, ImproperlyConfigured):
        raise _refuse("EMAIL_URL", "smtp+tls://USER:PASSWORD@HOST:587") from None
    return mail


def read_redis_url(url: str) -> str:
    """In the spelling that Celery and the Redis client take alike."""
    url = url if _parses(url) else _quote_password(url)
    if is_unchecked(url):
        url += f"{'&' if urlsplit(url).query else '?'}ssl_cert_reqs=none"
    checks = re.findall(r"[?&]ssl_cert_reqs=(?:CERT_)?([^&]*)", url, re.IGNORECASE)
    if not _parses(url) or "://" not in url or {check.lower() for check in checks} - set(CERTIFICATE_CHECKS):
        raise _refuse("REDIS_URL", "redis://HOST:6379/0, or rediss://:PASSWORD@HOST:6379/0?ssl_cert_reqs=required")
    return re.sub(r"(?<=[?&]ssl_cert_reqs=)[^&]*", lambda _: checks[0].lower(), url)


def is_unchecked(redis_url: str) -> bool:
    """Whether it asks for TLS and says nothing of certificates, which Celery takes to mean that any will do."""
    return redis_url.startswith("rediss://") and not re.search(r"[?&]ssl_", redis_url)


def _parses(url: str) -> bool:
    """Several hosts have several ports, which is for the database's own parser."""
    try:
        parts = urlsplit(url)
        return "," in parts.netloc.rpartition("@")[2] or parts.port != 0
    except ValueError:
        return False


def _quote_password(url: str) -> str:
    """Passwords are often pasted as they are. What is percent-encoded already stays so."""
    return CREDENTIALS.sub(lambda found: quote(found[0], safe="%:+"), url, count=1)


def _refuse(name: str, example: str) -> SystemExit:
    return SystemExit(f"{name} cannot be read. Write it as {example}, with the password percent-encoded.")
