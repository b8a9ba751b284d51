"""Use cases for plain records: master data, events and adjustments."""

from typing import TypeVar

from django.core.exceptions import ValidationError
from django.db.models import ProtectedError

from customers.access.actors import Actor
from customers.access.roles import Right
from customers.access.tenancy import provider_lock
from customers.actions.revisions import raise_revision
from customers.errors import Refused
from customers.models import ProviderModel
from customers.platform.activity import log, snapshot

R = TypeVar("R", bound=ProviderModel)


def save_record(actor: Actor, record: R, *, right: Right = Right.EDIT, reason: str = "") -> R:
    """Validate, save and log a new or changed row, and mark the months that it feeds."""
    actor.require(right)
    with provider_lock(actor.provider):
        stored = type(record).objects.filter(pk=record.pk).first() if record.pk else None
        if record.pk and stored is None:
            raise Refused(f"This {record._meta.verbose_name} has been deleted.")
        try:
            record.full_clean()
        except ValidationError as error:
            raise Refused.because(error) from error
        if stored and snapshot(stored) == snapshot(record):
            return record
        record.save()
        _note(actor, record, "change" if stored else "add", stored, record, reason)
    return record


def delete_record(actor: Actor, record: ProviderModel, *, right: Right = Right.EDIT, reason: str = "") -> None:
    actor.require(right)
    with provider_lock(actor.provider):
        _note(actor, record, "delete", record, None, reason)
        try:
            record.delete()
        except ProtectedError as error:
            users = sorted({str(row._meta.verbose_name_plural) for row in error.protected_objects})
            raise Refused(f"{record} cannot be deleted: it has {', '.join(users)}.") from error


def _note(
    actor: Actor,
    record: ProviderModel,
    verb: str,
    before: ProviderModel | None,
    after: ProviderModel | None,
    reason: str,
) -> None:
    for span in {state.months_affected() for state in (before, after) if state}:
        if span:
            raise_revision(*span)
    log(
        actor,
        f"{record._meta.model_name}.{verb}",
        f"{verb.capitalize().removesuffix('e')}ed {record._meta.verbose_name} {record}",
        subject=record,
        reason=reason,
        before=snapshot(before) if before else None,
        after=snapshot(after) if after else None,
    )
