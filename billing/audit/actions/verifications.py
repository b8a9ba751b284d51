from billing.audit.actions.verifying import VERIFICATIONS
from billing.audit.models import Verification
from billing.audit.queries.verifying.head import Head
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.access.tenancy import provider_lock
from customers.errors import Refused
from customers.platform.activity import log


def request_verification(actor: Actor, *, known_head: Head | None = None) -> Verification:
    """Start one in the background, or return the same one if it is under way."""
    actor.require(Right.VIEW)
    head = str(known_head or "")
    with provider_lock(actor.provider):
        if running := Verification.active().first():
            if head and head != running.known_head:
                raise Refused("A verification is under way. Ask again when it has finished.", field="known_head")
            return running
        verification = Verification.objects.create(requested_by=actor.user, known_head=head)
        after = {"known_head": head} if head else None
        log(actor, "verification.start", f"Started {verification}", subject=verification, after=after)
        VERIFICATIONS.queue(verification)
    return verification
