"""Who needs a second factor, and who may take one away."""

from allauth.mfa.models import Authenticator
from django.db import transaction
from django.db.models import QuerySet

from customers.access.actors import Actor, Channel
from customers.access.roles import Right
from customers.actions.members import current, log_in_each_provider
from customers.errors import NotAllowed, Refused, refuse_for
from customers.models import Member, User
from customers.queries.memberships import memberships_of


def authenticator_apps() -> QuerySet[Authenticator]:
    return Authenticator.objects.filter(type=Authenticator.Type.TOTP)


def has_second_factor(user: User) -> bool:
    return authenticator_apps().filter(user=user.pk).exists()


def lacks_required_factor(actor: Actor) -> bool:
    is_required = not actor.roles.isdisjoint(actor.provider.two_factor_roles)
    return is_required and actor.user is not None and not has_second_factor(actor.user)


def why_not_resettable(actor: Actor, member: Member) -> str | None:
    """One factor guards all of a person's providers, so only an administrator of them all may lift it."""
    if member.user == actor.user:
        return "Change your own second factor on the two-factor sign-in page."
    mine = memberships_of(actor.user) if actor.user else []
    administered = {actor.provider.pk, *(own.provider_id for own in mine if own.is_administrator)}
    theirs = {other.provider_id for other in memberships_of(member.user)}
    if member.user.is_operator or theirs - administered:
        return "Their second factor also guards access that you do not administer. Ask the operator to reset it."
    return None


def reset_second_factor(actor: Actor, member: Member, *, reason: str) -> None:
    actor.require(Right.ADMINISTER)
    member = current(member)
    refuse_for(why_not_resettable(actor, member))
    _reset(member.user, by=actor.user, channel=actor.channel, reason=reason)


def reset_as_operator(operator: User | None, *, email: str, reason: str) -> None:
    """`operator` is None for a command."""
    if operator and not operator.is_operator:
        raise NotAllowed("Only an operator can do this.")
    user = User.objects.filter(email=email.strip().lower()).first()
    if user is None:
        raise Refused("Nobody signs in with this address.", field="email")
    if user == operator:
        raise Refused("Change your own second factor on the two-factor sign-in page.", field="email")
    _reset(user, by=operator, channel="admin" if operator else "command", reason=reason)


@transaction.atomic
def _reset(user: User, *, by: User | None, channel: Channel, reason: str) -> None:
    if not has_second_factor(user):
        raise Refused(f"{user.email} has no second factor.")
    # The log takes the providers' locks, which always come first.
    summary = f"Reset the second factor of {user.email}"
    log_in_each_provider(user, "two_factor.reset", summary, by=by, channel=channel, reason=reason)
    Authenticator.objects.filter(user=user.pk).delete()
    user.end_sessions()
