"""Importing a reviewed upload, in the background and in one transaction."""

from billing.intake.actions.host.staging import import_staged
from billing.intake.actions.storing import store_series
from billing.intake.actions.tag_uploads.importing import import_tags
from billing.intake.actions.tag_uploads.reviewing import is_tag_upload
from billing.intake.actions.uploads.feeds import add_feeds
from billing.intake.actions.uploads.profiles import save_profile
from billing.intake.actions.uploads.reviewing import OVERTAKEN, Review, mark_stored, refresh_review
from billing.intake.actions.uploads.staging import unstage
from billing.intake.actions.uploads.states import State, advance, upload_job
from billing.intake.actions.uploads.undoing import noting_log
from billing.intake.models import HostUpload, Profile, Upload, UploadSeries
from billing.intake.queries.uploads.recognising import why_not_sure
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.access.tenancy import provider_lock
from customers.actions.reasons import clean_reason
from customers.errors import Refused, refuse_for, refusing_invalid
from customers.models import Member, Provider, Source
from customers.platform.jobs import Attempt
from customers.values.wording import count_of


def why_not_importable(upload: Upload) -> str:
    if unmapped := upload.rows.filter(match=UploadSeries.Match.NONE).count():
        return f"{count_of(unmapped, 'series')} must first be mapped or left out."
    taken = upload.rows.exclude(series=None, resource=None)
    if faulty := taken.exclude(fault="").first():
        return f"{faulty.name}: {faulty.fault}"
    return upload.obstacle if taken.exists() else "Every series is left out, so there is nothing to import."


def why_not_unattended(upload: Upload) -> str:
    """Why an upload that is waiting for review cannot be imported with nobody asked."""
    refresh_review(upload)
    if doubted := upload.rows.exclude(doubt="").first():
        return f"Only the file's name says where “{doubted.name}” goes. {doubted.doubt}"
    return why_not_importable(upload) or why_not_sure(upload)


def confirm_upload(actor: Actor, upload: Upload, *, seen_revision: int, reason: str = "", save_as: str = "") -> None:
    """Start the import. `save_as` names a profile to keep the choices in."""
    actor.require(Right.EDIT)
    reason = clean_reason(reason)
    with refusing_invalid("save_as"):
        if save_as:
            Profile._meta.get_field("name").clean(save_as, None)
    upload.refresh_from_db()
    was_current = upload.revision == seen_revision
    refresh_review(upload)
    if was_current and upload.state == State.REVIEW:
        refuse_for(f"Nothing was imported. {OVERTAKEN} Check it again." if upload.revision != seen_revision else "")
        refuse_for(why_not_importable(upload))
    with provider_lock(actor.provider):
        choices = {"confirmed_by": actor.user, "reason": reason, "save_as": save_as}
        advance(upload, seen_revision, when=(State.REVIEW,), state=State.IMPORTING, **choices)
        IMPORTS.queue(upload)


def _find_confirmer(provider: Provider, upload: Upload) -> Actor:
    if upload.confirmed_by_id is None:
        return Actor.system(provider, "task")
    member = Member.objects.filter(user=upload.confirmed_by_id, removed_at=None).first()
    if member is None or not (actor := Actor.of(member, "admin")).can(Right.EDIT):
        raise Refused("The person who confirmed this may no longer enter data. Confirm it again.")
    return actor


def _import(attempt: Attempt[Upload]) -> None:
    upload = attempt.job
    actor = _find_confirmer(upload.provider, upload)
    if is_tag_upload(upload):
        import_tags(attempt, actor)
        return
    if staged := HostUpload.objects.filter(upload=upload).first():
        import_staged(attempt, actor, staged)
        return
    rows = list(upload.rows.all())
    taken = [(unstage(row), row) for row in rows if row.is_mapped]
    source = Source(kind=Source.Kind.FILE, name=upload.file_name, file_sha256=upload.file_sha256, reason=upload.reason)
    with provider_lock(actor.provider), noting_log(upload):
        attempt.save()
        upload.profile = Profile.objects.filter(pk=upload.profile_id or 0).first()
        if upload.counted_from != mark_stored(upload) and Review(upload, rows).work_out(warn=False).differs:
            raise Refused(f"{OVERTAKEN} Check it again.")
        add_feeds(actor, upload, rows)
        stored = store_series(actor, source, [(found, row.series_id) for found, row in taken if row.series_id])
        profile = upload.profile
        if upload.save_as:
            # Names are matched afresh each time, so a profile keeps only what a person chose.
            chosen = {row.name: row.series_id for row in rows if row.match != UploadSeries.Match.NAME}
            profile = save_profile(actor, upload, chosen)
        outcome = "\n".join([str(stored), *stored.warnings])
        attempt.save(state=State.IMPORTED, source=source if source.pk else None, outcome=outcome, profile=profile)
        upload.rows.all().delete()


IMPORTS = upload_job(State.IMPORTING, _import, after_failure=State.REVIEW)
