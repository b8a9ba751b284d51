"""Says which series each row belongs to, and in what unit."""

import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from billing.intake.reading.hours.scanning import Rows, Scan
from billing.intake.reading.layout.layouts import Layout, ValueColumn
from billing.intake.reading.spelling import words
from billing.intake.reading.spelling.numbers import tidy


class RowName(NamedTuple):
    """What a row's name cells say."""

    label: str
    others: tuple[str, ...]
    quantity: str
    unit: str
    peak_class: str

    @property
    def is_total(self) -> bool:
        return any(map(words.is_total, (self.label, *self.others)))


class SeriesName(NamedTuple):
    name: str
    label: str
    column: str


def group_rows(scan: Scan, rows: Rows) -> tuple[list[RowName | None], np.ndarray]:
    """The distinct names, with None for rows that are not data, and each row's index among them."""
    names, numbers = _group(scan, rows, use_spare=False)
    if any(column.role == "spare" for column in scan.layout.names):
        finer, finer_numbers = _group(scan, rows, use_spare=True)

        def count_distinct(groups: np.ndarray) -> int:
            return len(np.unique(groups.astype(np.int64) * len(scan.time_keys) + rows.times))

        if len(finer) > len(names) and count_distinct(finer_numbers) > 1.1 * count_distinct(numbers):
            return finer, finer_numbers
    return names, numbers


def name_series(row: RowName, column: ValueColumn, unit: str) -> SeriesName:
    label = row.label or column.group
    header = " ".join(filter(None, [column.group if row.label else "", row.quantity, column.header]))
    if row.unit and not words.find_unit(header):
        header = f"{header} ({row.unit})".strip()
    name = " ".join(filter(None, [label, *row.others, header]))
    return SeriesName(name or unit or "value", label, header)


def find_stated_unit(row: RowName, column: ValueColumn) -> str:
    """The unit that the column or the row gives; a title comes after the option."""
    return column.unit or row.unit or words.find_unit(row.quantity)


def list_lookalikes(names: Iterable[str]) -> list[str]:
    """A slip in one row's name makes a series of its own, which is worth a word."""
    firsts: dict[str, str] = {}
    pairs = ((firsts.setdefault(re.sub(r"\W", "", tidy(name).casefold()), name), name) for name in names)
    return [f"'{first}' and '{name}' look alike, and are kept as two series." for first, name in pairs if first != name]


def _group(scan: Scan, rows: Rows, *, use_spare: bool) -> tuple[list[RowName | None], np.ndarray]:
    distinct: dict[RowName | None, int] = {}
    numbers = [distinct.setdefault(_read_name(scan.layout, key, use_spare), len(distinct)) for key in scan.name_keys]
    return list(distinct), np.array(numbers, np.int32)[rows.names]


def _read_name(layout: Layout, key: tuple[str, ...], use_spare: bool) -> RowName | None:
    *cells, title_label, title_quantity = (
        unicodedata.normalize("NFC", " ".join(cell.strip().splitlines())) for cell in key
    )
    said: dict[str, list[str]] = {role: [] for role in ("label", "name", "spare", "quantity", "unit", "peak", "only")}
    for column, cell in zip(layout.names, cells, strict=True):
        if column.role == "only" and cell.lower() != column.wanted:
            return None
        said[column.role] += [cell] if cell else []
    has_label_column = any(column.role == "label" for column in layout.names)
    label = "".join(said["label"]) if has_label_column else title_label
    others = [text for text in dict.fromkeys(said["name"] + said["spare"] * use_spare) if text != label]
    unit = next((words.find_unit(text) or words.FOREIGN for text in said["unit"]), "")
    peak_class = words.find_peak_class(" ".join(said["peak"] or said["label"])) if layout.timing.by_day else ""
    return RowName(label, tuple(others), " ".join(said["quantity"]) or title_quantity, unit, peak_class)
