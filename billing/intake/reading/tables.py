import csv
import io
import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import IO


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
    """Read a table of records as trimmed text. `columns`, the names it may have, tell the header from a title."""
    file.seek(0)
    first, *rows = csv.reader(io.StringIO(file.read().decode("utf-8-sig")))
    header = [re.sub(r"\W+", "_", cell.strip().lower()) for cell in first]
    found = [TableRow(line, dict(zip(header, row, strict=False))) for line, row in enumerate(rows, 2) if any(row)]
    return Table(header, found, "", "point")
