"""Copies what django-allauth announces into the activity log."""

from typing import Any

from allauth.account import signals as account
from allauth.account.adapter import get_adapter
from allauth.mfa import signals as mfa
from allauth.mfa.models import Authenticator
from django.dispatch import receiver
from django.http import HttpRequest

from customers.actions.members import log_in_each_provider
from customers.models import User


def record(request: HttpRequest, user: User, action: str, summary: str, *, proven: bool = True) -> None:
    """A failure is not put down to the user, since anyone may have typed their address."""
    address = get_adapter().get_client_ip(request)
    log_in_each_provider(user, action, summary, by=user if proven else None, after={"ip_address": address})


@receiver(account.password_changed)
def _password_changed(request: HttpRequest, user: User, **_: Any) -> None:
    record(request, user, "password.change", f"{user.email} changed their password")


@receiver(account.password_reset)
def _password_reset(request: HttpRequest, user: User, **_: Any) -> None:
    record(request, user, "password.reset", f"{user.email} reset their password by email")


@receiver(mfa.authentication_failed)
def _code_refused(request: HttpRequest, user: User, **_: Any) -> None:
    record(request, user, "sign_in.fail", f"A second-factor code was refused for {user.email}", proven=False)


@receiver(mfa.authenticator_used)
def _code_used(request: HttpRequest, user: User, authenticator: Authenticator, **_: Any) -> None:
    if authenticator.type == Authenticator.Type.RECOVERY_CODES:
        record(request, user, "two_factor.recover", f"{user.email} used a recovery code")


@receiver(mfa.authenticator_added)
def _turned_on(request: HttpRequest, user: User, authenticator: Authenticator, **_: Any) -> None:
    if authenticator.type == Authenticator.Type.TOTP:
        record(request, user, "two_factor.add", f"{user.email} turned on two-factor sign-in")


@receiver(mfa.authenticator_removed)
def _turned_off(request: HttpRequest, user: User, authenticator: Authenticator, **_: Any) -> None:
    if authenticator.type == Authenticator.Type.TOTP:
        record(request, user, "two_factor.remove", f"{user.email} turned off two-factor sign-in")


@receiver(mfa.authenticator_reset)
def _codes_renewed(request: HttpRequest, user: User, **_: Any) -> None:
    record(request, user, "two_factor.renew", f"{user.email} made new recovery codes")
