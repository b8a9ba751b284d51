"""Starting the import of a statement that has been reviewed."""

from billing.intake.actions.host.staging import find_staged
from billing.intake.actions.host.statements import OVERTAKEN
from billing.intake.actions.uploads.confirming import IMPORTS
from billing.intake.actions.uploads.states import State, advance
from billing.intake.models import HostUpload, Upload
from billing.intake.queries.host.arriving import preview_upload
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.access.tenancy import provider_lock
from customers.actions.reasons import clean_reason
from customers.errors import Refused


def confirm_statement(actor: Actor, upload: Upload, *, seen_revision: int, seen: str, reason: str = "") -> None:
    """`seen` is the fingerprint of the preview that was shown."""
    actor.require(Right.EDIT)
    choices = {"state": State.IMPORTING, "confirmed_by": actor.user, "reason": clean_reason(reason)}
    staged = find_staged(upload)
    if preview_upload(staged).fingerprint != seen:
        raise Refused(OVERTAKEN)
    with provider_lock(actor.provider):
        advance(upload, seen_revision, when=(State.REVIEW,), **choices)
        HostUpload.objects.filter(pk=staged.pk).update(fingerprint=seen)
        IMPORTS.queue(upload)
