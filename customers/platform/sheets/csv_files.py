"""CSV that a spreadsheet opens without running any of it."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, groupby, islice
from typing import IO, Any

from customers.platform.sheets.blocks import Block, Cell, Figures, Row
from customers.platform.sheets.spelling import Piece, join_pieces, plain_text, spell_each, spell_figures

_FORMULA = re.compile(r"'*(\s*[=+\-@＝＋－＠]|[\t\r\n])")
_NEEDS_QUOTES = re.compile(r'[,"\r\n]')


def escape_text(text: str) -> str:
    """An apostrophe keeps a spreadsheet from running CSV text as a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def unescape_text(text: str) -> str:
    """Undo `escape_text`, for a CSV export that is imported again."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def stream_csv(columns: Sequence[str], rows: Iterable[Row | Block]) -> Iterator[bytes]:
    """UTF-8, after the byte order mark without which Excel misreads it."""
    yield f"\ufeff{_line(columns)}".encode()
    either: Iterable[Any] = rows
    for are_blocks, parts in groupby(either, lambda part: isinstance(part, Block)):
        if are_blocks:
            yield from (spell_block(columns, block).encode() for block in parts)
        while batch := list(islice(parts, 1000)):
            yield "".join(map(_line, batch)).encode()


def write_csv(file: IO[bytes], columns: Sequence[str], rows: Iterable[Row | Block]) -> None:
    file.writelines(stream_csv(columns, rows))


def spell_block(columns: Sequence[str], block: Block, line_end: str = "\r\n") -> str:
    pieces: list[Piece] = []
    for at, name in enumerate(columns):
        column, comma = block.columns.get(name), "," * bool(at)
        if isinstance(column, Figures):
            pieces += spell_figures(column, comma, "", comma)
        else:
            pieces.append(spell_each(column, _after_comma if at else _field))
    return join_pieces(block.count, chain(pieces, [line_end]))


def _line(row: Row) -> str:
    """A lone blank cell is quoted, since readers skip an empty line."""
    return (",".join(map(_field, row)) or '""' * len(row)) + "\r\n"


def _field(cell: Cell) -> str:
    if not isinstance(cell, str):
        return plain_text(cell)
    text = escape_text(cell)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _after_comma(cell: Cell) -> str:
    return f",{_field(cell)}"
