"""Use cases for members."""

from collections.abc import Collection, Mapping
from contextlib import nullcontext
from typing import Any

from django.core.exceptions import ValidationError
from django.core.validators import validate_email
from django.utils import timezone

from customers.access.actors import Actor, Channel
from customers.access.roles import Right, Role
from customers.access.seats import take_seat
from customers.access.tenancy import provider_lock, provider_scope
from customers.errors import Refused
from customers.models import Customer, Invitation, Member, User
from customers.platform.activity import log
from customers.queries.memberships import memberships_of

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
    check_not_member(user.email)
    Invitation.objects.filter(email=user.email).delete()
    member = Member(user=user)
    _give(member, roles, customers)
    log(
        actor,
        "member.add",
        f"Added {f'service account {user.name}' if user.is_service_account else f'member {user.email}'}",
        subject=member,
        after=describe(member),
    )
    return member


def change_roles(actor: Actor, member: Member, *, roles: Collection[str], customers: Collection[Customer]) -> None:
    actor.require(Right.ADMINISTER)
    with provider_lock(actor.provider):
        member = current(member)
        if Role.ADMINISTRATOR not in roles:
            _step_down(member)
        before = describe(member)
        _give(member, roles, customers)
        if (after := describe(member)) != before:
            summary = f"Changed the roles of {member.user.email}"
            log(actor, "member.change", summary, subject=member, before=before, after=after)


def remove_member(actor: Actor, member: Member, *, reason: str = "") -> None:
    actor.require(Right.ADMINISTER)
    with provider_lock(actor.provider):
        member = current(member)
        _step_down(member)
        before = describe(member)
        member.removed_at = timezone.now()
        member.save()
        member.user.end_sessions()
        log(actor, "member.remove", f"Removed {member.user.email}", subject=member, reason=reason, before=before)


def current(member: Member) -> Member:
    """As stored now: the page that named them may be old."""
    if stored := Member.objects.filter(pk=member.pk, removed_at=None).first():
        return stored
    raise Refused("They are no longer a member.")


def check_not_member(email: str) -> None:
    if Member.objects.filter(user__email=email, removed_at=None).exists():
        raise Refused(f"{email} is already a member.", field="email")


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


def _step_down(leaving: Member) -> None:
    """Another administrator must remain. Their open invitations go, or one could let them back in."""
    if list(Member.people(Role.ADMINISTRATOR).values_list("pk", flat=True)[:2]) == [leaving.pk]:
        raise Refused(f"{leaving} is the only administrator. Make someone else one first.", field="roles")
    Invitation.objects.filter(invited_by=leaving.user).delete()


def _give(member: Member, roles: Collection[str], customers: Collection[Customer]) -> None:
    check_access(roles, customers)
    for role in STAFF_ROLES:
        setattr(member, f"is_{role}", role in roles)
    member.save()
    member.customers.set(customers)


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
    """What happens to an account concerns every provider that it can enter.

    A sign-in can be tried again, so it waits for a provider's lock only as that provider's own requests do.
    """
    for member in memberships_of(user):
        with (
            provider_scope(member.provider),
            take_seat(member.provider_id) if action.startswith("sign_in.") else nullcontext(),
        ):
            actor = Actor(member.provider, by, channel, frozenset())
            log(actor, action, summary, subject=member, reason=reason, after=after)
