"""Use cases that store a host's statement, whole or not at all, and withdraw one."""

from typing import NamedTuple

from django.utils import timezone

from billing.intake.actions.storing import clean_file_name
from billing.intake.models import HostPart, HostStatement, HostWithdrawal
from billing.intake.queries.host.arriving import HostPreview, Period, preview_statement
from billing.intake.queries.host.withdrawing import fingerprint_effects, list_effects
from billing.intake.reading.host import HostRows
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.access.tenancy import provider_lock
from customers.actions.clocks import note_clock
from customers.actions.reasons import clean_reason
from customers.actions.revisions import raise_revision
from customers.errors import Refused
from customers.platform.activity import log

OVERTAKEN = "Nothing was imported. Another statement has changed what this one would replace. Check it again."


class StoredStatement(NamedTuple):
    """`statement` is None if nothing changed."""

    statement: HostStatement | None
    preview: HostPreview

    def __str__(self) -> str:
        return f"{self.preview}." if self.statement else "Nothing changed: these charges are stored already."


def store_statement(
    actor: Actor, statement: HostStatement, rows: HostRows, period: Period | None = None, *, seen: str | None = None
) -> StoredStatement:
    """`statement` is not yet saved. With `seen`, it is refused unless that is still its preview's fingerprint."""
    actor.require(Right.EDIT)
    statement.name, statement.reason = clean_file_name(statement.name), clean_reason(statement.reason)
    statement.created_by, statement.row_count = actor.user, len(rows)
    statement.written_at = statement.written_at or timezone.now()
    with provider_lock(actor.provider):
        preview = preview_statement(actor.provider, rows, period)
        if seen not in (None, preview.fingerprint):
            raise Refused(OVERTAKEN)
        if not preview.changed_months:
            return StoredStatement(None, preview)
        statement.save()
        for change in preview.codes:
            change.part.statement = statement
        HostPart.objects.bulk_create([change.part for change in preview.codes], batch_size=100)
        for month in preview.months:
            note_clock(month)
            raise_revision(month, month)
        after = {"file_sha256": statement.file_sha256, "months": preview.months, "removed": preview.removals}
        summary = f"Imported the host's statement {statement}: {preview}"
        log(actor, "hoststatement.import", summary, subject=statement, reason=statement.reason, after=after)
    return StoredStatement(statement, preview)


def withdraw_statement(actor: Actor, statement: HostStatement, *, reason: str, seen: str | None = None) -> None:
    """What it replaced counts again. With `seen`, it is refused unless that is still its effects' fingerprint."""
    actor.require(Right.EDIT)
    reason = clean_reason(reason, if_blank="Say why it is withdrawn.")
    with provider_lock(actor.provider):
        if HostWithdrawal.objects.filter(statement=statement).exists():
            raise Refused(f"{statement} has already been withdrawn.")
        if seen is not None and seen != fingerprint_effects(list_effects(statement)):
            raise Refused("Nothing was withdrawn: another statement has changed these charges. Check them again.")
        HostWithdrawal.objects.create(statement=statement, reason=reason, created_by=actor.user)
        for month in sorted(set(statement.parts.values_list("month", flat=True))):
            raise_revision(month, month)
        summary = f"Withdrew the host's statement {statement}"
        log(actor, "hoststatement.withdraw", summary, subject=statement, reason=reason)
