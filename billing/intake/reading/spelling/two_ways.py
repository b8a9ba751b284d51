"""Cells of a table that read two ways. The rest of their columns settle them, or else they are a question."""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import date
from typing import NamedTuple

from billing.intake.reading.errors import Unreadable
from billing.intake.reading.files.text import Row
from billing.intake.reading.spelling.dates import find_order, read_moment
from billing.intake.reading.spelling.numbers import is_number, read_number
from customers.values.dates import show_long_day

NUMBERS = ("number", "money")
SPLIT_DOLLARS = re.compile(r"[-+($ ]*[1-9]\d{0,2}(,\d{3})+(?P<cents>\.\d\d?)?[-)]?")


class Cell(NamedTuple):
    line: int
    text: str
    holds: str
    column: str


# Given a date read month first and day first, whether what is known of the file lets the first be taken.
DateTest = Callable[[Cell, date, date], bool]


def find_decimal(cells: list[Cell], separator: str, notes: list[str]) -> str:
    """`separator` is blank for a sheet, in which only numbers typed as text count."""
    shown, doubts = set(), []
    for cell in cells:
        if cell.holds in (*NUMBERS, "") and ("." in cell.text or "," in cell.text):
            point, comma = (read_number(cell.text.removesuffix("%"), mark) for mark in ("point", "comma"))
            if point is not None and comma is None:
                shown.add("point")
            elif point is None and comma is not None:
                shown.add("comma")
            elif point is not None and comma is not None and cell.holds:
                doubts.append((cell, f"{point.normalize():f}", f"{comma.normalize():f}"))
    if separator == ";" and "comma" in shown:
        return "comma"
    if "point" in shown:
        return "point"
    taken = []
    for (line, text, holds, _), as_point, as_comma in doubts:
        # MWh are written with three decimals, and dollars are not.
        is_likely = separator != ";" and ("." in text) == (holds != "money")
        is_settled = "," in text if shown else is_likely or separator == ","
        if not is_settled:
            choices = {"point": f"{as_point}, with a decimal point", "comma": f"{as_comma}, with a decimal comma"}
            raise Unreadable(
                f"'{text}' could be {as_point} or {as_comma}.", line=line, option="decimal", choices=choices
            )
        if not shown and not (is_likely and "." in text):
            taken.append(f"Line {line}: '{text}' is read as {as_point}, not {as_comma}.")
    notes += taken[:1]
    return "comma" if shown else "point"


def find_dates(cells: list[Cell], is_month_first: DateTest | None, notes: list[str]) -> str:
    dated = {(cell.text, cell.column): cell for cell in reversed(cells) if cell.holds in ("date", "month", "")}
    order, two_way = find_order({text for text, _ in dated})
    if order or not two_way:
        return order
    taken = []
    for cell in sorted(dated.values()):
        line, text, holds, _ = cell
        # A date with dots has its day first wherever it is written so.
        if not holds or "." in (find_order([text])[1] or "."):
            continue
        with suppress(ValueError):  # its row reports that
            first, second = (read_moment(text, way)[0] for way in ("mdy", "dmy"))
            said = [show_long_day(first), show_long_day(second)]
            if not ((holds == "month" and first.day == 1) or (is_month_first and is_month_first(cell, first, second))):
                choices = {"mdy": f"{said[0]}, with the month first", "dmy": f"{said[1]}, with the day first"}
                raise Unreadable(f"'{text}' could be {' or '.join(said)}.", line=line, option="dates", choices=choices)
            taken.append(f"Line {line}: '{text}' is read with its month first, as {said[0]}.")
    notes += taken[:1]
    return "mdy" if taken else ""


def join_split_numbers(row: Row, kinds: list[str], *, is_agreed: bool) -> str:
    """A number with a comma and no quotes is two cells, which an empty last column would hide.

    Returns a note of whole dollars before three digits, which are more often a check's number and so are left apart.
    """
    cells, note = row.cells, ""
    for at, kind in enumerate(kinds):
        while kind in NUMBERS and at + 1 < len(cells) and cells[at + 1][:1].isdigit():
            whole = f"{cells[at]},{cells[at + 1]}"
            if len(cells) > len(kinds):
                is_check_number = kind == "money" and re.fullmatch(r"\d{4,}", cells[at + 1])
                is_split = is_number(re.sub("[()%]", "", whole)) and not is_check_number
            elif dollars := SPLIT_DOLLARS.fullmatch(whole):
                following = kinds[at + 1]
                is_split = bool(dollars["cents"]) if following == "text" else (kind, following) == ("money", "number")
                if kind == "money" and not is_split:
                    note = f"Line {row.line}: '{whole[:60]}' is read as two cells. If it is one amount, quote it."
            else:
                break
            if not is_split:
                break
            if not is_agreed:
                choices = {"joined": f"One number: {whole}", "apart": f"Two cells: {cells[at]} and {cells[at + 1]}"}
                cause = f"'{whole[:60]}' could be one number or two cells."
                raise Unreadable(cause, line=row.line, option="commas", choices=choices)
            cells[at : at + 2] = [whole]
    return note
