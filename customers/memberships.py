"""A person's memberships. This is the one place that looks across providers."""

from collections.abc import Mapping
from typing import Any

from django_scopes import scopes_disabled

from customers.activity import log
from customers.actors import Actor, Channel
from customers.links import url_prefix
from customers.models import Member, User
from customers.tenancy import provider_scope


def memberships_of(user: User) -> list[Member]:
    with scopes_disabled():
        members = Member.objects.filter(user=user.pk, removed_at=None)
        return list(members.select_related("provider", "user").order_by("provider__name", "pk"))


def home_path(member: Member) -> str:
    return url_prefix(member.provider) + ("admin/" if member.staff_roles else "portal/")


def log_in_each_provider(
    user: User,
    action: str,
    summary: str,
    *,
    by: User | None,
    channel: Channel = "sign-in",
    reason: str = "",
    after: Mapping[str, Any] | None = None,
) -> None:
    """What happens to an account concerns every provider that it can enter."""
    for member in memberships_of(user):
        with provider_scope(member.provider):
            actor = Actor(member.provider, by, channel, frozenset())
            log(actor, action, summary, subject=member, reason=reason, after=after)
