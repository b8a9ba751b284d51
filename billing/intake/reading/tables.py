"""Tables of records, such as customers or events, as text."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from itertools import islice
from typing import IO

from billing.intake.reading import limits
from billing.intake.reading.errors import Unreadable
from billing.intake.reading.files.parts import Part, ask_for_sheet, open_parts
from billing.intake.reading.files.sheet_dump import LINE_BREAK
from billing.intake.reading.files.text import Row, TextRows
from billing.intake.reading.spelling.dates import find_order
from billing.intake.reading.spelling.numbers import is_number, read_number, shows_comma, tidy
from billing.intake.reading.spelling.words import is_total

HEADER_SEARCH_ROWS = 100


@dataclass(frozen=True)
class TableRow:
    line: int
    cells: dict[str, str]


@dataclass(frozen=True)
class Table:
    """`header` is in lower case with underscores. `dates` and `decimal` are for `parse_date` and `parse_number`."""

    header: list[str]
    rows: list[TableRow]
    dates: str
    decimal: str


def read_table(file: IO[bytes], name: str, columns: Collection[str] = (), *, sheet: str = "") -> Table:
    """Read a table of records as trimmed text. `columns`, the names it may have, tell the header from a title.

    Every row has a cell for each name in the header. Blank rows, comments and a closing total are left out.
    """
    known = {_key(column).replace("_", ""): column for column in columns}
    with open_parts(file, sheet=sheet, decimal="", notes=[]) as parts:
        found = [(part, *header) for part in parts if (header := _find_header(part, known))]
        if not found:
            raise Unreadable(f"{name or 'The file'} is empty.")
        best = max(score for _, score, _ in found)
        found = [entry for entry in found if entry[1] == best]
        if len(found) > 1:
            raise ask_for_sheet("Several sheets could hold the table.", [entry[0] for entry in found])
        part, _, header_row = found[0]
        try:
            return _read_rows(TextRows(part), header_row, known)
        except Unreadable as refusal:
            raise refusal.within(part.place) from None


def _key(cell: str) -> str:
    return re.sub(r"\W+", "_", tidy(cell).lower()).strip("_")


def _find_header(part: Part, known: dict[str, str]) -> tuple[int, Row] | None:
    """The first row with the most known names or, if there are none, the first that is about as wide as any."""
    rows = list(islice(TextRows(part).filled(), HEADER_SEARCH_ROWS))
    if not rows:
        return None
    scores = [len({_key(cell).replace("_", "") for cell in row.cells} & known.keys()) for row in rows]
    if best := max(scores):
        return best, rows[scores.index(best)]
    widths = [sum(map(bool, row.cells)) for row in rows]
    return 0, next(row for row, width in zip(rows, widths, strict=True) if width > max(widths) * 2 / 3)


def _read_rows(text: TextRows, header_row: Row, known: dict[str, str]) -> Table:
    keys = [known.get(key.replace("_", ""), key) for key in map(_key, header_row.cells)]
    header = [key for key in keys if key]
    limits.hold_to(limits.MAX_TABLE_COLUMNS, len(header), "columns", header_row.line)
    if twice := next((key for key in header if header.count(key) > 1), None):
        raise Unreadable(f"Two columns are named '{twice}'.", line=header_row.line)
    rows = []
    for line, cells in text.filled():
        is_comment = cells[0].startswith("# ") and not any(cells[1:])
        if line <= header_row.line or cells == header_row.cells or is_comment:
            continue
        if text.part.is_sheet:
            cells = [cell.replace(LINE_BREAK, "\n") for cell in cells]
        if any(cells[len(keys) :]):
            raise Unreadable(
                "The row has more cells than the header. Quote any cell that holds the separator.", line=line
            )
        rows.append(TableRow(line, dict.fromkeys(header, "") | {k: c for k, c in zip(keys, cells, strict=False) if k}))
        limits.hold_to(limits.MAX_TABLE_ROWS, len(rows), "rows")
    texts = {cell for row in rows for cell in row.cells.values() if len(cell) < 40}
    dotted = any("." in cell and is_number(cell) and not shows_comma(cell) for cell in texts)
    comma = any(map(shows_comma, texts)) and (text.separator == ";" or not dotted)
    decimal = "comma" if comma else "point"
    if rows and _is_closing_total(rows, decimal):
        rows.pop()
    return Table(header, rows, find_order(texts)[0], decimal)


def _is_closing_total(rows: list[TableRow], decimal: str) -> bool:
    """A record may be named Total, but then it does not hold the sum of a column."""
    last = rows[-1].cells
    words = [cell for cell in last.values() if cell and not is_number(cell)]
    return (
        len(words) == 1
        and is_total(words[0])
        and any(
            100 * abs(total - sum(read_number(row.cells[key], decimal) or 0 for row in rows[:-1])) < 1
            for key, cell in last.items()
            if (total := read_number(cell, decimal)) is not None
        )
    )
