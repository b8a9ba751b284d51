"""Taking a file in, and reading it in the background."""

from collections.abc import Mapping
from typing import IO, Any

from django.core.files import File
from django.db import transaction

from billing.intake.actions.host.staging import stage_statement
from billing.intake.actions.storing import clean_file_name
from billing.intake.actions.tag_uploads.reviewing import stage_tags
from billing.intake.actions.uploads.reviewing import Review, question_of
from billing.intake.actions.uploads.staging import DESTINATION_FIELDS, stage
from billing.intake.actions.uploads.states import State, advance, upload_job
from billing.intake.models import HostUpload, Profile, TagUpload, Upload, UploadSeries
from billing.intake.reading import ReadOptions, Unreadable, read_series
from billing.intake.reading.host import holds_host_charges, read_host_charges
from billing.intake.reading.limits import MAX_FILE_BYTES, hold_to_size
from billing.intake.reading.tags import holds_tags, read_tags
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.access.tenancy import provider_lock
from customers.errors import Refused
from customers.platform.activity import log
from customers.platform.files import open_file, store_file
from customers.platform.jobs import Attempt
from customers.queries.hourly import BATCH

# The rest of the progress bar is for matching and comparing.
READING_PERCENT = 80


def receive_file(
    actor: Actor, file: IO[bytes], file_name: str, profile: Profile | None = None, *, recognised: bool = False
) -> Upload:
    """Keep a file and start reading it. No hourly data changes until it is confirmed.

    `recognised` says that nobody chose the profile: the file's name suggested it.
    """
    actor.require(Right.EDIT)
    hold_to_size(MAX_FILE_BYTES, File(file).size, "The file")
    return receive_kept_file(actor, store_file(actor.provider, file), file_name, profile, recognised=recognised)


def inherit_from(profile: Profile) -> dict[str, Any]:
    """The columns that an upload takes from its profile."""
    inherited = {"options": profile.options, "energy_kind": profile.energy_kind}
    return {"profile": profile, "inherited": inherited, **inherited}


def receive_kept_file(
    actor: Actor, sha256: str, file_name: str, profile: Profile | None = None, *, recognised: bool = False
) -> Upload:
    """The same for a file that is in the store already, which is quick enough to do under the provider's lock."""
    actor.require(Right.EDIT)
    choices = {**inherit_from(profile), "profile_is_chosen": not recognised} if profile else {}
    upload = Upload(file_name=clean_file_name(file_name), file_sha256=sha256, created_by=actor.user, **choices)
    with provider_lock(actor.provider):
        upload.save()
        log(actor, "upload.add", f"Uploaded {upload}", subject=upload, after={"file_sha256": upload.file_sha256})
        READINGS.queue(upload)
    return upload


def read_again(actor: Actor, upload: Upload, options: Mapping[str, str], *, seen_revision: int) -> None:
    """Read the file with other options. Series that keep their names keep the places that a person chose."""
    actor.require(Right.EDIT)
    options = {option: value for option, value in options.items() if value}
    ReadOptions.from_json(options, timezone=actor.provider.timezone)
    advance(upload, seen_revision, when=Upload.WAITING, state=State.READING, options=options)
    READINGS.queue(upload)


def discard_upload(actor: Actor, upload: Upload, *, seen_revision: int) -> None:
    actor.require(Right.EDIT)
    with provider_lock(actor.provider):
        advance(upload, seen_revision, when=(State.READING, *Upload.WAITING), state=State.DISCARDED)
        upload.rows.all().delete()
        TagUpload.objects.filter(upload=upload).delete()
        HostUpload.objects.filter(upload=upload).delete()
        log(actor, "upload.discard", f"Discarded {upload} without importing it", subject=upload)


def _read(attempt: Attempt[Upload]) -> None:
    upload, provider = attempt.job, attempt.job.provider

    def report(share: float) -> None:
        attempt.report(percent=int(share * READING_PERCENT))

    try:
        options = ReadOptions.from_json(upload.options, timezone=provider.timezone)
        with open_file(provider, upload.file_sha256) as file:
            if holds_host_charges(file, options):
                stage_statement(attempt, read_host_charges(file, upload.file_name, options, report))
                return
            if holds_tags(file, upload.file_name, options):
                stage_tags(attempt, read_tags(file, upload.file_name, options, report))
                return
            reading = read_series(file, upload.file_name, options, report)
    except Unreadable as refusal:
        attempt.save(state=State.UNREADABLE, problem=refusal.problem.replace("\x00", ""), question=question_of(refusal))
        return
    series = [found for found in reading.series if found.months]
    if not series:
        raise Refused("The file has no hourly values.")
    by_hand = upload.rows.filter(match=UploadSeries.Match.PERSON).values("name", "is_price", *DESTINATION_FIELDS)
    chosen = {(row["name"], row["is_price"]): row for row in by_hand}
    rows = [stage(provider, upload, number, found) for number, found in enumerate(series)]
    for row in rows:
        vars(row).update(chosen.get((row.name, row.is_price), {}))
    upload.assumptions, upload.months = reading.assumptions, sorted({m for found in series for m in found.months})
    review = Review(upload, rows).work_out(
        lambda share: attempt.report(percent=READING_PERCENT + int((100 - READING_PERCENT) * share))
    )
    understood = {"layout": reading.layout, "row_count": reading.row_count, "months": upload.months, **review.found}
    with transaction.atomic():
        attempt.save(state=State.REVIEW, **understood)
        upload.rows.all().delete()
        TagUpload.objects.filter(upload=upload).delete()
        HostUpload.objects.filter(upload=upload).delete()
        UploadSeries.objects.bulk_create(rows, batch_size=BATCH)


READINGS = upload_job(State.READING, _read, after_failure=State.UNREADABLE)
