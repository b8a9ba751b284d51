"""Tells a table's value columns and name columns apart, and so describes its layout."""

import re
from dataclasses import dataclass, replace

from billing.intake.reading.files.text import Row
from billing.intake.reading.layout.headers import Header, list_candidates
from billing.intake.reading.layout.marks import Mark, find_roles
from billing.intake.reading.layout.name_columns import NameColumn, assign_names, holds_names, may_hold_flags
from billing.intake.reading.layout.pairing import pair_columns
from billing.intake.reading.layout.published import as_published
from billing.intake.reading.layout.time_columns import FoundTiming, Timing, find_timing
from billing.intake.reading.layout.value_columns import ValueColumn, choose_values, describe_column, find_title_unit
from billing.intake.reading.spelling import words
from billing.intake.reading.spelling.dates import has_date
from billing.intake.reading.spelling.flags import split_flag
from billing.intake.reading.spelling.numbers import is_missing, is_number, read_number

MAX_HEADERS_TRIED = 60
TITLE_MULTIPLIER = re.compile(r"(?i)(?:multiplier|meter constant|scale factor|[cp]t ratio)\W{1,3}([0-9][0-9.,]*)")
TITLE_LABEL = re.compile(
    r"(?i)(?:resource|meter|node|hub|index|account)(?: (?:id|name|number|no\.?|#))?\s*[:=]\s*(\S.*)"
)


@dataclass(frozen=True)
class Layout:
    """Sheets and files with equal layouts are read as one table."""

    timing: Timing
    names: tuple[NameColumn, ...]
    values: tuple[ValueColumn, ...]
    title_unit: str
    publisher: str = ""
    marks: tuple[Mark, ...] = ()

    def describe(self) -> str:
        if self.publisher:
            return self.publisher
        if self.timing.by_day:
            return f"Prices by {'day' if {'date', 'day'} & dict(self.timing.roles).keys() else 'month'}"
        if self.timing.across:
            down, across = ("day", "hour") if self.timing.across == "time" else ("hour", "day")
            return f"A row for each {down} and a column for each {across}"
        if any(name.role == "label" for name in self.names):
            return "A row for each name and time"
        return "A row for each time" + (" and a column for each series" if len(self.values) > 1 else "")


@dataclass(frozen=True)
class FoundLayout:
    """A layout with what is particular to one sheet or file."""

    layout: Layout
    header: Header
    title_label: str
    title_quantity: str
    title_date: str
    notes: list[str]

    def list_other_columns(self) -> dict[int, str]:
        """The header of each column that gives neither a time nor a value, by its index."""
        header, layout = self.header, self.layout
        taken = {at for _, at in layout.timing.roles} | {column.at for column in layout.values}
        return {
            at: " ".join(filter(None, [header.groups[at], cell])) or f"column {at + 1}"
            for at, cell in enumerate(header.cells)
            if at not in taken and (cell or header.list_texts(at, limit=1))
        }


def find_layout(rows: list[Row], part_name: str) -> FoundLayout | None:
    """A line of a preamble can pass for a header, until the real one turns up before any row of data."""
    found, data_line = None, 0
    for attempt, header in enumerate(list_candidates(rows)):
        if attempt > MAX_HEADERS_TRIED or (found and not found.header.row.line < header.row.line < data_line):
            break
        if (not found or header.row.line > found.header.last_line) and (later := _try(header, part_name)):
            below = [row for row in rows if row.line > header.last_line]
            line = next((row.line for row in below if _is_data(row.cells, later.layout)), 0)
            if line or not found:
                found, data_line = later, line or rows[-1].line
            if not below or line == below[0].line:
                break
    return found


def _is_data(cells: list[str], layout: Layout) -> bool:
    times = [cells[at] for _, at in layout.timing.roles if at < len(cells)]
    values = [cells[column.at] for column in layout.values[:100] if column.at < len(cells)]
    is_timed = not layout.timing.roles or any(
        has_date(text) or text[:1].isdigit() or text[-1:].isdigit() for text in times
    )
    return is_timed and any(is_missing(text) or is_number(split_flag(text)[0]) for text in values)


def _try(header: Header, part_name: str) -> FoundLayout | None:
    plain = header
    if roles := find_roles(header):
        # Numbered codes could pass for hours.
        cells, *sample = (
            ["" if at in roles else cell for at, cell in enumerate(row)] for row in (header.cells, *header.sample)
        )
        plain = replace(header, cells=cells, sample=sample)
    timing = find_timing(plain)
    return _lay_out(header, timing, roles, part_name) if timing else None


