"""A host's statement: a row for each charge code and period."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from functools import cache, partial
from itertools import islice
from typing import IO, NamedTuple

import numpy as np

from billing.intake.reading import limits
from billing.intake.reading.errors import Unreadable
from billing.intake.reading.files.parts import open_parts
from billing.intake.reading.files.text import TextRows
from billing.intake.reading.options import ReadOptions
from billing.intake.reading.results import Progress
from billing.intake.reading.tables import HEADER_SEARCH_ROWS, LISTED_ERRORS, Expected, read_table
from billing.intake.reading.values import parse_instant, parse_number
from customers.platform.sheets.csv_files import unescape_text
from customers.values.months import FIRST_YEAR, LAST_YEAR
from customers.values.units import Ints, to_units
from customers.values.wording import list_names

AMOUNT_PLACES = 5
# For one code in one statement, so that no month's sum can overflow.
MAX_GROSS_DOLLARS = 10**12
MAX_CODE_LENGTH, MAX_RESOURCE_LENGTH = 40, 200
# A spreadsheet's figures can be out in their last digits.
DUST = Decimal("1e-7")
_STARTS = ("start", "start time", "starts at", "start date time", "interval start", "interval start time", "from")
_ENDS = ("end", "end time", "ends at", "end date time", "interval end", "interval end time", "stop", "to")
COLUMNS = (
    Expected("code", "text", ("charge code", "code", "charge type", "charge id")),
    Expected("start", "date", _STARTS),
    Expected("end", "date", _ENDS),
    Expected("amount", "number", ("amount", "amount usd", "settlement amount", "charge amount")),
    Expected("resource", "text", ("resource", "resource id", "resource name")),
)
REQUIRED = COLUMNS[:4]


class HostRow(NamedTuple):
    code: str
    starts_at: datetime
    ends_at: datetime
    units: int  # 10⁻⁵ dollars, positive if the provider pays
    resource: str = ""


@dataclass(frozen=True)
class HostRows:
    """Each array has an entry for each row. `code` counts `codes` from 0, and `resource` its list from 1."""

    codes: list[str]
    resources: list[str]
    code: Ints
    start_seconds: Ints
    end_seconds: Ints
    resource: Ints
    units: Ints

    def __len__(self) -> int:
        return len(self.units)

    @classmethod
    def of(cls, rows: Iterable[HostRow]) -> "HostRows":
        """Of rows that `check_row` has passed. Codes that differ only in case are one."""
        codes: dict[str, tuple[int, str]] = {}
        resources, gross, table = {"": 0}, dict[int, int](), []
        for row in rows:
            number, code = codes.setdefault(row.code.casefold(), (len(codes), row.code))
            limits.hold_to(limits.MAX_HOST_CODES, len(codes), "charge codes")
            gross[number] = gross.get(number, 0) + abs(row.units)
            if gross[number] > MAX_GROSS_DOLLARS * 10**AMOUNT_PLACES:
                raise Unreadable(f"The amounts of {code} come to more than ${MAX_GROSS_DOLLARS:,}, which is the limit.")
            period = int(row.starts_at.timestamp()), int(row.ends_at.timestamp())
            table.append((number, *period, resources.setdefault(row.resource, len(resources)), row.units))
        columns = np.array(table, dtype=np.int64).reshape(-1, 5).T
        return cls([code for _, code in codes.values()], list(resources)[1:], *columns)


class HostReading(NamedTuple):
    rows: list[HostRow]
    assumptions: list[str]
    faults: list[str]  # of lines that were left out

    def whole(self) -> HostRows:
        """Raises Unreadable if any line is faulty."""
        if self.faults:
            raise Unreadable(" ".join(fault[0].upper() + fault[1:] for fault in self.faults))
        return HostRows.of(self.rows)


def check_row(row: HostRow) -> HostRow:
    """Raises ValueError, with a message for the user."""
    if not (0 < len(row.code) <= MAX_CODE_LENGTH and row.code.isprintable()):
        raise ValueError(f"A charge code is one line of 1 to {MAX_CODE_LENGTH} characters.")
    if len(row.resource) > MAX_RESOURCE_LENGTH or not row.resource.isprintable():
        raise ValueError(f"A resource is one line of up to {MAX_RESOURCE_LENGTH} characters.")
    if not all(FIRST_YEAR < instant.year < LAST_YEAR for instant in (row.starts_at, row.ends_at)):
        raise ValueError(f"Its times must lie between {FIRST_YEAR + 1} and {LAST_YEAR - 1}.")
    if int(row.ends_at.timestamp()) <= int(row.starts_at.timestamp()):
        raise ValueError("Its end must be after its start. A whole day ends at the start of the next.")
    # A program that took the codes for numbers writes 64770.0, which would not replace 64770.
    return row._replace(code=row.code[:-2]) if row.code.endswith(".0") and row.code[:-2].isdecimal() else row


def read_amount(number: Decimal) -> int:
    units = to_units(number, AMOUNT_PLACES)
    if abs(Decimal(units).scaleb(-AMOUNT_PLACES) - number) > DUST:
        raise ValueError(f"The amount {number} has more than {AMOUNT_PLACES} decimals.")
    return units


def holds_host_charges(file: IO[bytes], options: ReadOptions) -> bool:
    """By a header that has a charge code and an amount, or all four columns. Any other file is for other readers."""
    head = {"sheet": options.sheet, "decimal": options.decimal, "head_rows": HEADER_SEARCH_ROWS}
    with suppress(Unreadable), open_parts(file, notes=[], **head) as parts:  # type: ignore[arg-type]
        for part in parts:
            for row in islice(TextRows(part).filled(), HEADER_SEARCH_ROWS):
                cells = set(map(_bare, row.cells[: limits.MAX_TABLE_COLUMNS]))
                found = {column.name for column in REQUIRED if not cells.isdisjoint(map(_bare, column.headings))}
                if len(found) == len(REQUIRED) or ("chargecode" in cells and "amount" in found):
                    return True
    return False


def read_host_charges(
    file: IO[bytes], name: str, options: ReadOptions, progress: Progress | None = None
) -> HostReading:
    """Raises Unreadable if the file as a whole is. It goes on past faulty lines, to name them all."""
    answers = {key: getattr(options, key) for key in ("sheet", "dates", "decimal")}
    table = read_table(file, name, COLUMNS, max_rows=limits.MAX_HOST_ROWS, **answers)
    if lacking := [f"'{column.name}'" for column in REQUIRED if column.name not in table.header]:
        raise Unreadable(
            f"A host's statement has a code, a start, an end and an amount. It lacks {list_names(lacking)}."
        )
    notes = list(table.notes)
    if unread := [key for key in table.header if key not in {column.name for column in COLUMNS}]:
        notes.append(f"These columns are not read: {list_names(unread, 30)}.")
    zone = "UTC" if options.clock == "utc" else options.timezone
    if options.clock == "standard":
        raise Unreadable("A statement's times are on the prevailing clock, in UTC, or have an offset.")
    instant = cache(partial(parse_instant, timezone=zone, dates=table.dates))
    rows, faults = [], []
    for done, (line, cells) in enumerate((row.line, row.cells) for row in table.rows):
        try:
            if blank := [column.name for column in REQUIRED if not cells[column.name]]:
                raise ValueError(f"Its {list_names(blank)} cannot be blank.")
            units = read_amount(parse_number(cells["amount"], table.decimal))
            code, resource = (unescape_text(cells.get(key, "")) for key in ("code", "resource"))
            rows.append(check_row(HostRow(code, instant(cells["start"]), instant(cells["end"]), units, resource)))
        except (ValueError, OverflowError) as error:
            faults.append(f"line {line}: {error}")
            if len(faults) == LISTED_ERRORS:
                faults.append("it was not read past these faults, and may have more.")
                break
        if progress and not done % 5000:
            progress(done / len(table.rows))
    return HostReading(rows, notes, faults)


def _bare(cell: str) -> str:
    return re.sub(r"[\W_]+", "", cell.lower())
