"""What a session owes to single sign-on.

A provider's identity service can claim to be anyone, and accounts are shared among providers. So a session that has
shown no password is confined: it opens that provider, and neither another, the operator's pages nor the account's own.
"""

from collections.abc import Callable
from typing import Any

from django.contrib.auth import logout
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django_scopes import scopes_disabled

from customers.models import IdentityService
from customers.platform.links import url_prefix

# The ids of the services that have vouched for the session, and of the one that it is confined by.
VOUCHED, CONFINED = "vouched_by", "confined_by"
OPEN_PREFIXES = ("/accounts/logout/", "/accounts/sso/", "/brand/")
# These take no notice of a session.
SESSIONLESS_PREFIXES = ("/api/", "/health/", "/ready/")


def is_vouched_for(request: HttpRequest, service: IdentityService) -> bool:
    return service.pk in request.session.get(VOUCHED, ())


class ConfinementMiddleware:
    def __init__(self, get_response: Callable[[HttpRequest], HttpResponse]) -> None:
        self.get_response = get_response

    def __call__(self, request: Any) -> HttpResponse:
        path = request.path_info
        if path.startswith(SESSIONLESS_PREFIXES) or not (service_id := request.session.get(CONFINED)):
            return self.get_response(request)
        with scopes_disabled():
            service = IdentityService.objects.filter(pk=service_id).select_related("provider").first()
        if service is None or not request.user.is_authenticated:
            logout(request)
            return self.get_response(request)
        request.user.confined_to_id = service.provider_id
        if path == "/" or f"{path}/".startswith((url_prefix(service.provider), *OPEN_PREFIXES)):
            return self.get_response(request)
        return render(request, "sign_in/confined.html", {"own": service.provider}, status=403)
