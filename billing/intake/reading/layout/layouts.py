"""Tells a table's value columns and name columns apart, and so describes its layout."""

import re
from dataclasses import dataclass, replace
from typing import NamedTuple

from billing.intake.reading.files.text import Row
from billing.intake.reading.layout.headers import Header, list_candidates
from billing.intake.reading.layout.name_columns import NameColumn, assign_names, holds_names
from billing.intake.reading.layout.time_columns import FoundTiming, Timing, find_timing
from billing.intake.reading.spelling import words
from billing.intake.reading.spelling.numbers import is_missing, split_unit

TITLE_LABEL = re.compile(
    r"(?i)(?:resource|meter|node|hub|index|account)(?: (?:id|name|number|no\.?|#))?\s*[:=]\s*(\S.*)"
)


class ValueColumn(NamedTuple):
    """`when` is the hour or day that the header names, in a sheet that has those across the top."""

    at: int
    header: str
    group: str = ""
    unit: str = ""
    when: str = ""
    peak_class: str = ""


@dataclass(frozen=True)
class Layout:
    """Sheets and files with equal layouts are read as one table."""

    timing: Timing
    names: tuple[NameColumn, ...]
    values: tuple[ValueColumn, ...]
    title_unit: str
    publisher: str = ""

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


def find_layout(rows: list[Row], part_name: str) -> FoundLayout | None:
    for attempt, header in enumerate(list_candidates(rows)):
        if (timing := find_timing(header)) and (found := _lay_out(header, timing, part_name)):
            return found
        if attempt > 20:
            break
    return None


def _lay_out(header: Header, found: FoundTiming, part_name: str) -> FoundLayout | None:
    numeric, textual, left_out = [], [], []
    for index, cell in enumerate(header.cells):
        if index in found.used or index in found.across_columns:
            continue
        texts = [text for text in header.list_texts(index, limit=12) if not is_missing(text)]
        if holds_names(header, index, texts, found):
            textual.append(index)
        elif cell and not found.across_columns:
            unit = words.find_unit(cell) or words.find_unit(header.groups[index]) or _find_cell_unit(cell, texts)
            numeric.append(ValueColumn(index, cell, header.groups[index], unit))
        elif cell or texts:
            left_out.append(cell or f"column {index + 1}")
    across = [
        ValueColumn(index, "", unit=words.find_unit(header.cells[index]), when=when)
        for index, when in found.across_columns.items()
    ]
    values = across or _keep_values(numeric)
    if not values:
        return None
    title_units = {unit for title in header.title_lines if (unit := _find_title_unit(title))}
    if any(column.unit == "price" for column in values):
        # The title then speaks of that column, and says nothing of the others.
        title_units.discard("price")
    layout = Layout(found.timing, assign_names(header, textual, found), tuple(values), words.find_only(title_units))
    layout = _as_published(layout, header)
    if not layout.publisher:
        kept = {column.at for column in layout.values} | {column.at for column in layout.names}
        left_out += [header.cells[index] for index in [*(c.at for c in numeric), *textual] if index not in kept]
    left_out = list(filter(None, left_out))
    notes = [f"These columns are not series, and are left out: {', '.join(left_out[:20])}."] if left_out else []
    if found.title_date:
        notes.append(
            f"The title gives the {'month' if 'day' in dict(found.timing.roles) else 'date'}, {found.title_date}."
        )
    titles = (TITLE_LABEL.fullmatch(": ".join(cell.rstrip(":") for cell in cells[:2])) for cells in header.titles)
    label = next((match[1][:200] for match in titles if match), "")
    return FoundLayout(layout, header, label, _find_quantity(layout, header, part_name), found.title_date, notes)


def _find_cell_unit(cell: str, texts: list[str]) -> str:
    if any("$" in text for text in texts) and not words.NOT_A_VALUE.search(words.spell(cell)):
        return "price"
    return words.find_only({split_unit(text)[1] for text in texts} - {""})


def _find_title_unit(title: str) -> str:
    """A capacity, as in `Mill Creek 20 MW`, says nothing of the values."""
    units = words.list_units(re.sub(r"(?i)(?<![\w.-])\d[\d.,]* ?[mk]w\b", "", title[:500]))
    return "" if units <= {words.REACTIVE} else words.find_only(units) or "several"


def _keep_values(columns: list[ValueColumn]) -> list[ValueColumn]:
    """Leaves out reactive power, totals of other columns, the components of a price, and what is no quantity."""
    columns = [column for column in columns if column.unit != words.REACTIVE]
    columns = [c for c in columns if c.unit or not words.NOT_A_VALUE.search(words.spell(c.header))] or columns
    if any(re.search(r"\blb?mp\b|marginal price", words.spell(column.header)) for column in columns):
        columns = [
            c for c in columns if c.unit not in ("", "price") or not words.COMPONENT.search(words.spell(c.header))
        ] or columns
    parts = [column for column in columns if not (words.is_total(column.header) or words.is_total(column.group))]
    summed, kept = {column.unit == "price" for column in parts}, {column.at for column in parts}
    return [c for c in columns if c.at in kept or not summed or (c.unit and (c.unit == "price") not in summed)]


def _as_published(layout: Layout, header: Header) -> Layout:
    """What the OASIS, ICE and peak-price layouts leave unsaid."""
    spelled = {words.spell(cell): index for index, cell in enumerate(header.cells[:100])}
    price = next((spelled[name] for name in ("prc", "mw", "value") if name in spelled), None)
    if "lmp type" in spelled and price is not None:
        names = [NameColumn(spelled["lmp type"], "only", "lmp")]
        names += [NameColumn(spelled[name], "label") for name in ("node", "node id") if name in spelled][:1]
        names += [NameColumn(spelled[name], "name") for name in ("market run id",) if name in spelled]
        lmp = ValueColumn(price, header.cells[price], unit="price")
        return replace(layout, names=tuple(names), values=(lmp,), publisher="CAISO OASIS prices (the LMP rows)")
    if not layout.timing.by_day:
        return replace(layout, title_unit="price") if any(name.wanted == "lmp" for name in layout.names) else layout
    if averages := [column for column in layout.values if words.WEIGHTED_AVERAGE.search(words.spell(column.header))]:
        average = averages[0]._replace(unit=averages[0].unit or "price", peak_class="on")
        return replace(layout, values=(average,), publisher="ICE prices (the weighted average, by delivery date)")
    values = tuple(
        column._replace(header=words.without_peak_class(column.header), peak_class=peak_class)
        if (peak_class := words.find_peak_class(column.header))
        else column
        for column in layout.values
    )
    has_classes = any(column.peak_class for column in values) or any(name.role == "peak" for name in layout.names)
    return replace(layout, values=values, title_unit=layout.title_unit or ("price" if has_classes else ""))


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
