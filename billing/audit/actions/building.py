"""Writing an export's file, and deleting it in time."""

import hashlib
import io
import tempfile
from collections.abc import Callable, Iterator
from datetime import timedelta
from pathlib import Path
from typing import Any

from django.core.files import File
from django.core.files.storage import default_storage
from django.utils import timezone

from billing.audit.actions.outcomes import fail_and_log, finish_and_log
from billing.audit.models import Export
from billing.audit.queries.exports.kinds import KINDS
from billing.audit.queries.exports.scope import Scope
from customers.models import Provider
from customers.platform.jobs import Attempt, JobKind, Overtaken
from customers.platform.sheets import Row, Sheet, write_sheet

KEPT_DAYS = 7


class _WatchedFile(io.BufferedRandom):
    """Zipping a large workbook takes minutes after its last row, and must not look like a stall."""

    def __init__(self, path: Path, on_write: Callable[[], None]) -> None:
        super().__init__(io.FileIO(path, "w+"))
        self._on_write = on_write

    def write(self, data: Any) -> int:
        self._on_write()
        return super().write(data)


def build_export(attempt: Attempt[Export]) -> None:
    export, kind, row_count = attempt.job, KINDS[attempt.job.kind], 0

    def report() -> None:
        attempt.report(percent_done=scope.percent_done, row_count=row_count)

    def rows() -> Iterator[Row]:
        nonlocal row_count
        for row in kind.rows(scope):
            yield row
            row_count += 1
            if not row_count % 1000:
                report()

    scope = Scope(export, report)
    with tempfile.TemporaryDirectory() as folder, _WatchedFile(Path(folder, "export"), report) as file:
        write_sheet(file, export.extension, Sheet(kind.title, kind.columns, rows()))
        size_bytes, digest = file.seek(0, io.SEEK_END), hashlib.sha256()
        for chunk in File(file).chunks():
            digest.update(chunk)
            report()
        path = default_storage.save(f"exports/{export.provider_id}/{export.pk}.{export.extension}", File(file))
    made = {"row_count": row_count, "size_bytes": size_bytes, "sha256": digest.hexdigest()}
    try:
        finish_and_log(attempt, f"Built {export}: {row_count:,} row{'' if row_count == 1 else 's'}", made, path=path)
    except Overtaken:
        default_storage.delete(path)
        raise


EXPORTS = JobKind(Export, build_export, fail_and_log)


def delete_expired_files(provider: Provider) -> None:
    for export in Export.objects.exclude(path="").filter(finished_at__lt=timezone.now() - timedelta(days=KEPT_DAYS)):
        default_storage.delete(export.path)
        Export.objects.filter(pk=export.pk).update(path="")
