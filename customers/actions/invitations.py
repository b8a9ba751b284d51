"""Use cases for invitations.

The link goes only to the invited address and is never shown to whoever sent it. Otherwise one provider's
administrator could make an account in a stranger's name, and wait for another provider to invite it.
"""

import hashlib
import secrets
from collections.abc import Collection
from datetime import timedelta
from typing import Any

from django.conf import settings
from django.contrib.auth.password_validation import validate_password
from django.db import IntegrityError
from django.template.loader import render_to_string
from django.utils import timezone
from django_scopes import scopes_disabled

from customers.access.actors import Actor
from customers.access.roles import Right, Role
from customers.access.tenancy import provider_lock, provider_scope
from customers.actions.members import check_access, check_not_member, clean_email, join
from customers.actions.providers import operator_actor
from customers.errors import NotAllowed, Refused, refusing_invalid
from customers.models import Customer, Invitation, Member, Provider, User
from customers.platform.activity import log
from customers.platform.mail.letters import post_letter
from customers.platform.mail.messages import compose_mail

VALID_DAYS = 7
PATH_PREFIX = "/invitations/"


def invite(
    actor: Actor, *, email: str, roles: Collection[str] = (), customers: Collection[Customer] = ()
) -> Invitation:
    """Mail an invitation, in place of any earlier one to that address."""
    actor.require(Right.ADMINISTER)
    return _invite(actor, email, roles, customers)


def invite_first_administrator(operator: User, provider: Provider, *, email: str) -> Invitation:
    if not operator.is_operator:
        raise NotAllowed("Only an operator invites a provider's first administrator.")
    with provider_scope(provider):
        if Member.people(Role.ADMINISTRATOR).exists():
            raise Refused(f"{provider} has an administrator, who invites its other members.")
        return _invite(operator_actor(provider, operator), email, [Role.ADMINISTRATOR], [], only_one=True)


def withdraw_invitation(actor: Actor, invitation: Invitation) -> None:
    actor.require(Right.ADMINISTER)
    with provider_lock(actor.provider):
        _check_open(invitation)
        summary = f"Withdrew the invitation to {invitation}"
        log(actor, "invitation.withdraw", summary, subject=invitation, before=_describe(invitation))
        invitation.delete()


def find_invitation(token: str) -> Invitation | None:
    with scopes_disabled():
        unexpired = Invitation.objects.filter(expires_at__gt=timezone.now())
        return unexpired.select_related("provider").filter(token_sha256=_digest(token)).first()


def accept_invitation(invitation: Invitation, user: User) -> Member:
    """For someone who has an account, and is signed in to it."""
    if user.email != invitation.email:
        raise NotAllowed("This invitation is for another address.")
    with provider_scope(invitation.provider), provider_lock(invitation.provider):
        _check_open(invitation)
        actor = Actor(invitation.provider, user, "sign-in", frozenset())
        return join(actor, user, invitation.roles, list(invitation.customers.all()))


def accept_as_new_user(invitation: Invitation, *, name: str, password: str) -> Member:
    user = User(email=invitation.email, name=name)
    with refusing_invalid("password"):
        validate_password(password, user)
    user.set_password(password)
    try:
        with provider_lock(invitation.provider):
            user.save()
            return accept_invitation(invitation, user)
    except IntegrityError as error:
        raise Refused("This address already has an account. Sign in to it instead.") from error


def _invite(
    actor: Actor, email: str, roles: Collection[str], customers: Collection[Customer], *, only_one: bool = False
) -> Invitation:
    email = clean_email(email)
    check_access(roles, customers)
    check_not_member(email)
    token = secrets.token_urlsafe(32)
    with provider_lock(actor.provider):
        (Invitation.objects.all() if only_one else Invitation.objects.filter(email=email)).delete()
        invitation = Invitation.objects.create(
            email=email,
            roles=sorted(set(roles)),
            token_sha256=_digest(token),
            invited_by=actor.user,
            expires_at=timezone.now() + timedelta(days=VALID_DAYS),
        )
        invitation.customers.set(customers)
        _mail(actor, invitation, token)
        log(actor, "invitation.send", f"Invited {email}", subject=invitation, after=_describe(invitation))
    return invitation


def _mail(actor: Actor, invitation: Invitation, token: str) -> None:
    link = f"{settings.SITE_URL}{PATH_PREFIX}{token}/"
    context = {"actor": actor, "link": link, "days": VALID_DAYS, "is_staff": bool(invitation.roles)}
    body = render_to_string("sign_in/invitation.txt", context)
    subject = f"Your invitation from {actor.provider}"
    mail = compose_mail(actor.provider, to=[invitation.email], subject=subject, body=body)
    post_letter(mail, lifetime=timedelta(days=VALID_DAYS), invitation=invitation)


def _check_open(invitation: Invitation) -> None:
    if not Invitation.objects.filter(pk=invitation.pk).exists():
        raise Refused("This invitation has already been accepted, withdrawn or replaced.")


def _describe(invitation: Invitation) -> dict[str, Any]:
    codes = list(invitation.customers.values_list("code", flat=True))
    return {"email": invitation.email, "roles": invitation.roles, "customers": codes}


def _digest(token: str) -> str:
    return hashlib.sha256(token.encode()).hexdigest()
