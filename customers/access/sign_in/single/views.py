"""The pages that send someone to a provider's identity service, and take them back."""

import logging
import secrets
from collections.abc import Callable
from functools import wraps
from typing import Any
from urllib.parse import urlencode

import requests
from allauth.socialaccount.adapter import get_adapter
from allauth.socialaccount.providers.openid_connect.views import callback
from django import forms
from django.conf import settings
from django.contrib.auth import login, logout
from django.http import Http404, HttpResponse, HttpResponseRedirect
from django.shortcuts import render
from django.urls import reverse
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_GET
from django_scopes import scopes_disabled

from customers.access.confinement import CONFINED, VOUCHED
from customers.access.seats import CROWDED, current_seat, take_seat
from customers.access.sign_in import events
from customers.access.sign_in.branding import next_path
from customers.access.sign_in.single.adapter import ASK, Vouched
from customers.access.tenancy import provider_scope
from customers.actions.identity import admit
from customers.actions.invitations import PATH_PREFIX, find_invitation
from customers.errors import Busy, Refused
from customers.models import IdentityService, Invitation, Member
from customers.platform.links import url_prefix
from customers.queries.identity import Claims, explain_failure
from customers.queries.memberships import home_path
from customers.web.forms.base import PageForm
from customers.web.staff import posted, submit_form

logger = logging.getLogger(__name__)

# What a service that is down, or that answers nonsense, raises through django-allauth.
FAILURES = (requests.RequestException, ValueError, LookupError, TypeError, AttributeError)


class ShortNameForm(PageForm):
    slug = forms.CharField(
        label="Your provider's short name", max_length=50, help_text="It follows /p/ in the address of its pages."
    )


@never_cache
def ask_provider(request: Any) -> HttpResponse:
    def act(data: dict[str, Any]) -> str:
        if service := _find_service(data["slug"]) or _find_service(data["slug"].lower()):
            return reverse("single_sign_on", args=[service.provider.slug])
        raise Refused("No provider of this name has single sign-on.", field="slug")

    form = ShortNameForm(posted(request))
    return submit_form(request, form, act) or render(request, "sign_in/single_which.html", {"form": form})


def of_service(view: Callable[[Any, IdentityService], HttpResponse]) -> Callable[..., HttpResponse]:
    """In the provider's scope and on one of its threads, since a service may be slow. A refusal is shown."""

    @wraps(view)
    def scoped(request: Any, provider_id: str) -> HttpResponse:
        if (service := _find_service(provider_id)) is None:
            raise Http404
        request.identity_service = service
        try:
            with provider_scope(service.provider), take_seat(service.provider_id):
                return view(request, service)
        except (Refused, Busy, *FAILURES) as error:
            logger.warning("Single sign-on to %s failed: %r", provider_id, error.__cause__ or error)
            cause = str(error) if isinstance(error, Refused | Busy) else f"{explain_failure(error)} {ASK}"
            return _offer(request, service, cause)

    return never_cache(require_GET(scoped))


@of_service
def offer(request: Any, service: IdentityService) -> HttpResponse:
    return _offer(request, service)


@of_service
def start(request: Any, service: IdentityService) -> HttpResponse:
    """A link and not a form, since the content security policy lets no form lead to another site."""
    _wait_apart()
    then, nonce = next_path(request), secrets.token_urlsafe(24)
    invitation = find_invitation(then.removeprefix(PATH_PREFIX).strip("/")) if then.startswith(PATH_PREFIX) else None
    data = {"nonce": nonce, "invitation": invitation and invitation.pk}
    client = get_adapter().get_provider(request, service.provider.slug)
    own_page = then if then.startswith(url_prefix(service.provider)) else None
    response: HttpResponse = client.redirect(request, "login", own_page, data, auth_params={"nonce": nonce})
    return response


@of_service
def finish(request: Any, service: IdentityService) -> HttpResponse:
    _wait_apart()
    try:
        callback(request, provider_id=service.provider.slug)
    except Vouched as vouched:
        asked = vouched.state["data"]
        claims = Claims.read(vouched.answer, asked["nonce"])
        member = admit(service, claims, invitation=Invitation.objects.filter(pk=asked["invitation"]).first())
        _let_in(request, service, member)
        return HttpResponseRedirect(vouched.state.get("next") or home_path(member))
    raise Refused("The identity service vouched for nobody. Try again.")


def _let_in(request: Any, service: IdentityService, member: Member) -> None:
    """A session that has shown this person's password keeps all that it had."""
    user = member.user
    if request.user == user and CONFINED not in request.session:
        request.session.cycle_key()
    else:
        logout(request)
        login(request, user, settings.AUTHENTICATION_BACKENDS[0])
        request.session[CONFINED] = service.pk
    request.session[VOUCHED] = [*request.session.get(VOUCHED, ()), service.pk]
    user.confined_to_id = service.provider_id  # it is news to this provider's log alone
    events.record(request, user, "sign_in.succeed", f"{user.email} signed in by single sign-on")


def _wait_apart() -> None:
    if (seat := current_seat()) and not seat.become_slow():
        raise Busy(CROWDED)


def _find_service(slug: str) -> IdentityService | None:
    with scopes_disabled():
        return IdentityService.objects.filter(provider__slug=slug).select_related("provider").first()


def _offer(request: Any, service: IdentityService, refusal: str = "") -> HttpResponse:
    then = urlencode({"next": next_path(request) or url_prefix(service.provider)})
    context = {"service": service, "refusal": refusal, "then": then}
    return render(request, "sign_in/single.html", context, status=403 if refusal else 200)