def _lay_out(header: Header, found: FoundTiming, roles: dict[int, str], part_name: str) -> FoundLayout | None:
    numeric, textual, unfilled = [], [], []
    for index, cell in enumerate(header.cells):
        if index in found.used or index in found.across_columns or index in roles:
            continue
        texts = [_without_flag(text, cell) for text in header.list_texts(index, limit=12) if not is_missing(text)]
        if holds_names(header, index, texts, found):
            textual.append(index)
            continue
        if cell and not found.across_columns:
            numeric.append(describe_column(header, index, texts))
        if not texts and not words.list_units(cell):
            unfilled.append(index)
    across = [
        ValueColumn(index, "", unit=words.find_unit(header.cells[index]), when=when)
        for index, when in found.across_columns.items()
    ]
    notes = _note_multiplier(header)
    values = across or choose_values(numeric, find_title_unit(header), notes, by_day=found.timing.by_day)
    if not values:
        return None
    # A title about prices speaks of a column that says so itself, and says nothing of the others.
    title_unit = find_title_unit(header, besides="price" if any(c.unit == "price" for c in values) else "")
    layout = as_published(Layout(found.timing, assign_names(header, textual, found), tuple(values), title_unit), header)
    name_roles = {name.at: name.role for name in layout.names}
    watched = [at for at in textual + unfilled if may_hold_flags(header.cells[at], name_roles.get(at, ""))]
    paired_with = [column.at for column in across or numeric]
    layout = _add_marks(layout, header, dict.fromkeys([] if layout.publisher else watched, "text") | roles, paired_with)
    if found.title_date:
        notes.append(
            f"The title gives the {'month' if 'day' in dict(found.timing.roles) else 'date'}, {found.title_date}."
        )
    label, quantity = find_title_label(header), _find_quantity(layout, header, part_name)
    return FoundLayout(layout, header, label, quantity, found.title_date, notes)


def find_title_label(header: Header) -> str:
    titles = (TITLE_LABEL.fullmatch(": ".join(cell.rstrip(":") for cell in cells[:2])) for cells in header.titles)
    return next((match[1][:200] for match in titles if match), "")


def _without_flag(text: str, header: str) -> str:
    """`12 E` is a flagged reading, but under `Meter` it may be a name."""
    number, meaning = split_flag(text)
    may_be_name = words.rank_name(words.spell(header)) is not None and not words.list_units(header)
    return number if meaning and is_number(number) and not (may_be_name and number.strip().isdigit()) else text


def _add_marks(layout: Layout, header: Header, roles: dict[int, str], numeric: list[int]) -> Layout:
    """Gives each mark, and each of several unit columns, the value columns that it is about."""
    values, marks = {column.at: column for column in layout.values}, []
    for kind in ({"multiplier"}, {"text"}, set(roles.values()) - {"multiplier", "text", "version"}):
        indexes = [index for index, role in roles.items() if role in kind]
        for index, covered in pair_columns(header, indexes, sorted(set(numeric) - set(indexes))).items():
            columns = [values[at] for at in covered if at in values]
            columns = _prefer_metered(columns, header, is_multiplier=roles[index] == "multiplier")
            marks.append(Mark(index, header.cells[index], roles[index], tuple(column.at for column in columns)))
    marks += [Mark(at, header.cells[at], role, tuple(values)) for at, role in roles.items() if role == "version"]
    if len(units := [name.at for name in layout.names if name.role == "unit"]) > 1:
        for index, covered in pair_columns(header, units, numeric).items():
            values |= {at: values[at]._replace(unit_at=index) for at in covered if at in values}
    return replace(layout, values=tuple(values.values()), marks=tuple(sorted(mark for mark in marks if mark.covers)))


def _prefer_metered(columns: list[ValueColumn], header: Header, *, is_multiplier: bool) -> list[ValueColumn]:
    """One flag or multiplier for a row's reading, schedule and price is the reading's."""
    energy = [column for column in columns if column.unit != "price"]
    metered = [c for c in energy if not words.PLANNED.search(words.spell(f"{c.group} {header.cells[c.at]}"))]
    return metered or energy or ([] if is_multiplier else columns)


def _note_multiplier(header: Header) -> list[str]:
    matches = filter(None, (TITLE_MULTIPLIER.search(line[:500]) for line in header.title_lines))
    return [
        f"A title gives the multiplier {match[1]}, which is not applied. If the values lack it, give it to the meter."
        for match in matches
        if read_number(match[1], "point") != 1
    ]


def _find_quantity(layout: Layout, header: Header, part_name: str) -> str:
    """Keeps a sheet of schedules apart from a sheet of meter readings, where their headers do not."""
    is_bare = all(words.spell(column.header) in ("", "value", *words.UNITS) for column in layout.values[:50])
    if not is_bare or layout.timing.by_day or any(name.role == "quantity" for name in layout.names):
        return ""
    for texts in ([part_name], header.title_lines if layout.timing.across else []):
        found = {word[:5] for text in texts for word in words.QUANTITY.findall(words.spell(text))}
        if word := words.find_only(found):
            return {"sched": "schedule", "actua": "actual", "meter": "metered", "forec": "forecast"}[word]
    return ""
