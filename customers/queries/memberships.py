"""A person's memberships. This is the one place that looks across providers."""

from django_scopes import scopes_disabled

from customers.models import Member, User
from customers.platform.links import url_prefix


def memberships_of(user: User) -> list[Member]:
    with scopes_disabled():
        members = Member.objects.filter(user=user.pk, removed_at=None)
        if user.confined_to_id:
            members = members.filter(provider=user.confined_to_id)
        return list(members.select_related("provider", "user").order_by("provider__name", "pk"))


def home_path(member: Member) -> str:
    return url_prefix(member.provider) + ("admin/" if member.staff_roles else "portal/")
