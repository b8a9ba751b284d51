"""Finds a table's header among the titles, and joins a header that takes two rows."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from billing.intake.reading.files.text import Row
from billing.intake.reading.spelling import words
from billing.intake.reading.spelling.dates import has_date, read_time
from billing.intake.reading.spelling.flags import CODE_HEADER
from billing.intake.reading.spelling.numbers import is_number

SEARCH_ROWS = 500
MIN_HOURS_ACROSS = 12
# Some publishers give each column's type on the line under the header.
TYPE_WORDS = frozenset({"string", "number", "text", "integer", "decimal"})


@dataclass(frozen=True)
class Header:
    """`groups` holds, for each column, the text above it in a two-row header. `sample` is the first rows of data."""

    row: Row
    last_line: int
    cells: list[str]
    groups: list[str]
    titles: list[list[str]]
    sample: list[list[str]]

    @property
    def title_lines(self) -> list[str]:
        return [" ".join(cells) for cells in self.titles]

    def list_texts(self, index: int, limit: int = 60) -> list[str]:
        """A column's first filled cells."""
        return [text for row in self.sample if (text := row[index])][:limit]


def hour_label(cell: str) -> str:
    """`HE01` of `HE01 (MWh)`; empty if the cell does not name an hour or a time of day."""
    label = re.sub(r"(?i)[ _(\[]+(?:[mk]wh?|\$/mwh)[)\]]?$", "", cell[:60])
    first = re.split(r" ?- ?(?=\d\d?:\d\d$)", label)[0]
    try:
        time = read_time(first)
    except ValueError:
        return ""
    return label if time.seconds % 300 in (0, 240) and time.offset is None else ""


def has_hours_across(cells: list[str]) -> bool:
    if len(cells) > 700:
        return False
    labels = [label for cell in cells if (label := hour_label(cell))]
    if len(labels) < (2 if all(re.match(r"(?i)h[eb]|\d+:", label) for label in labels) else MIN_HOURS_ACROSS):
        return False
    seconds = [read_time(re.split(r" ?- ?(?=\d\d?:)", label)[0]).seconds for label in labels]
    return len(set(seconds)) >= max(2, 0.9 * len(seconds) - 1) and min(seconds) <= 3600 * (24 if len(labels) < 9 else 1)


def list_candidates(rows: list[Row]) -> Iterator[Header]:
    """Rows that could be the header, those with a word for time first."""
    for needs_time_word in (True, False):
        for index, row in enumerate(rows[:SEARCH_ROWS]):
            if not _is_wide(row.cells) or _names_time(row.cells) != needs_time_word:
                continue
            if not needs_time_word and any(has_date(cell) or is_number(cell) for cell in row.cells[:50]):
                continue
            if header := _build(rows, index, needs_time_word):
                yield header


def _is_wide(cells: list[str]) -> bool:
    return len(cells) > 1 and any(cells[1:]) and not cells[0].startswith(("# ", "\\\\"))


def _names_time(cells: list[str]) -> bool:
    if any(map(has_date, cells[:50])):
        # Days across the top, with hours down the side.
        return sum(map(has_date, cells[:50])) > 1 and any(
            words.TIME_WORD.search(words.spell(c)) for c in cells[:3] if not has_date(c)
        )
    some = cells if len(cells) < 100 else cells[:50] + cells[-50:]
    return any(len(cell) < 60 and words.TIME_WORD.search(words.spell(cell)) for cell in some) or has_hours_across(cells)


def _is_data(cells: list[str]) -> bool:
    return any(has_date(cell) or is_number(cell) for cell in cells[:50])


def _is_unit(cell: str) -> bool:
    is_dollars = cell.strip("()[] ").upper() in ("$", "USD")
    return is_dollars or (len(words.spell(cell).split()) <= 2 and bool(words.list_units(cell)))


