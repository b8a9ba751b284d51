"""Stored files against their SHA-256, and hourly data against its digests."""

import hashlib
from collections.abc import Iterator
from contextlib import suppress

from django.core.exceptions import SuspiciousFileOperation

from billing.audit.queries.batches import one_by_one
from billing.audit.queries.verifying.survey import Survey
from billing.disputes.models import Attachment, QueryAttachment
from billing.folders.models import Bundle, StatementCheck
from billing.intake.models import HostStatement, Upload
from billing.invoices.models import InvoicePdf
from billing.receivables.queries.balances import ENTRY_MODELS
from customers.models import Activity, Quality, SeriesVersion, Source
from customers.platform.files import file_path, open_file
from customers.queries.clocks import say_miscounted
from customers.queries.hourly import Hourly


def check_files(survey: Survey) -> None:
    total = sum(1 for _ in _named_files())
    for done, (sha256, what) in enumerate(_named_files(), 1):
        path, digest = file_path(survey.provider, sha256), hashlib.sha256()
        try:
            with open_file(survey.provider, sha256) as file:
                for chunk in file.chunks():
                    digest.update(chunk)
                    survey.pulse()
        except FileNotFoundError:
            survey.fault(f"{what} is missing from the stored files ({path}).")
        except (OSError, SuspiciousFileOperation) as error:
            survey.fault(f"{what} cannot be read ({path}): {error}")
        else:
            if digest.hexdigest() != sha256:
                survey.fault(f"{what} does not match its SHA-256 ({path}).")
        survey.advance(done, max(done, total))


def check_series(survey: Survey) -> None:
    for version in survey.walk(SeriesVersion.objects.select_related("series"), 500):
        with survey.reading(version):
            hourly = Hourly.of(version.hours)
            known = hourly.value[hourly.known]
            extremes = (int(known.min()), int(known.max())) if len(known) else (None, None)
            counted = (len(hourly.value) - len(known), int((hourly.quality == Quality.ESTIMATED).sum()), *extremes)
            digests = hourly.digest, hourly.fine.rest_digest, hourly.fine.intervals_digest
            if len(hourly.value) != (count := survey.provider.hours(version.month).count):
                survey.fault(f"{version}: {say_miscounted(version.month, len(hourly.value), count)}")
            elif digests != (version.digest, version.rest_digest, version.intervals_digest):
                survey.fault(f"{version} does not match its digest.")
            elif counted != (version.missing_hours, version.estimated_hours, version.lowest, version.highest):
                survey.fault(f"{version} has gap counts or extremes that are not those of its hours.")


def _named_files() -> Iterator[tuple[str, str]]:
    """Each file that a record names. A file is stored before its record, so none of these is half written."""
    sources = Source.objects.exclude(file_sha256="")
    for source in one_by_one(sources):
        yield source.file_sha256, f"The source file {source.name}"
    for upload in one_by_one(Upload.objects.filter(source=None).only("file_sha256", "file_name")):
        yield upload.file_sha256, f"The upload {upload.file_name}"
    for statement in one_by_one(HostStatement.objects.exclude(file_sha256="")):
        yield statement.file_sha256, f"The host's statement {statement}"
    for pdf in one_by_one(InvoicePdf.objects.select_related("invoice").only("sha256", "invoice__number")):
        yield pdf.sha256, f"The PDF of {pdf.invoice}"
    for bundle in one_by_one(Bundle.objects.exclude(sha256="").select_related("run")):
        yield bundle.sha256, f"An audit bundle of {bundle.run}"
    for attachment in one_by_one(Attachment.objects.select_related("message__dispute")):
        yield attachment.sha256, f"The attachment {attachment.name} of {attachment.message.dispute}"
    for evidence in one_by_one(QueryAttachment.objects.select_related("message__query")):
        yield evidence.sha256, f"The attachment {evidence.name} of {evidence.message.query}"
    for check in one_by_one(StatementCheck.objects.defer("findings_text")):
        yield check.file_sha256, f"The checked statement {check.file_name}"
        if check.workbook_sha256:
            yield check.workbook_sha256, f"The workbook of the check of {check.file_name}"
    for model in ENTRY_MODELS.values():
        imported = model.objects.exclude(source_sha256="").order_by().values_list("source_sha256", "source_name")
        yield from ((sha256, f"The imported file {name}") for sha256, name in imported.distinct())
    for entry in one_by_one(Activity.objects.filter(action="table.import"), 10, by="sequence"):
        with suppress(ValueError, LookupError, TypeError):  # the chain's check names a damaged entry
            yield entry.content["after"]["sha256"], f"The file imported in log entry {entry.sequence}"
