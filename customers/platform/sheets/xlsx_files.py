"""Workbooks that are zipped as their rows come, so that one can be sent while it is made.

The libraries that write XLSX take a cell at a time, and give no byte before the last.
"""

import io
import re
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from functools import cache
from itertools import chain, count
from typing import IO, Any
from xml.sax.saxutils import escape

import numpy as np

from customers.platform.sheets import xlsx_parts
from customers.platform.sheets.blocks import Block, Cell, Figures, Row, Sheet, count_rows
from customers.platform.sheets.spelling import Piece, join_pieces, plain_text, spell_each, spell_figures
from customers.platform.sheets.xlsx_parts import BOLD_STYLE, DATE_STYLE, FIRST_NUMBER_STYLE, MAX_EXACT_DIGITS

ROWS_PER_SHEET = 1_048_575  # under the header
# A larger part would need ZIP64, which some spreadsheets cannot open.
BYTES_PER_SHEET = 1_900_000_000
MAX_CELL_CHARACTERS = 32_767
CUT_MARK = " [cut here: the CSV export has it whole]"
SEND_BYTES = 2**16
DAY_ZERO = date(1899, 12, 30)
FIRST_DATE = date(1900, 3, 1)  # spreadsheets disagree about earlier ones
BLANK = '"/>'
# What XML cannot hold, and the start of text that would read as the format's own escape for that.
_UNWRITABLE = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}[_\x00-\x1f])")


class _Outlet(io.RawIOBase):
    """Where the archive is written, until `drain` takes it on."""

    def __init__(self) -> None:
        self.held = bytearray()

    def write(self, data: Any) -> int:
        self.held += data
        return len(data)

    def drain(self) -> bytes:
        held, self.held = self.held, bytearray()
        return bytes(held)


def stream_xlsx(sheets: Iterable[Sheet]) -> Iterator[bytes]:
    """Rows past a sheet's limit continue on `NAME 2`, `NAME 3` and so on, each under the same header.

    Nothing in it is dated, so the same rows give the same bytes.
    """
    outlet, names = _Outlet(), list[str]()
    with zipfile.ZipFile(outlet, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for sheet in sheets:
            parts, left_over = iter(sheet.rows), list[Row | Block]()
            while True:
                names.append(_name_page(sheet.name, names))
                with archive.open(xlsx_parts.page_path(len(names)), "w") as page:
                    yield outlet.drain()
                    for text in _fill_page(sheet, parts, left_over):
                        page.write(text)
                        if len(outlet.held) > SEND_BYTES:
                            yield outlet.drain()
                if not left_over:
                    break
        for path, content in xlsx_parts.describe_book(names).items():
            with archive.open(path, "w") as part:
                part.write(content.encode())
    yield outlet.drain()


def write_xlsx(file: IO[bytes], sheets: Iterable[Sheet]) -> None:
    file.writelines(stream_xlsx(sheets))


def _name_page(wanted: str, names: Sequence[str]) -> str:
    stem = re.sub(r"[\[\]:*?/\\'\x00-\x1f]", " ", wanted)[:26].strip() or "Sheet"
    taken = {name.lower() for name in names}
    return next(name for name in chain([stem], (f"{stem} {n}" for n in count(2))) if name.lower() not in taken)


def _fill_page(sheet: Sheet, parts: Iterator[Row | Block], left_over: list[Row | Block]) -> Iterator[bytes]:
    """Starts with what the last page left over, and leaves there what does not fit."""
    header = "".join(f'<c r="{_letters(at)}1" s="{BOLD_STYLE}{_text(name)}' for at, name in enumerate(sheet.columns))
    yield f'{xlsx_parts.open_page(sheet)}<row r="1">{header}</row>'.encode()
    row_count = byte_count = 0
    for part in chain([left_over.pop()] if left_over else [], parts):
        room = ROWS_PER_SHEET - row_count if byte_count < BYTES_PER_SHEET else 0
        if count_rows(part) > room:
            if not isinstance(part, Block):
                left_over.append(part)
                break
            left_over.append(part.take(np.arange(room, part.count)))
            part = part.take(np.arange(room))
        first = row_count + 2
        text = (_block(sheet.columns, part, first) if isinstance(part, Block) else _row(part, first)).encode()
        row_count, byte_count = row_count + count_rows(part), byte_count + len(text)
        yield text
        if left_over:
            break
    yield xlsx_parts.CLOSE_PAGE.encode()


def _row(row: Row, number: int) -> str:
    cells = (f'<c r="{_letters(at)}{number}{rest}' for at, rest in enumerate(map(_cell, row)) if rest != BLANK)
    return f'<row r="{number}">{"".join(cells)}</row>'


def _block(columns: Sequence[str], block: Block, first: int) -> str:
    numbers = np.array(list(map(str, range(first, first + block.count))), dtype=object)
    pieces: list[Piece] = ['<row r="', numbers, '">']
    for at, name in enumerate(columns):
        column = block.columns.get(name)
        if isinstance(column, Figures) and np.abs(column.units).max(initial=0) < 10**MAX_EXACT_DIGITS:
            rest = spell_figures(column, f'" s="{FIRST_NUMBER_STYLE + column.places}"><v>', "</v></c>", BLANK)
        elif isinstance(column, Figures):
            rest = [spell_each(np.array(block.cells(name), dtype=object), _cell)]
        else:
            rest = [spell_each(column, _cell)]
        if not (rest[0] == BLANK if isinstance(rest[0], str) else (rest[0] == BLANK).all()):
            pieces += [f'<c r="{_letters(at)}', numbers, *rest]
    return join_pieces(block.count, [*pieces, "</row>"])


def _cell(cell: Cell) -> str:
    """A cell's XML, from the end of its address."""
    match cell:
        case None | "":
            return BLANK
        case bool():
            return f'" t="b"><v>{cell:d}</v></c>'
        case int() | Decimal():
            whole, _, fraction = (text := plain_text(cell)).partition(".")
            if len(fraction) <= MAX_EXACT_DIGITS >= len((whole + fraction).lstrip("-0")):
                return f'" s="{FIRST_NUMBER_STYLE + len(fraction)}"><v>{text}</v></c>'
        # A spreadsheet's own times have no offset, which would merge the two autumn hours.
        case date() if not isinstance(cell, datetime) and cell >= FIRST_DATE:
            return f'" s="{DATE_STYLE}"><v>{(cell - DAY_ZERO).days}</v></c>'
    return _text(plain_text(cell))


def _text(text: str) -> str:
    if len(text) > MAX_CELL_CHARACTERS:
        text = text[: MAX_CELL_CHARACTERS - len(CUT_MARK)] + CUT_MARK
    kept = ' xml:space="preserve"' if text != text.strip() or "\n" in text else ""
    written = _UNWRITABLE.sub(lambda found: f"_x{ord(found[0]):04X}_", escape(text))
    return f'" t="inlineStr"><is><t{kept}>{written}</t></is></c>'


@cache
def _letters(column: int) -> str:
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)
