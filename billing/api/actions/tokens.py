"""Use cases for tokens and service accounts."""

import hashlib
import secrets
from collections.abc import Collection
from dataclasses import replace
from datetime import datetime
from typing import Any

from django.utils import timezone
from django_scopes import scopes_disabled

from billing.api.models import Token
from customers.access.actors import Actor
from customers.access.roles import Right, Role
from customers.access.tenancy import provider_lock
from customers.actions import members
from customers.errors import NotAllowed, Refused
from customers.models import Customer, Member, User
from customers.platform.activity import log

# Lets a scanner for leaked secrets recognise one.
PREFIX = "dbt_"


def add_service_account(
    actor: Actor, *, name: str, roles: Collection[str] = (), customers: Collection[Customer] = ()
) -> Member:
    actor.require(Right.ADMINISTER)
    if Role.APPROVER in roles:
        raise Refused("Approving takes a person.", field="roles")
    if roles and customers:
        raise Refused("A staff role reads every customer's records. Choose roles or customers.", field="customers")
    with provider_lock(actor.provider):
        if Member.objects.filter(user__is_service_account=True, user__name=name, removed_at=None).exists():
            raise Refused("A service account already has this name.", field="name")
        # Every user has an address. Nothing is delivered under .invalid.
        email = f"{secrets.token_hex(6)}@service.invalid"
        user = User.objects.create_user(email, name=name, is_service_account=True)
        return members.join(actor, user, roles, customers)


def check_may_create(actor: Actor, member: Member) -> None:
    """A token writes in its member's name, so nobody gets one for a colleague. A customer's token only reads."""
    actor.require(Right.VIEW if member.user == actor.user else Right.ADMINISTER)
    if not _is_own_or_service(actor.user.pk if actor.user else None, member) and member.staff_roles:
        raise NotAllowed("Staff make their own tokens.")


def create_token(actor: Actor, member: Member, *, name: str, expires_at: datetime | None = None) -> tuple[Token, str]:
    """Returns the token and its secret, which is stored nowhere."""
    secret = PREFIX + secrets.token_urlsafe(32)
    with provider_lock(actor.provider):
        member = members.current(member)
        check_may_create(actor, member)
        if Token.working().filter(member=member, name=name).exists():
            raise Refused(f"{member} already has a token of this name. If its secret is lost, revoke it.", field="name")
        token = Token.objects.create(
            member=member,
            name=name,
            secret_sha256=_digest(secret),
            last_characters=secret[-4:],
            created_by=actor.user,
            expires_at=expires_at,
        )
        log(actor, "token.add", f"Made the API token {token} for {member}", subject=token, after=_describe(token))
    return token, secret


def check_may_revoke(actor: Actor, token: Token) -> None:
    actor.require(Right.VIEW if token.member.user == actor.user else Right.ADMINISTER)


def revoke_token(actor: Actor, token: Token) -> None:
    check_may_revoke(actor, token)
    with provider_lock(actor.provider):
        if Token.objects.filter(pk=token.pk, revoked_at=None).update(revoked_at=timezone.now()):
            summary = f"Revoked the API token {token} of {token.member}"
            log(actor, "token.revoke", summary, subject=token, before=_describe(token))


def find_token(secret: str) -> Token | None:
    """The working token with this secret, in whichever provider."""
    with scopes_disabled():
        found = Token.working().filter(secret_sha256=_digest(secret))
        return found.select_related("member__provider", "member__user").first()


def actor_of(token: Token) -> Actor:
    """Call it in the token's provider."""
    actor = Actor.of(token.member, "api")
    if token.member.user.is_service_account:
        return replace(actor, token_maker_id=token.created_by_id)
    if token.member.user_id == token.created_by_id:
        return actor
    # It was made for a customer's user by someone else, who must not write in their name if they join the staff.
    return replace(actor, roles=actor.roles & {Role.CUSTOMER})


def _is_own_or_service(maker_id: int | None, member: Member) -> bool:
    return member.user_id == maker_id or member.user.is_service_account


def _digest(secret: str) -> str:
    # 256 random bits cannot be guessed, so a slow hash would add nothing.
    return hashlib.sha256(secret.encode()).hexdigest()


def _describe(token: Token) -> dict[str, Any]:
    return {"name": token.name, "expires_at": token.expires_at, **members.describe(token.member)}
