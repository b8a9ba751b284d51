"""Puts the provider in the URL: `/p/SLUG/admin/…` and `/p/SLUG/portal/…`.

The `/p/SLUG/` becomes the request's script prefix, so `reverse()` and `{% url %}` stay inside the
provider with no argument. Outside a request, use customers.links.
"""

import logging
import re
from collections.abc import Callable
from urllib.parse import urlencode

from django.conf import settings
from django.core.exceptions import BadRequest
from django.http import Http404, HttpResponse, HttpResponseRedirect, JsonResponse
from django.template.loader import render_to_string
from django.urls import get_script_prefix, reverse, set_script_prefix

from customers.access.actors import Actor, Channel, ProviderRequest
from customers.access.confinement import is_vouched_for
from customers.access.roles import Right
from customers.access.seats import take_seat
from customers.access.tenancy import provider_scope
from customers.actions.two_factor import lacks_required_factor
from customers.errors import Busy
from customers.models import IdentityService, Member, Provider
from customers.platform.links import url_prefix
from customers.queries.memberships import home_path

logger = logging.getLogger(__name__)

PROVIDER_PATH = re.compile(r"/p/(?P<slug>[-\w]+)(?P<rest>/(?P<area>admin|portal)(/.*)?|/?)", re.ASCII | re.DOTALL)
BARE_PATH = re.compile(r"/(admin|portal)(/|\Z)")


class ProviderMiddleware:
    def __init__(self, get_response: Callable[[ProviderRequest], HttpResponse]) -> None:
        self.get_response = get_response

    def __call__(self, request: ProviderRequest) -> HttpResponse:
        # PostgreSQL cannot even compare text with a NUL in it.
        if "\x00" in request.path_info or "%00" in request.META.get("QUERY_STRING", ""):
            message = "The address holds a NUL character."
            if request.path_info.startswith("/api/"):
                return JsonResponse({"detail": message}, status=400)
            raise BadRequest(message)
        if BARE_PATH.match(request.path_info):
            return HttpResponseRedirect("/")
        match = PROVIDER_PATH.fullmatch(request.path_info)
        if match is None:
            return self.get_response(request)
        if not request.user.is_authenticated:
            return _detour(request, settings.LOGIN_URL)
        provider = Provider.objects.filter(slug=match["slug"]).first()
        if provider is None:
            raise Http404
        with provider_scope(provider):
            member = Member.objects.filter(user=request.user.pk, removed_at=None).first()
            if member is None:
                raise Http404
            member.provider, member.user = provider, request.user
            if match["area"] is None:
                return HttpResponseRedirect(home_path(member))
            area: Channel = "admin" if match["area"] == "admin" else "portal"
            request.actor = Actor.of(member, area)
            if next_step := _find_missing_step(request):
                return _detour(request, next_step)
            request.path_info = match["rest"]
            outer_prefix = get_script_prefix()
            set_script_prefix(url_prefix(provider))
            try:
                with take_seat(provider.pk):
                    return self.get_response(request)
            except Busy as busy:
                return _ask_to_retry(request, busy)
            finally:
                set_script_prefix(outer_prefix)

    def process_exception(self, request: ProviderRequest, error: Exception) -> HttpResponse | None:
        return _ask_to_retry(request, error) if isinstance(error, Busy) else None


def _find_missing_step(request: ProviderRequest) -> str:
    """The address of what the provider asks of this session first. Its identity service sees to second factors."""
    actor = request.actor
    service = IdentityService.objects.first()
    if service and is_vouched_for(request, service):
        return ""
    if service and service.is_required and actor.channel == "admin" and actor.can(Right.VIEW):
        return reverse("single_sign_on", args=[actor.provider.slug])
    return reverse("mfa_activate_totp") if lacks_required_factor(actor) else ""


def _ask_to_retry(request: ProviderRequest, busy: Busy) -> HttpResponse:
    """The page holds what was typed, so that one click sends it again. A sign-in's password is typed anew."""
    logger.warning("%s %s was asked to retry. %s", request.method, request.path, busy)
    kept = request.POST.lists() if hasattr(request, "actor") else ()
    typed = [(name, value) for name, values in kept for value in values]
    page = render_to_string("503.html", {"cause": str(busy), "typed": typed}, request)
    return HttpResponse(page, status=503, headers=busy.headers)


def _detour(request: ProviderRequest, path: str) -> HttpResponse:
    return HttpResponseRedirect(f"{path}?{urlencode({'next': request.get_full_path()})}")
