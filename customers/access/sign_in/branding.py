"""Whose name and color a sign-in page wears."""

import re
from typing import Any
from urllib.parse import unquote

from django.http import HttpRequest, HttpResponse
from django.utils.http import url_has_allowed_host_and_scheme
from django.views.decorators.cache import cache_control
from django.views.decorators.http import require_safe

from customers.actions.invitations import PATH_PREFIX, find_invitation
from customers.models import Provider
from customers.queries.memberships import memberships_of

READABLE_CONTRAST = 4.5
MAX_PATH = 2000


def next_path(request: HttpRequest) -> str:
    """Where the visitor was going, if that is on this site."""
    stage = getattr(request, "_login_stage", None)
    path = request.POST.get("next") or request.GET.get("next") or (stage and stage.login.redirect_url) or ""
    return path if is_local(path) else ""


def is_local(path: str) -> bool:
    return path.startswith("/") and len(path) <= MAX_PATH and url_has_allowed_host_and_scheme(path, None)


def find_brand(request: Any) -> Provider | None:
    # One detour may hold another, encoded again.
    going = f"{request.path} {unquote(next_path(request))}"
    if match := re.search(r"/(?:p|accounts/sso)/([-\w]+)", going, re.ASCII):
        return Provider.objects.filter(slug=match[1]).first()
    if match := re.search(rf"{PATH_PREFIX}([-\w]+)", going, re.ASCII):
        invitation = find_invitation(match[1])
        return invitation.provider if invitation else None
    if request.user.is_authenticated and not request.user.is_operator:
        members = memberships_of(request.user)
        return members[0].provider if len(members) == 1 else None
    return None


@require_safe
@cache_control(public=True, max_age=86400)
def brand_stylesheet(request: HttpRequest, color: str) -> HttpResponse:
    """A stylesheet, since the content security policy allows no inline style."""
    return HttpResponse(f":root {{ --db-brand: #{darken_until_readable(color)}; }}\n", content_type="text/css")


def darken_until_readable(color: str) -> str:
    """Links are in this color on white, and buttons are white on it."""
    channels = bytes.fromhex(color)
    while _contrast_with_white(channels) < READABLE_CONTRAST:
        channels = bytes(channel * 19 // 20 for channel in channels)
    return channels.hex()


def _contrast_with_white(channels: bytes) -> float:
    red, green, blue = (c / 3294.6 if c <= 10 else ((c / 255 + 0.055) / 1.055) ** 2.4 for c in channels)
    return float(1.05 / (0.2126 * red + 0.7152 * green + 0.0722 * blue + 0.05))
