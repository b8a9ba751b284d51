"""A table's columns. Each reads a cell's text exactly, and gives back a value that a sheet can hold."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from django.db import models
from django.utils import timezone
from import_export import fields, widgets

from billing.folders.queries.month_folder.files import stamp
from billing.intake.reading import parse_date, parse_instant, parse_number, parse_yes_no
from customers.fields import ScaledField
from customers.platform.sheets import unescape_text
from customers.values.months import FIRST_YEAR, LAST_YEAR, Month
from customers.values.units import from_units, to_units

SHOWN_CHARACTERS = 70


@dataclass(frozen=True)
class Spelling:
    """How one file writes its dates and numbers."""

    timezone: str
    dates: str = ""
    decimal: str = "point"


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
            raise ValueError("It cannot be blank.")
        if "\0" in text:
            raise ValueError("It holds a NUL character.")
        return self.widget.clean(text, **kwargs)


class Cell(widgets.Widget):
    blank: Any = None

    def clean(self, value: str, row: Any = None, *, spelling: Spelling, **kwargs: Any) -> Any:
        return self.read(value, spelling) if value else self.blank

    def render(self, value: Any, obj: Any = None, **kwargs: Any) -> Any:
        return "" if value is None else self.write(value)

    def read(self, text: str, spelling: Spelling) -> Any:
        raise NotImplementedError

    def write(self, value: Any) -> Any:
        return value


class Text(Cell):
    blank = ""

    def read(self, text: str, spelling: Spelling) -> str:
        return self.write(unescape_text(text))

    def write(self, value: str) -> str:
        return value.replace("\r\n", "\n").replace("\r", "\n").strip()


class Choice(Cell):
    blank = ""

    def __init__(self, choices: type[models.TextChoices]) -> None:
        self.choices = choices

    def find(self, text: str) -> str | None:
        word = text.lower().replace(" ", "_").replace("-", "_")
        return word if word in self.choices.values else None

    def read(self, text: str, spelling: Spelling) -> str:
        if word := self.find(text):
            return word
        raise ValueError(f"{quoted(text)} is not one of {', '.join(self.choices.values)}.")


class YesNo(Cell):
    blank = False

    def read(self, text: str, spelling: Spelling) -> bool:
        return parse_yes_no(text)

    def write(self, value: bool) -> str:
        return "yes" if value else ""


class Scaled(Cell):
    """A decimal in the file, and a whole number in the given kind of field."""

    def __init__(self, field: type[ScaledField], *, sign: str = "") -> None:
        self.places, self.limit, self.sign = field.places, field.limit, sign

    def read(self, text: str, spelling: Spelling) -> int:
        number = parse_number(text.removesuffix(self.sign).strip(), spelling.decimal)
        if number.copy_abs() > self.write(self.limit):
            raise ValueError(f"{quoted(text)} is past the limit of ±{self.write(self.limit).normalize():,f}.")
        return to_units(number, self.places)

    def write(self, value: int) -> Decimal:
        return from_units(value, self.places)


class Day(Cell):
    def read(self, text: str, spelling: Spelling) -> date:
        day = parse_date(text, spelling.dates)
        _check_year(text, day)
        return day


class Instant(Cell):
    def read(self, text: str, spelling: Spelling) -> datetime:
        instant = parse_instant(text, spelling.timezone, spelling.dates)
        _check_year(text, instant)
        return instant

    def write(self, value: datetime) -> str:
        return stamp(timezone.localtime(value))


class MonthCell(Cell):
    def read(self, text: str, spelling: Spelling) -> Month:
        # A spreadsheet turns 2025-06 into the first of June.
        try:
            day = parse_date(f"{text}-01" if len(text) == len("YYYY-MM") else text, spelling.dates)
        except ValueError:
            day = None
        if day is None or day.day != 1:
            raise ValueError(f"{quoted(text)} is not a month, written YYYY-MM.")
        _check_year(text, day)
        return Month.of(day)


class Code(Cell):
    """Another of the provider's records, by its code. They are all fetched once, on first use."""

    def __init__(self, model: Any) -> None:
        self.model = model
        self.by_code: dict[str, models.Model] | None = None

    def read(self, text: str, spelling: Spelling) -> models.Model:
        if self.by_code is None:
            self.by_code = {record.code: record for record in self.model.objects.all()}
        if record := self.by_code.get(unescape_text(text)):
            return record
        raise ValueError(f"{quoted(text)} is an unknown {self.model._meta.verbose_name}.")

    def write(self, value: Any) -> str:
        return str(value.code)


def _check_year(text: str, day: date) -> None:
    if not FIRST_YEAR < day.year < LAST_YEAR:
        raise ValueError(f"{quoted(text)} is not between {FIRST_YEAR + 1} and {LAST_YEAR - 1}.")
