"""Tables of records, such as customers or events, as text."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import IO, NamedTuple

from billing.intake.reading import limits
from billing.intake.reading.errors import Unreadable
from billing.intake.reading.files.parts import Part, ask_for_sheet, open_parts
from billing.intake.reading.files.sheet_dump import ERROR_MARK, LINE_BREAK, OWN_POINT
from billing.intake.reading.files.text import Row, TextRows
from billing.intake.reading.spelling import two_ways
from billing.intake.reading.spelling.numbers import is_number, read_number, tidy
from billing.intake.reading.spelling.words import is_total

HEADER_SEARCH_ROWS = 100
LISTED_ERRORS = 20
# A cell of a template's example row.
EXAMPLE = "EXAMPLE (delete this row)"


class Expected(NamedTuple):
    """A column that a table may have. Of its `headings`, the first that the file has is read."""

    name: str
    holds: str = ""  # text, number, money, date or month; blank if it is not known
    headings: Sequence[str] = ()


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
    notes: list[str] = field(default_factory=list)


def read_table(
    file: IO[bytes],
    name: str,
    columns: Collection[str | Expected] = (),
    *,
    max_rows: int = limits.MAX_TABLE_ROWS,
    is_month_first: two_ways.DateTest | None = None,
    sheet: str = "",
    dates: str = "",
    decimal: str = "",
    commas: str = "",
) -> Table:
    """Read a table of records as trimmed text. `columns` tell the header from a title.

    Every row has a cell for each name in the header. Blank rows, comments and a closing total are left out.
    A file that reads two ways raises an Unreadable that names one of the last four options.
    """
    expected = [Expected(column) if isinstance(column, str) else column for column in columns]
    known = {_bare(heading) for column in expected for heading in (column.name, *column.headings)}
    notes: list[str] = []
    with open_parts(file, sheet=sheet, decimal="own", notes=notes, marked_rows=2 * max_rows) as parts:
        found = [(part, *header) for part in parts if (header := _find_header(part, known))]
        if not found:
            raise Unreadable(f"{name or 'The file'} is empty.")
        best = max(score for _, score, _ in found)
        found = [entry for entry in found if entry[1] == best]
        if len(found) > 1:
            raise ask_for_sheet("Several sheets could hold the table.", [entry[0] for entry in found])
        part, _, header_row = found[0]
        if part.is_sheet and not part.is_marked:
            notes.append("Percents and errors cannot be seen in this workbook: 1.5% reads as 0.015, and #N/A as blank.")
        try:
            text, keys = TextRows(part), _name_columns(header_row, expected)
            holds = {column.name: column.holds for column in expected if column.name in keys}
            rows = list(islice(_read_rows(text, header_row, keys, holds, commas, notes), max_rows + 2))
            limits.hold_to(max_rows, len(rows) - 1, "rows")
            cells = [two_ways.Cell(row.line, row.cells[key], kind, key) for row in rows for key, kind in holds.items()]
            if errors := [cell.text[1:] for cell in cells if cell.text.startswith(ERROR_MARK)]:
                listed = ", ".join(errors[:LISTED_ERRORS]) + " and more" * (len(errors) > LISTED_ERRORS)
                raise Unreadable(f"It has {listed}. Correct or clear each such cell.")
            decimal = decimal or two_ways.find_decimal(cells, "" if part.is_sheet else text.separator, notes)
            marks = {key: "," if decimal == "comma" and holds.get(key) != "text" else "." for key in keys}
            for row in rows if part.is_sheet else ():
                row.cells.update({key: cell.replace(OWN_POINT, marks[key]) for key, cell in row.cells.items()})
            if rows and _is_closing_total(rows, decimal):
                notes.append(f"Line {rows.pop().line} is the total of the others, and is left out.")
            limits.hold_to(max_rows, len(rows), "rows")
            dates = dates or two_ways.find_dates(cells, is_month_first, notes)
            return Table([key for key in keys if key], rows, dates, decimal, notes)
        except Unreadable as refusal:
            raise refusal.within(part.place) from None


def _key(cell: str) -> str:
    return re.sub(r"\W+", "_", tidy(cell).lower().replace("%", " percent")).strip("_")


def _bare(cell: str) -> str:
    return _key(cell).replace("_", "")


def _find_header(part: Part, known: set[str]) -> tuple[int, Row] | None:
    """The first row with the most known names or, if there are none, the first that is about as wide as any."""
    rows = list(islice(TextRows(part).filled(), HEADER_SEARCH_ROWS))
    if not rows:
        return None
    scores = [len(set(map(_bare, row.cells)) & known) for row in rows]
    if best := max(scores):
        return best, rows[scores.index(best)]
    widths = [sum(map(bool, row.cells)) for row in rows]
    return 0, next(row for row, width in zip(rows, widths, strict=True) if width > max(widths) * 2 / 3)


def _name_columns(header_row: Row, expected: list[Expected]) -> list[str]:
    keys, bare = list(map(_key, header_row.cells)), list(map(_bare, header_row.cells))
    limits.hold_to(limits.MAX_TABLE_COLUMNS, sum(map(bool, keys)), "columns", header_row.line)
    for column in expected:
        if chosen := next((one for one in column.headings or [column.name] if _bare(one) in bare), None):
            others = [f"{key} (beside {chosen})" if key == column.name else key for key in keys]
            keys = [column.name if own == _bare(chosen) else key for own, key in zip(bare, others, strict=True)]
    if twice := next((key for key in keys if key and keys.count(key) > 1), None):
        raise Unreadable(f"Two columns are named '{twice}'.", line=header_row.line)
    return keys


def _read_rows(
    text: TextRows, header_row: Row, keys: list[str], holds: dict[str, str], commas: str, notes: list[str]
) -> Iterator[TableRow]:
    blank = dict.fromkeys(filter(None, keys), "")
    kinds = [holds.get(key, "") if key else "text" for key in keys]
    has_wide_row = False
    for line, cells in text.filled():
        is_comment = cells[0].startswith("# ") and not any(cells[1:])
        if line <= header_row.line or cells == header_row.cells or is_comment:
            continue
        if EXAMPLE in cells:
            notes.append(f"Line {line} is the template's example, and is left out.")
            continue
        if text.part.is_sheet:
            cells = [cell.replace(LINE_BREAK, "\n") for cell in cells]
        elif text.separator == "," and commas != "apart":
            note = two_ways.join_split_numbers(Row(line, cells), kinds, is_agreed=commas == "joined")
            if note and len(notes) < LISTED_ERRORS:
                notes.append(note)
        if any(cells[len(keys) :]):
            raise Unreadable(
                "The row has more cells than the header. Quote any cell that holds the separator.", line=line
            )
        if len(cells) > len(keys) and not has_wide_row:
            has_wide_row = True
            notes.append(f"Line {line} is longer than the header. Check that no cell was split at a separator in it.")
        yield TableRow(line, blank | {key: cell for key, cell in zip(keys, cells, strict=False) if key})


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
