"""The text of a folder's CSV files. Hourly files run to millions of rows, so they are made a resource at a time."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from pathlib import Path

from customers.platform.sheets.csv_files import escape_text
from customers.values.units import Ints

# A file's text, in pieces that each end a line.
Lines = Iterator[str]
INTERVALS, HOST_CHARGES = "intervals.csv", "host_charges.csv"


def name_piece(name: str, number: int) -> str:
    """A file that would be too long to read goes on in NAME-2.csv, NAME-3.csv and so on."""
    return name if number == 1 else name.replace(".csv", f"-{number}.csv")


def list_pieces(folder: Path, name: str) -> list[Path]:
    stem = name.removesuffix(".csv")
    pieces = (path for path in folder.glob(f"{stem}*.csv") if re.fullmatch(rf"{stem}(-[0-9]+)?", path.stem))
    return sorted(pieces, key=lambda path: (len(path.name), path.name))


def in_pieces(name: str, header: Sequence[str], texts: Lines, rows_each: int) -> Iterator[tuple[str, Lines]]:
    """No file if there are no rows. A file ends with the text that takes it past `rows_each`."""
    texts = filter(None, texts)

    def piece(first: str) -> Lines:
        rows = 0
        for text in chain([join_rows([header]), first], texts):
            yield text
            if (rows := rows + text.count("\n")) > rows_each:
                return

    for number, first in enumerate(texts, 1):
        yield name_piece(name, number), piece(first)


def join_rows(rows: Iterable[Sequence[str]]) -> str:
    """For cells that need no quoting: figures, stamps, and what `code_cell` returns."""
    return "".join([",".join(row) + "\n" for row in rows])


def table_lines(header: Sequence[str], rows: Iterable[Sequence[object]]) -> Lines:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(header)
    writer.writerows([escape_text(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
    yield text.getvalue()


def code_cell(code: str) -> str:
    text = escape_text(code)
    return '"' + text.replace('"', '""') + '"' if any(mark in text for mark in ',;"') else text


def decimals(units: Ints, places: int) -> list[str]:
    scale, zero = 10**places, f"0.{'0' * places}"
    plus = f"%d.%0{places}d"
    minus = f"-{plus}"
    return [(plus if one > 0 else minus) % divmod(abs(one), scale) if one else zero for one in units.tolist()]
