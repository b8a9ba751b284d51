"""The text of a folder's CSV files. Hourly files run to millions of rows, so they are made a resource at a time."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence

from customers.platform.sheets import escape_text
from customers.values.units import Ints

# A file's text, in pieces that each end a line.
Lines = Iterator[str]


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
