"""A long document is set in parts, which are then joined: typst holds about 70 kB for each row of a table."""

import io
import json
import re
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate
from typing import Any

from billing.invoices.queries.printing import typesetting

PART_ROWS = 1200


class NotSet(Exception):
    """typst would not set a part."""


def split_rows(rows: Sequence[Any]) -> Iterator[Sequence[Any]]:
    return (rows[start : start + PART_ROWS] for start in range(0, len(rows), PART_ROWS))


def pack_parts(
    blocks: Sequence[dict[str, Any]], count_rows: Callable[[dict[str, Any]], int]
) -> list[list[dict[str, Any]]]:
    """In order, as many to a part as fit. There is always one part."""
    parts: list[list[dict[str, Any]]] = [[]]
    row_count = 0
    for block in blocks:
        if parts[-1] and row_count + count_rows(block) > PART_ROWS:
            parts.append([])
            row_count = 0
        parts[-1].append(block)
        row_count += count_rows(block)
    return parts


def set_parts(source: str, parts: Sequence[dict[str, Any]], timestamp: int) -> bytes:
    """The template gets each with its `place`: whether it opens or closes the whole, and how to number its pages."""

    def place(at: int, pages_before: int = 0, page_count: int | None = None) -> str:
        own = {"opens": at == 0, "closes": at == len(parts) - 1, "pages_before": pages_before, "page_count": page_count}
        return json.dumps(parts[at] | {"place": own})

    if len(parts) == 1:
        return typesetting.compile_pdf(source, place(0), timestamp)
    from pypdf import PdfReader, PdfWriter  # slow to import, and few documents come here

    def set_apart(data: str) -> PdfReader:
        command, request = [sys.executable, "-P", typesetting.__file__], json.dumps([source, data, timestamp]).encode()
        done = subprocess.run(command, input=request, capture_output=True, check=False)
        if done.returncode:
            raise NotSet(done.stderr.decode(errors="replace").strip().rpartition("\n")[2])
        return PdfReader(io.BytesIO(done.stdout))

    # Once to count the pages, and again to number them.
    *befores, page_count = accumulate((len(set_apart(place(at)).pages) for at in range(len(parts))), initial=0)
    first, *others = (set_apart(place(at, before, page_count)) for at, before in enumerate(befores))
    whole = PdfWriter(clone_from=first, keep_initial_header=True)  # with its PDF/A identity and colour profile
    for other in others:
        whole.append(other)
    metadata: Any = whole.root_object["/Metadata"]
    metadata.set_data(re.sub(rb"(?<=<xmpTPg:NPages>)\d+", b"%d" % page_count, metadata.get_data()))
    whole.write(file := io.BytesIO())
    return file.getvalue()
