"""Asking for an export, building it in the background, taking its file, and deleting that in time."""

import hashlib
import tempfile
from collections.abc import Iterator
from datetime import timedelta

from django.core.files import File
from django.core.files.storage import default_storage
from django.http import FileResponse
from django.utils import timezone

from billing.audit.actions.outcomes import fail_and_log, finish_and_log
from billing.audit.models import Export
from billing.audit.queries.exports.kinds import KINDS, OF_DOCUMENTS
from billing.audit.queries.exports.scope import Scope
from billing.audit.queries.log.searching import Search
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.access.tenancy import provider_lock
from customers.errors import Refused
from customers.models import Customer, Provider
from customers.platform.activity import log
from customers.platform.jobs import Attempt, JobKind, Overtaken
from customers.platform.sheets.blocks import Block, Row, Sheet, count_rows
from customers.platform.sheets.downloads import FORMATS, spell_sheet
from customers.values.months import Month
from customers.values.wording import count_of

KEPT_DAYS = 7
MAX_MONTHS = 240
MAX_ACTIVE = 12


def request_export(
    actor: Actor,
    kind: str,
    first_month: Month,
    last_month: Month,
    *,
    extension: str = "csv",
    customer: Customer | None = None,
    by_issue_date: bool = False,
    search: Search | None = None,
) -> Export:
    """Start building it in the background, or return the same one if this person's is being built."""
    actor.require(Right.VIEW)
    if kind not in KINDS:
        raise Refused(f"There is no such export. Choose from: {', '.join(KINDS)}.", field="kind")
    if extension not in FORMATS:
        raise Refused("Choose CSV or XLSX.", field="extension")
    if last_month < first_month:
        raise Refused("The last month is before the first.", field="last_month")
    if last_month.since(first_month) >= MAX_MONTHS:
        raise Refused(f"An export covers at most {MAX_MONTHS // 12} years.", field="last_month")
    if customer and kind == "log":
        raise Refused(
            "Leave this blank. For one customer's entries, search the activity log and export from there.",
            field="customer",
        )
    wanted = {
        **{"kind": kind, "first_month": first_month, "last_month": last_month, "extension": extension},
        "by_issue_date": by_issue_date and kind in OF_DOCUMENTS,
        "search": search.stored() if search and kind == "log" else {},
    }
    with provider_lock(actor.provider):
        if same := Export.active().filter(requested_by=actor.user, customer=customer, **wanted).first():
            return same
        if Export.active().count() >= MAX_ACTIVE:
            raise Refused(f"{MAX_ACTIVE} exports are being built already. Ask again when one has finished.")
        export = Export.objects.create(requested_by=actor.user, customer=customer, **wanted)
        after = {**wanted, "customer": customer.code if customer else None}
        log(actor, "export.start", f"Asked for {export}", subject=export, after=after)
        EXPORTS.queue(export)
    return export


def download_export(actor: Actor, export: Export) -> FileResponse:
    actor.require(Right.VIEW)
    if export.state != Export.State.DONE:
        raise Refused("This export has not been built.")
    if not export.path or not default_storage.exists(export.path):
        raise Refused("This export's file is no longer kept. Ask for it again.")
    log(actor, "export.download", f"Downloaded {export}", subject=export, after={"sha256": export.sha256})
    return FileResponse(default_storage.open(export.path), as_attachment=True, filename=export.file_name)


def build_export(attempt: Attempt[Export]) -> None:
    export, kind, row_count = attempt.job, KINDS[attempt.job.kind], 0

    def report() -> None:
        attempt.report(percent_done=scope.percent_done, row_count=row_count)

    def rows() -> Iterator[Row | Block]:
        nonlocal row_count
        for part in kind.rows(scope):
            yield part
            row_count += count_rows(part)

    scope, digest = Scope(export, report), hashlib.sha256()
    with tempfile.TemporaryFile() as file:
        for chunk in spell_sheet(export.extension, Sheet(kind.title, kind.columns, rows())):
            file.write(chunk)
            digest.update(chunk)
            report()
        size_bytes = file.tell()
        path = default_storage.save(f"exports/{export.provider_id}/{export.pk}.{export.extension}", File(file))
    made = {"row_count": row_count, "size_bytes": size_bytes, "sha256": digest.hexdigest()}
    try:
        finish_and_log(attempt, f"Built {export}: {count_of(row_count, 'row')}", made, path=path)
    except Overtaken:
        default_storage.delete(path)
        raise


EXPORTS = JobKind(Export, build_export, fail_and_log)


def delete_expired_files(provider: Provider) -> None:
    for export in Export.objects.exclude(path="").filter(finished_at__lt=timezone.now() - timedelta(days=KEPT_DAYS)):
        default_storage.delete(export.path)
        Export.objects.filter(pk=export.pk).update(path="")
