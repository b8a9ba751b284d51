"""Requests to an address that a provider's administrator typed. They must not reach into the host's own network."""

import socket
from ipaddress import ip_address
from typing import Any
from urllib.parse import urlsplit

import requests
from django.conf import settings
from requests.adapters import HTTPAdapter

MAX_ANSWER_BYTES = 2**20


class Unreachable(requests.RequestException):
    """The message is for an administrator."""


def check_address(url: str) -> None:
    """A name that later points inwards gains nothing, since no inner host has a certificate for it."""
    parts = urlsplit(url)
    if (host := parts.hostname or "") in settings.IDENTITY_HOSTS and parts.scheme in ("http", "https"):
        return
    if parts.scheme != "https" or not host:
        raise Unreachable("Its address must start with https://.")
    try:
        found = socket.getaddrinfo(host, None)
    except (OSError, UnicodeError):
        raise Unreachable(f"No server is known as {host}.") from None
    if not all(ip_address(place[0]).is_global for *_, place in found):
        raise Unreachable(f"{host} is on a private network. Ask whoever runs Deadband to allow it.")


def open_session() -> requests.Session:
    session = requests.Session()
    session.max_redirects = 3
    for scheme in ("http://", "https://"):
        session.mount(scheme, _Guarded())
    return session


class _Guarded(HTTPAdapter):
    """Every request passes here, redirects too."""

    def send(self, request: requests.PreparedRequest, *_: Any, **options: Any) -> requests.Response:
        check_address(request.url or "")
        options["timeout"] = settings.SOCIALACCOUNT_REQUESTS_TIMEOUT
        response = super().send(request, **options)
        content = b""
        for chunk in response.iter_content(2**16):
            if len(content := content + chunk) > MAX_ANSWER_BYTES:
                response.close()
                raise Unreachable("Its answer is too large.")
        response._content = content
        return response
