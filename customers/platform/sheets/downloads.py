"""A sheet in either format, as a file or as the answer to a request."""

import re
import tempfile
from collections.abc import Generator, Iterator
from typing import IO

from django.http import FileResponse, Http404, StreamingHttpResponse
from django.utils.http import content_disposition_header

from customers.access.seats import CROWDED, Seat, current_seat
from customers.access.tenancy import provider_scope
from customers.errors import Busy
from customers.models import Provider
from customers.platform.sheets.blocks import Sheet
from customers.platform.sheets.csv_files import stream_csv
from customers.platform.sheets.xlsx_files import stream_xlsx

MEDIA_TYPES = {"csv": "text/csv", "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"}
FORMATS = tuple(MEDIA_TYPES)


def spell_sheet(extension: str, sheet: Sheet) -> Iterator[bytes]:
    return stream_csv(sheet.columns, sheet.rows) if extension == "csv" else stream_xlsx([sheet])


def write_sheet(file: IO[bytes], extension: str, sheet: Sheet) -> None:
    file.writelines(spell_sheet(extension, sheet))


def download_sheet(file_stem: str, extension: str, sheet: Sheet) -> FileResponse:
    """For a sheet that is soon made. It is written to disk first, so that a failure can say why."""
    name = _name_file(file_stem, extension)
    file = tempfile.TemporaryFile()  # noqa: SIM115 (the response closes it)
    write_sheet(file, extension, sheet)
    file.seek(0)
    return FileResponse(file, as_attachment=True, filename=name)


def stream_sheet(provider: Provider, file_stem: str, extension: str, sheet: Sheet) -> StreamingHttpResponse:
    """For a sheet of any size, sent as it is made. A failure breaks the connection, so no short file looks whole."""
    disposition = content_disposition_header(True, _name_file(file_stem, extension)) or ""
    if seat := current_seat():
        if not seat.become_slow():
            raise Busy(CROWDED)
        seat.outlasts_view = True
    headers = {"Content-Disposition": disposition}
    content = _Sending(provider, spell_sheet(extension, sheet), seat)
    return StreamingHttpResponse(content, content_type=MEDIA_TYPES[extension], headers=headers)


class _Sending:
    """The server reads it after the request has left the provider's scope, and then closes it."""

    def __init__(self, provider: Provider, content: Iterator[bytes], seat: Seat | None) -> None:
        self._provider, self._content, self._seat = provider, content, seat

    def __iter__(self) -> "_Sending":
        return self

    def __next__(self) -> bytes:
        with provider_scope(self._provider):
            return next(self._content)

    def close(self) -> None:
        if self._seat:
            self._seat.leave()
        if isinstance(self._content, Generator):
            self._content.close()


def _name_file(stem: str, extension: str) -> str:
    if extension not in FORMATS:
        raise Http404
    return re.sub(r"[^\w.-]+", "-", stem) + f".{extension}"
