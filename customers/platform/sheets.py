"""CSV and XLSX in bounded memory. Text stays text, numbers stay exact numbers, and no row is dropped.

A cell's type decides how it is written, so pass money and energy as Decimal (`to_dollars`, `to_mwh`).
"""

import csv
import io
import re
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, date, datetime
from decimal import Decimal
from functools import cache
from itertools import chain, count, islice
from typing import IO, Any, NamedTuple

import xlsxwriter
from django.http import FileResponse, Http404

Cell = str | int | Decimal | date | datetime | bool | None
Row = Sequence[Cell]

FORMATS = ("csv", "xlsx")
ROWS_PER_SHEET = 1_048_575  # under the header
MAX_CELL_CHARACTERS = 32_767
MAX_EXACT_DIGITS = 15  # a spreadsheet rounds a longer number
CUT_MARK = " [cut here: the CSV export has it whole]"
CREATED_AT = datetime(2000, 1, 1, tzinfo=UTC)  # fixed, so that the same rows give the same bytes
_FORMULA = re.compile(r"'*(\s*[=+\-@＝＋－＠]|[\t\r\n])")


class Sheet(NamedTuple):
    name: str
    columns: Sequence[str]
    rows: Iterable[Row]
    widths: Sequence[int] = ()  # of the first columns in a workbook, in characters


def escape_text(text: str) -> str:
    """An apostrophe keeps a spreadsheet from running CSV text as a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def unescape_text(text: str) -> str:
    """Undo `escape_text`, for a CSV export that is imported again."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def stream_csv(columns: Sequence[str], rows: Iterable[Row]) -> Iterator[bytes]:
    """UTF-8, after the byte order mark without which Excel misreads it."""
    yield "\ufeff".encode()
    remaining = chain([columns], rows)
    while batch := list(islice(remaining, 1000)):
        text = io.StringIO()
        csv.writer(text).writerows([_csv_text(cell) for cell in row] for row in batch)
        yield text.getvalue().encode()


def write_csv(file: IO[bytes], columns: Sequence[str], rows: Iterable[Row]) -> None:
    file.writelines(stream_csv(columns, rows))


def write_xlsx(file: IO[bytes], sheets: Iterable[Sheet]) -> None:
    """Rows past a sheet's limit continue on `NAME 2`, `NAME 3` and so on, each under the same header."""
    with tempfile.TemporaryDirectory() as folder:
        book = xlsxwriter.Workbook(file, {"constant_memory": True, "tmpdir": folder, "use_zip64": True})
        book.set_properties({"created": CREATED_AT})
        style = cache(lambda pattern: book.add_format({"num_format": pattern}))
        with book:
            for sheet in sheets:
                page, number = _add_page(book, sheet), 0
                for row in sheet.rows:
                    if number == ROWS_PER_SHEET:
                        page, number = _add_page(book, sheet), 0
                    number += 1
                    for column, cell in enumerate(row):
                        _write_cell(page, number, column, cell, style)


def write_sheet(file: IO[bytes], extension: str, sheet: Sheet) -> None:
    if extension == "csv":
        write_csv(file, sheet.columns, sheet.rows)
    else:
        write_xlsx(file, [sheet])


def download_sheet(file_stem: str, extension: str, sheet: Sheet) -> FileResponse:
    """Written to disk first: the rows are read in the provider's scope, and a failure sends no short file."""
    if extension not in FORMATS:
        raise Http404
    file = tempfile.TemporaryFile()  # noqa: SIM115 (the response closes it)
    write_sheet(file, extension, sheet)
    file.seek(0)
    return FileResponse(file, as_attachment=True, filename=re.sub(r"[^\w.-]+", "-", file_stem) + f".{extension}")


def _csv_text(cell: Cell) -> str:
    match cell:
        case None:
            return ""
        case str():
            return escape_text(cell)
        case bool():
            return "true" if cell else "false"
        case int():
            return str(cell)
        case Decimal():
            return f"{cell:f}"
        case date():
            return cell.isoformat()
    raise TypeError(f"A cell cannot hold a {type(cell).__name__}.")


def _add_page(book: Any, sheet: Sheet) -> Any:
    stem = re.sub(r"[\[\]:*?/\\'\x00-\x1f]", " ", sheet.name)[:26].strip() or "Sheet"
    taken = {name.lower() for name in book.sheetnames}
    names = chain([stem], (f"{stem} {number}" for number in count(2)))
    page = book.add_worksheet(next(name for name in names if name.lower() not in taken))
    page.freeze_panes(1, 0)
    bold = book.add_format({"bold": True})
    for column, title in enumerate(sheet.columns):
        page.set_column(
            column, column, sheet.widths[column] if column < len(sheet.widths) else max(14, min(len(title) + 2, 40))
        )
        _write_text(page, 0, column, title, bold)
    return page


def _write_cell(page: Any, row: int, column: int, cell: Cell, style: Any) -> None:
    match cell:
        case None | "":
            pass
        case str():
            _write_text(page, row, column, cell)
        case bool():
            page.write_boolean(row, column, cell)
        case int() | Decimal():
            _, digits, exponent = Decimal(cell).as_tuple()
            if len(digits) > MAX_EXACT_DIGITS:
                page.write_string(row, column, _csv_text(cell))
            else:
                page.write_number(row, column, cell, style(f"0.{'0' * -int(exponent)}".rstrip(".")))
        case date() if not isinstance(cell, datetime):
            page.write_datetime(row, column, cell, style("yyyy-mm-dd"))
        case _:
            # A spreadsheet's own times have no offset, which would merge the two autumn hours.
            page.write_string(row, column, _csv_text(cell))


def _write_text(page: Any, row: int, column: int, text: str, *style: Any) -> None:
    rich_looking = text.startswith("<r>") and text.endswith("</r>")
    # As rich text it is stored escaped, which can make it five times as long.
    limit = MAX_CELL_CHARACTERS // 6 if rich_looking else MAX_CELL_CHARACTERS
    if len(text) > limit:
        page.write_string(row, column, text[: limit - len(CUT_MARK)] + CUT_MARK, *style)
    elif rich_looking:
        # XlsxWriter would copy such a string into the file as XML.
        page.write_rich_string(row, column, text[0], text[1], text[2:], *style)
    else:
        page.write_string(row, column, text, *style)
