"""Use cases for members."""

from collections.abc import Collection
from typing import Any

from django.core.exceptions import ValidationError
from django.core.validators import validate_email

from customers.activity import log
from customers.actors import Actor
from customers.errors import Refused
from customers.models import Customer, Member, User
from customers.roles import Right, Role
from customers.tenancy import provider_lock

STAFF_ROLES = [role for role in Role if role != Role.CUSTOMER]


def add_member(
    actor: Actor,
    *,
    email: str,
    name: str,
    password: str | None,
    roles: Collection[str] = (),
    customers: Collection[Customer] = (),
) -> Member:
    """Add someone without an invitation, for set-up and the demo. An existing user keeps their password."""
    actor.require(Right.ADMINISTER)
    email = clean_email(email)
    with provider_lock(actor.provider):
        user = User.objects.filter(email=email).first() or User.objects.create_user(email, password, name=name)
        return join(actor, user, roles, customers)


def join(actor: Actor, user: User, roles: Collection[str], customers: Collection[Customer]) -> Member:
    """Make a user a member. The caller has checked the right to, and holds the lock."""
    if Member.objects.filter(user=user, removed_at=None).exists():
        raise Refused(f"{user.email} is already a member.", field="email")
    member = Member(user=user)
    _give(member, roles, customers)
    log(actor, "member.add", f"Added member {user.email}", subject=member, after=describe(member))
    return member


def clean_email(email: str) -> str:
    email = email.strip().lower()
    try:
        validate_email(email if len(email) <= 254 else "")
    except ValidationError:
        raise Refused("Enter a valid email address.", field="email") from None
    return email


def check_access(roles: Collection[str], customers: Collection[Customer]) -> None:
    if unknown := set(roles) - set(STAFF_ROLES):
        raise Refused(f"There is no staff role '{min(unknown)}'.", field="roles")
    if not roles and not customers:
        raise Refused("Choose a role, or the customers whose bills they may see.", field="roles")
    if Customer.objects.filter(pk__in=[customer.pk for customer in customers]).count() != len(set(customers)):
        raise Refused("There is no such customer.", field="customers")


def describe(member: Member) -> dict[str, Any]:
    """For the log's before and after."""
    codes = list(member.customers.values_list("code", flat=True))
    return {"email": member.user.email, "roles": sorted(member.staff_roles), "customers": codes}


def _give(member: Member, roles: Collection[str], customers: Collection[Customer]) -> None:
    check_access(roles, customers)
    for role in STAFF_ROLES:
        setattr(member, f"is_{role}", role in roles)
    member.save()
    member.customers.set(customers)
