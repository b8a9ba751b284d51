"""A host's statement as an upload: read, reviewed, and then imported in the background."""

from django.db import transaction

from billing.intake.actions.host.statements import store_statement
from billing.intake.actions.uploads.states import State, advance
from billing.intake.models import DroppedFile, HostStatement, HostUpload, TagUpload, Upload
from billing.intake.queries.host.arriving import ROW_ARRAYS, Period, period_of, preview_statement, unstage_rows
from billing.intake.reading.host import HostReading
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.access.tenancy import provider_lock
from customers.errors import Refused
from customers.platform.jobs import Attempt
from customers.values.packing import Packed

STATEMENT_LAYOUT = "A host's statement, with a row for each charge code and period."


def stage_statement(attempt: Attempt[Upload], reading: HostReading) -> None:
    upload, rows = attempt.job, reading.whole()
    months = preview_statement(upload.provider, rows).months
    packed = Packed.of({name: getattr(rows, name) for name in ROW_ARRAYS})
    understood = {"layout": STATEMENT_LAYOUT, "row_count": len(rows), "assumptions": reading.assumptions}
    with transaction.atomic():
        attempt.save(state=State.REVIEW, months=months, profile=None, **understood)
        upload.rows.all().delete()
        for model in (TagUpload, HostUpload):
            model.objects.filter(upload=upload).delete()
        HostUpload.objects.create(upload=upload, codes=rows.codes, resources=rows.resources, rows=packed)


def find_staged(upload: Upload) -> HostUpload:
    if staged := HostUpload.objects.filter(upload=upload).first():
        return staged
    raise Refused("This upload has changed since you opened the page. Look at it as it is now.")


def state_days(actor: Actor, upload: Upload, period: Period | None, *, seen_revision: int) -> None:
    """Say for which days the statement is complete. None goes back to the days for which it has rows."""
    actor.require(Right.EDIT)
    staged = find_staged(upload)
    months = preview_statement(actor.provider, unstage_rows(staged), period).months
    with provider_lock(actor.provider):
        advance(upload, seen_revision, when=(State.REVIEW,), months=months)
        first_date, last_date = period or (None, None)
        HostUpload.objects.filter(pk=staged.pk).update(first_date=first_date, last_date=last_date)


def import_staged(attempt: Attempt[Upload], actor: Actor, staged: HostUpload) -> None:
    upload = attempt.job
    statement = HostStatement(name=upload.file_name, file_sha256=upload.file_sha256, reason=upload.reason)
    statement.written_at = getattr(DroppedFile.objects.filter(upload=upload).first(), "written_at", upload.created_at)
    with provider_lock(actor.provider):
        attempt.save()
        stored = store_statement(actor, statement, unstage_rows(staged), period_of(staged), seen=staged.fingerprint)
        attempt.save(state=State.IMPORTED, outcome=str(stored))
        staged.delete()
