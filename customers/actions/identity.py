"""Use cases for single sign-on: setting it up, and letting in whom it vouches for."""

from typing import Any

from customers.access.actors import Actor
from customers.access.roles import Right
from customers.access.tenancy import provider_lock
from customers.actions.invitations import accept_invitation
from customers.errors import Refused
from customers.models import Identity, IdentityService, Invitation, Member, User
from customers.platform.activity import log
from customers.platform.ciphers import cipher_for
from customers.queries.identity import Claims

CIPHER = "single_sign_on"


def set_identity_service(actor: Actor, *, issuer: str, client_id: str, secret: str) -> IdentityService:
    """`issuer` comes from `discover_issuer`. A blank secret keeps the stored one.

    Another issuer or client is another service: the sessions and identities of the old one end with it.
    """
    actor.require(Right.ADMINISTER)
    with provider_lock(actor.provider):
        stored = IdentityService.objects.first()
        before, service = _describe(stored), stored
        if service is None or (service.issuer, service.client_id) != (issuer, client_id):
            if not secret:
                raise Refused("Enter the secret of this client.", field="secret")
            if stored:
                _delete(stored)
            service = IdentityService(issuer=issuer, client_id=client_id)
        if secret:
            service.encrypted_secret = cipher_for(CIPHER).encrypt(secret.encode()).decode()
            service.save()
            summary = "Replaced the secret of single sign-on" if service is stored else "Set up single sign-on"
            log(actor, "single_sign_on.change", summary, subject=service, before=before, after=_describe(service))
    return service


def set_required(actor: Actor, *, is_required: bool, vouched_by: tuple[int, ...] = (), reason: str = "") -> None:
    """`vouched_by` is the services that have let the actor's own session in. It shows that nobody is locked out."""
    actor.require(Right.ADMINISTER)
    with provider_lock(actor.provider):
        if (service := _current()).is_required == is_required:
            return
        if is_required and service.pk not in vouched_by:
            raise Refused("Sign in through it yourself first, to show that it works.")
        before, service.is_required = _describe(service), is_required
        service.save()
        summary = f"Made single sign-on {'required' if is_required else 'optional'}"
        log(
            actor,
            "single_sign_on.change",
            summary,
            subject=service,
            reason=reason,
            before=before,
            after=_describe(service),
        )


def remove_identity_service(actor: Actor) -> None:
    actor.require(Right.ADMINISTER)
    with provider_lock(actor.provider):
        service = _current()
        log(actor, "single_sign_on.remove", "Turned off single sign-on", subject=service, before=_describe(service))
        _delete(service)


def admit(service: IdentityService, claims: Claims, *, invitation: Invitation | None = None) -> Member:
    """The member of staff whom the service vouches for. It makes one only of an invitation's mailed link."""
    with provider_lock(service.provider):
        if _current() != service:
            raise Refused("Single sign-on has just been changed. Try again.")
        member = Member.people().filter(user__email=claims.email).first()
        if invitation and invitation.email != claims.email:
            raise Refused(f"The invitation is for {invitation.email}, but you signed in there as {claims.email}.")
        if invitation and invitation.roles and not member:
            user = User.objects.filter(email=claims.email).first()
            member = accept_invitation(invitation, user or User.objects.create_user(claims.email, name=claims.name))
        if not (member and member.staff_roles and member.user.can_sign_in):
            raise Refused(
                f"{claims.email} is not a member of {service.provider}'s staff. If you have been invited, start from "
                "the link in your invitation. Customers sign in with a password."
            )
        known, _ = Identity.objects.get_or_create(
            member=member, defaults={"service": service, "subject": claims.subject}
        )
        if known.subject != claims.subject:
            raise Refused(
                f"{claims.email} has signed in here as another account of the identity service. "
                "If the new one is yours, ask an administrator to remove you and invite you again."
            )
    return member


def _current() -> IdentityService:
    if service := IdentityService.objects.first():
        return service
    raise Refused("Single sign-on is not set up.")


def _delete(service: IdentityService) -> None:
    if service.is_required:
        raise Refused("Single sign-on is required. Make it optional first, so that nobody is locked out.")
    service.delete()


def _describe(service: IdentityService | None) -> dict[str, Any] | None:
    if service is None:
        return None
    return {"issuer": service.issuer, "client_id": service.client_id, "is_required": service.is_required}
