"""Has django-allauth speak the protocol with the service of the provider in scope, and do nothing more.

It stores no account or token of its own, and never signs anyone in: that is for the views.
"""

from typing import Any

import requests
from allauth.socialaccount.adapter import DefaultSocialAccountAdapter
from allauth.socialaccount.models import SocialApp, SocialLogin
from allauth.socialaccount.providers.base import AuthError
from allauth.socialaccount.providers.oauth2.client import OAuth2Error
from cryptography.fernet import InvalidToken
from django.http import HttpRequest

from customers.actions.identity import CIPHER
from customers.errors import Refused
from customers.platform.ciphers import cipher_for
from customers.platform.outbound import open_session
from customers.queries.identity import DISCOVERY_PATH, explain_failure

ASK = "Tell your administrator."


class Vouched(Exception):
    """Carries the service's answer out of django-allauth's view."""

    def __init__(self, login: SocialLogin) -> None:
        self.answer, self.state = login.account.extra_data, login.state


class IdentityAdapter(DefaultSocialAccountAdapter):
    def list_apps(self, request: Any, provider: str | None = None, client_id: str | None = None) -> list[SocialApp]:
        if (service := getattr(request, "identity_service", None)) is None:
            return []
        try:
            secret = cipher_for(CIPHER).decrypt(service.encrypted_secret).decode()
        except InvalidToken:
            raise Refused(f"The client's secret cannot be read, and must be entered again. {ASK}") from None
        options = {
            "server_url": service.issuer.rstrip("/") + DISCOVERY_PATH,
            "oauth_pkce_enabled": True,
            # A token must be from the issuer that was set up, whatever the service has said of itself since.
            "openid_configuration_overrides": {"issuer": service.issuer},
        }
        names = {"provider": "openid_connect", "provider_id": service.provider.slug, "name": service.provider.name}
        return [SocialApp(**names, client_id=service.client_id, secret=secret, settings=options)]

    def get_requests_session(self) -> requests.Session:
        return open_session()

    def pre_social_login(self, request: HttpRequest, sociallogin: SocialLogin) -> None:
        raise Vouched(sociallogin)

    def on_authentication_error(
        self, request: HttpRequest, provider: Any, error: Any = None, exception: Any = None, extra_context: Any = None
    ) -> None:
        if isinstance(exception, OAuth2Error):
            cause = f"The identity service's answer was not accepted. The client's ID or secret may be wrong. {ASK}"
        elif exception:
            cause = f"{explain_failure(exception)} {ASK}"
        elif error == AuthError.CANCELLED:
            cause = "The identity service did not let you in, or you cancelled."
        elif "error" in request.GET:
            cause = f"The identity service refused the request. {ASK}"
        else:
            cause = "That sign-in has expired, has been used, or was begun in another browser. Try again."
        raise Refused(cause) from exception
