"""A table's columns. Each reads a cell's text exactly, and gives back a value that a sheet can hold."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from functools import cached_property
from typing import Any, TypeVar

from django.db import models
from django.utils import timezone
from import_export import fields, widgets

from billing.intake.reading import parse_date, parse_instant, parse_month, parse_number, parse_yes_no
from customers.errors import Refused
from customers.fields import CentsField, ScaledField
from customers.platform.sheets.csv_files import unescape_text
from customers.queries.codes import Codes
from customers.values.dates import show_day, show_moment, stamp
from customers.values.months import FIRST_YEAR, LAST_YEAR, Month
from customers.values.units import MONEY_PLACES, from_units, show_money, to_units

D = TypeVar("D", bound=date)

SHOWN_CHARACTERS = 70
# A spreadsheet's sums can be out in their last digits.
DUST = Decimal("1e-6")
ERRORS = {"#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!"}


@dataclass(frozen=True)
class Spelling:
    """How one file writes its dates and numbers. A cell that is not taken just as written adds to `warnings`."""

    timezone: str
    dates: str = ""
    decimal: str = "point"
    warnings: list[str] = field(default_factory=list)


def quoted(text: str) -> str:
    return f"'{text[:SHOWN_CHARACTERS]}{'…' * (len(text) > SHOWN_CHARACTERS)}'"


class Column(fields.Field):
    def __init__(
        self, attribute: str, widget: "Cell", meaning: str, *, required: bool = False, heading: str | None = None
    ) -> None:
        super().__init__(attribute=attribute, column_name=heading, widget=widget)
        self.meaning, self.required = meaning, required

    def clean(self, row: Mapping[str, str], **kwargs: Any) -> Any:
        text = row.get(self.column_name, "")
        if self.required and not text:
            raise ValueError(f"The {self.column_name.replace('_', ' ')} is blank.")
        try:
            return self.widget.read(text, kwargs["spelling"]) if text else self.widget.blank
        except Refused as refusal:
            raise ValueError(refusal.message) from refusal


class Cell(widgets.Widget):
    blank: Any = None
    holds = "text"

    def render(self, value: Any, obj: Any = None, **kwargs: Any) -> Any:
        return "" if value is None else self.write(value)

    def read(self, text: str, spelling: Spelling) -> Any:
        raise NotImplementedError

    def write(self, value: Any) -> Any:
        return value

    def show(self, written: str) -> str:
        """For a page."""
        return written


class Text(Cell):
    blank = ""

    def read(self, text: str, spelling: Spelling) -> str:
        if text in ERRORS:
            spelling.warnings.append(f"{quoted(text)} looks like a spreadsheet's error, and is kept as text.")
        return self.write(unescape_text(text))

    def write(self, value: str) -> str:
        return value.replace("\r\n", "\n").replace("\r", "\n").strip()


class Choice(Cell):
    blank = ""

    def __init__(self, choices: type[models.TextChoices]) -> None:
        self.choices = choices

    def find(self, text: str) -> str | None:
        word = "_".join(text.lower().replace("-", " ").split())
        return word if word in self.choices.values else None

    def read(self, text: str, spelling: Spelling) -> str:
        if word := self.find(text):
            return word
        raise ValueError(f"{quoted(text)} is not one of {', '.join(self.choices.values)}.")

    def show(self, written: str) -> str:
        return str(self.choices(written).label)


class YesNo(Cell):
    blank = False

    def read(self, text: str, spelling: Spelling) -> bool:
        return parse_yes_no(text)

    def write(self, value: bool) -> str:
        return "yes" if value else ""


class Scaled(Cell):
    """A decimal in the file, and a whole number in the given kind of field."""

    holds = "number"

    def __init__(self, field: type[ScaledField], *, sign: str = "") -> None:
        self.places, self.limit, self.sign = field.places, field.limit, sign

    def read(self, text: str, spelling: Spelling) -> int:
        number = parse_number(text.removesuffix(self.sign).strip(), spelling.decimal)
        if number.copy_abs() > self.write(self.limit):
            raise ValueError(f"{quoted(text)} is too large. It is limited to ±{self.write(self.limit).normalize():,f}.")
        units = to_units(number, self.places)
        if abs(self.write(units) - number) > DUST:
            self.note_rounding(text, units, spelling)
        return units

    def note_rounding(self, text: str, units: int, spelling: Spelling) -> None:
        spelling.warnings.append(f"{quoted(text)} is rounded to {self.write(units)}.")

    def write(self, value: int) -> Decimal:
        return from_units(value, self.places)


class Money(Scaled):
    holds = "money"

    def __init__(self, *, rounds: bool = False) -> None:
        super().__init__(CentsField)
        self.rounds = rounds

    def note_rounding(self, text: str, units: int, spelling: Spelling) -> None:
        if not self.rounds:
            raise ValueError(f"{quoted(text)} has a fraction of a cent. Give a whole number of cents.")
        super().note_rounding(text, units, spelling)

    def show(self, written: str) -> str:
        return show_money(to_units(written, MONEY_PLACES))


class Count(Cell):
    """Blank is one."""

    blank, holds = 1, "number"

    def read(self, text: str, spelling: Spelling) -> int:
        if (number := parse_number(text, spelling.decimal)) % 1:
            raise ValueError(f"{quoted(text)} is not a whole number.")
        return int(number)


class Day(Cell):
    holds = "date"

    def read(self, text: str, spelling: Spelling) -> date:
        return _within_years(text, parse_date(text, spelling.dates))

    def show(self, written: str) -> str:
        return show_day(date.fromisoformat(written))


class Instant(Cell):
    holds = "date"

    def read(self, text: str, spelling: Spelling) -> datetime:
        return _within_years(text, parse_instant(text, spelling.timezone, spelling.dates))

    def write(self, value: datetime) -> str:
        return stamp(timezone.localtime(value))

    def show(self, written: str) -> str:
        local = timezone.localtime(datetime.fromisoformat(written))
        return show_moment(local, seconds=bool(local.second))


class MonthCell(Cell):
    """Without `any_day`, a later day than the first is refused, since it may mean the start of the next month."""

    holds = "month"

    def __init__(self, *, any_day: bool = False) -> None:
        self.any_day = any_day

    def read(self, text: str, spelling: Spelling) -> Month:
        day = _within_years(text, parse_month(text, spelling.dates))
        if day.day != 1 and not self.any_day:
            raise ValueError(f"{quoted(text)} is not a month. Write it as 2025-06.")
        return Month.of(day)

    def show(self, written: str) -> str:
        return Month(written).label


class Code(Cell):
    """Another of the provider's records, by its code. They are all fetched once, on first use."""

    def __init__(self, model: Any) -> None:
        self.model = model

    @cached_property
    def codes(self) -> Codes[Any]:
        return Codes.of(self.model)

    def read(self, text: str, spelling: Spelling) -> Any:
        record = self.codes.get(code := unescape_text(text))
        if record.code != code:
            spelling.warnings.append(f"{quoted(code)} is taken as {quoted(record.code)}.")
        return record

    def write(self, value: Any) -> str:
        return str(value.code)

    def show(self, written: str) -> str:
        return str(self.codes.in_any_case(written).get(written, written))


class OwnCode(Code):
    """The code of the row's own record, in the case in which it is stored or first written."""

    blank = ""

    def read(self, text: str, spelling: Spelling) -> str:
        if self.codes.find(unescape_text(text)) is None:
            self.codes.add(self.model(code=Text().read(text, spelling)))
        return str(super().read(text, spelling).code)

    def write(self, value: str) -> str:
        return value

    def show(self, written: str) -> str:
        return written


def _within_years(text: str, day: D) -> D:
    if not FIRST_YEAR < day.year < LAST_YEAR:
        raise ValueError(f"{quoted(text)} is not between {FIRST_YEAR + 1} and {LAST_YEAR - 1}.")
    return day