def _build(rows: list[Row], index: int, names_time: bool) -> Header | None:
    row, above, below = rows[index], rows[:index], rows[index + 1 :]
    cells, last_line = row.cells, row.line
    if below and 2 * sum(cell.lower() in TYPE_WORDS for cell in below[0].cells) > len(below[0].cells):
        below, last_line = below[1:], below[0].line
    first_data = next((at for at, later in enumerate(below) if _is_data(later.cells)), len(below))
    between = [later for later in below[: first_data + 1] if _is_wide(later.cells)]
    if first_data == len(below) and not names_time:
        return None
    groups: list[str] = []
    if between and not _is_data(between[0].cells):
        second = between.pop(0)
        units = [cell if cell.strip("-–—") else "" for cell in second.cells]
        filled = [cell for cell in units if cell]
        is_units = 2 * sum(map(_is_unit, filled)) >= len(filled) and len(set(cells) - {""}) == sum(map(bool, cells))
        if any(not _is_data(later.cells) for later in between) or len(second.cells) > len(cells):
            return None
        if is_units and _spans(cells, units):
            cells = [f"{top} {unit}".strip() if top != unit else top for top, unit in _pairs(cells, units)]
        elif names_time and not _names_time([c for top, c in _pairs(cells, second.cells) if c != top]):
            cells, groups = _join(cells, second.cells)
        else:
            return None
        below, last_line = below[below.index(second) + 1 :], second.line
    elif (
        between
        and has_hours_across(between[0].cells)
        and _names_time([c for c in between[0].cells if not is_number(c)])
    ):
        return None
    elif above and _needs_row_above(cells, above[-1].cells):
        cells, groups = _join(above.pop().cells, cells)
    cells = [" ".join(map(str.strip, cell.splitlines())) for cell in cells]
    width = len(cells)
    sample = [(later.cells + [""] * width)[:width] for later in below if later.cells != row.cells]
    sample = [data for data in sample if not any(map(words.is_total, data[:3]))] or sample
    titles = [[cell for cell in title.cells if cell] for title in above]
    return Header(row, last_line, cells, groups or [""] * width, titles, sample)


def _pairs(upper: list[str], lower: list[str]) -> list[tuple[str, str]]:
    width = max(len(upper), len(lower))
    return list(zip(upper + [""] * (width - len(upper)), lower + [""] * (width - len(lower)), strict=True))


def _spans(upper: list[str], lower: list[str]) -> bool:
    """Whether the lower row only adds to the upper one's columns, and is not a header under a line of metadata."""
    pairs = _pairs(upper, lower)
    return all(top for top, low in pairs if low) and not (lower[0] != upper[0] and _names_time(lower[:1]))


def _needs_row_above(cells: list[str], upper: list[str]) -> bool:
    filled = [cell for cell in cells if cell and not _heads_flags(cell)]
    repeats = len(set(filled)) < len(filled) and not has_hours_across(cells)
    has_holes = not cells[0] and bool(upper[0]) and _names_time(upper)
    return _is_wide(upper) and (
        repeats or has_holes or (not upper[0] and len(upper) == len(cells) > 2 and _is_group_row(upper))
    )


def _is_group_row(cells: list[str]) -> bool:
    return all(len(cell) < 30 for cell in cells) and not _names_time(cells) and not _is_data(cells)


def _join(upper: list[str], lower: list[str]) -> tuple[list[str], list[str]]:
    """A name in the upper row covers the columns up to the next one."""
    cells, groups, group = [], [], ""
    if has_hours_across(upper) and any(map(_heads_flags, lower)):
        return _join_hours(upper, lower), []
    for top, low in _pairs(upper, lower):
        stands_alone = not low or top == low
        group = "" if stands_alone else top or group
        cells.append(low or top)
        groups.append(group)
    return cells, groups


def _join_hours(upper: list[str], lower: list[str]) -> list[str]:
    """Each hour stands over a value and its flag."""
    cells, hour = [], ""
    for top, low in _pairs(upper, lower):
        hour = hour_label(top) if top else hour
        is_kept = _heads_flags(low) or _is_unit(low)
        cells.append(f"{hour} {low if is_kept else ''}".strip() if hour else low or top)
    return cells


def _heads_flags(cell: str) -> bool:
    return bool(CODE_HEADER.fullmatch(words.spell(cell).replace(" ", "")))
