"""Decides whether a dropped file that has been read is imported with nobody asked, or waits for a person."""

from django.utils import timezone

from billing.intake.actions.host.confirming import confirm_statement
from billing.intake.actions.tag_uploads.confirming import confirm_tags_unattended
from billing.intake.actions.uploads.confirming import confirm_upload, why_not_unattended
from billing.intake.actions.uploads.states import State
from billing.intake.models import DroppedFile, HostUpload, TagUpload, Upload, UploadSeries
from billing.intake.queries.dropping.earlier import (
    say_if_repeated,
    warn_of_newer,
    warn_of_newer_statements,
    warn_of_newer_tags,
    warn_of_repeat,
)
from billing.intake.queries.host.arriving import HostPreview, preview_upload
from billing.intake.queries.tag_uploads.points import find_tag_profile
from billing.intake.queries.tag_uploads.waiting import Unattended, plan_unattended
from billing.intake.queries.tag_uploads.warnings import warn_of_changes
from billing.intake.queries.uploads.warnings import list_warnings
from customers.access.actors import Actor
from customers.access.tenancy import provider_lock
from customers.platform.failures import failure_of, split_failure
from customers.values.wording import count_of, list_names

REASON = "From the drop folder"
NO_PROFILE = "No profile matches its name. Import it once and save a profile, and the next like it needs nobody."
NO_POINTS = "It holds tags, and its profile does not say which points they replace."


def judge(actor: Actor, dropped: DroppedFile) -> None:
    upload, row = dropped.upload, DroppedFile.objects.filter(pk=dropped.pk, judged_at=None, revision=dropped.revision)
    if upload.revision != dropped.revision:
        row.update(judged_at=timezone.now())  # a person has taken it over
        return
    # Taken first, so that a profile that is saved meanwhile has the file tried again.
    now = timezone.now()
    try:
        plan = _plan_statement(upload) or _plan_tags(actor, upload)
        if isinstance(plan, HostPreview):
            why = _why_statement_waits(dropped, plan)
        else:
            why = _why_tags_wait(dropped, plan) if plan else _why_wait(actor, dropped)
        with provider_lock(actor.provider):
            if not why and row.exists():
                _confirm(actor, upload, plan)
            row.update(judged_at=now, why_waiting=why, revision=upload.revision)
    except Exception as error:  # whatever went wrong with this file must not hold up those behind it
        row.update(judged_at=now, why_waiting=split_failure(failure_of(error))[0])


def _confirm(actor: Actor, upload: Upload, plan: HostPreview | Unattended | None) -> None:
    if isinstance(plan, HostPreview):
        confirm_statement(actor, upload, seen_revision=upload.revision, seen=plan.fingerprint, reason=REASON)
    elif plan:
        confirm_tags_unattended(actor, upload, plan, reason=REASON)
    else:
        confirm_upload(actor, upload, seen_revision=upload.revision, reason=REASON)


def _plan_statement(upload: Upload) -> HostPreview | None:
    """None unless it is a host's statement that has been read. Its codes say where it goes, so it needs no profile."""
    staged = HostUpload.objects.filter(upload=upload).first() if upload.state == State.REVIEW else None
    return preview_upload(staged) if staged else None


def _why_statement_waits(dropped: DroppedFile, preview: HostPreview) -> str:
    if not preview.changed_months:
        return ""
    doubts = [say_if_repeated(dropped), warn_of_newer_statements(dropped, preview), *preview.removals, *preview.kept]
    return next(filter(None, doubts), "")


def _plan_tags(actor: Actor, upload: Upload) -> Unattended | None:
    """None unless it is a file of tags that has been read."""
    if upload.state != State.REVIEW or not (staged := TagUpload.objects.filter(upload=upload).first()):
        return None
    if saved := find_tag_profile(upload.profile_id):
        return plan_unattended(actor.provider, staged, saved)
    return Unattended(NO_POINTS if upload.profile_id else NO_PROFILE, [])


def _why_tags_wait(dropped: DroppedFile, plan: Unattended) -> str:
    if plan.why_not or not (plan.review and plan.review.changed_months):
        return plan.why_not
    earlier = say_if_repeated(dropped) or warn_of_newer_tags(dropped, plan.points)
    return earlier or next(warn_of_changes(plan.review), "")


def _why_wait(actor: Actor, dropped: DroppedFile) -> str:
    upload = dropped.upload
    if upload.state != State.REVIEW:
        return upload.problem
    if upload.profile is None:
        return NO_PROFILE
    if obstacle := why_not_unattended(upload):
        return _name_unmapped(upload) or obstacle
    if warning := warn_of_repeat(dropped) or warn_of_newer(dropped):
        return warning
    if warnings := list_warnings(actor.provider, upload):
        more = f" It has {count_of(len(warnings) - 1, 'more warning')}." if warnings[1:] else ""
        return warnings[0] + more
    return ""


def _name_unmapped(upload: Upload) -> str:
    names = list(upload.rows.filter(match=UploadSeries.Match.NONE, doubt="").values_list("name", flat=True))
    return f"The profile {upload.profile} has no place for {list_names(names, 3)}." if names else ""
