"""Reading, previewing and importing a file of entries."""

import io
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import ClassVar, NamedTuple

from billing.intake.reading import Table, Unreadable, parse_date, parse_number, read_table
from billing.receivables.models import Entry, Key
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.access.tenancy import provider_lock
from customers.errors import Refused
from customers.models import Customer
from customers.platform.activity import log
from customers.platform.files import store_file
from customers.platform.sheets import unescape_text
from customers.values.units import MONEY_PLACES, show_money, to_dollars, to_units

MAX_MEGABYTES = 5
MAX_ROWS = 20_000


class Column(NamedTuple):
    name: str
    meaning: str
    required: bool = False
    aliases: tuple[str, ...] = ()


@dataclass
class Row:
    line: int
    entry: Entry
    invoice: str = ""  # the number that a payment names
    named: Key | None = None
    is_new: bool = True
    remark: str = ""


def check_size(size: int) -> None:
    if size > MAX_MEGABYTES * 2**20:
        raise Refused(f"The file is over the limit of {MAX_MEGABYTES} MB. Split it.", field="file")


class EntryFile:
    """One file, read. `rows` and `faults` are its preview; nothing is saved until `import_entries`."""

    slug: ClassVar[str]
    noun: ClassVar[str]
    about: ClassVar[str]
    columns: ClassVar[list[Column]]

    def __init__(self, actor: Actor, content: bytes, name: str, *, dates: str = "", sheet: str = "") -> None:
        actor.require(Right.EDIT)
        check_size(len(content))
        self.actor, self.content, self.name = actor, content, name
        self.rows: list[Row] = []
        self.faults: list[tuple[int, str]] = []
        self.table = self._read(sheet)
        self.dates = dates or self.table.dates
        headings = self._find_headings()
        self.ignored = [heading for heading in self.table.header if heading not in headings.values()]
        self.records = [
            (row.line, {name: unescape_text(row.cells.get(heading, "")) for name, heading in headings.items()})
            for row in self.table.rows
        ]
        for line, cells in self.records:
            try:
                self.rows.append(self.read_row(line, cells))
            except (ValueError, Refused) as fault:
                self.faults.append((line, str(fault)))
        self.compare()

    def read_row(self, line: int, cells: dict[str, str]) -> Row:
        raise NotImplementedError

    def compare(self) -> None:
        """Mark the rows that are already recorded."""
        raise NotImplementedError

    def store(self) -> None:
        raise NotImplementedError

    @property
    def new_rows(self) -> list[Row]:
        return [row for row in self.rows if row.is_new]

    @property
    def total_cents(self) -> int:
        return sum(row.entry.amount_cents for row in self.new_rows)

    @cached_property
    def customers(self) -> dict[str, Customer]:
        return {customer.code: customer for customer in Customer.objects.all()}

    def read_customer(self, code: str) -> Customer:
        if code not in self.customers:
            raise ValueError(f"No customer has the code '{code[:64]}'." if code else "The customer is blank.")
        return self.customers[code]

    def read_date(self, cells: dict[str, str], name: str) -> date:
        if not cells[name]:
            raise ValueError(f"The {name.replace('_', ' ')} is blank.")
        return parse_date(cells[name], self.dates)

    def read_cents(self, text: str) -> int:
        if not text:
            raise ValueError("The amount is blank.")
        number = parse_number(text, self.table.decimal)
        cents = to_units(number, MONEY_PLACES)
        # A spreadsheet's sums can be out in their last digits.
        if abs(to_dollars(cents) - number) * 10**6 > 1:
            raise ValueError(f"'{text[:60]}' has a fraction of a cent.")
        return cents

    def _read(self, sheet: str) -> Table:
        names = [name for column in self.columns for name in (column.name, *column.aliases)]
        try:
            table = read_table(io.BytesIO(self.content), self.name, names, sheet=sheet)
        except Unreadable as refusal:
            if refusal.option == "sheet":
                raise Refused(f"{refusal.problem} Name one: {', '.join(refusal.choices)}.", field="sheet") from None
            raise Refused(refusal.problem, field="file") from None
        if not table.rows:
            raise Refused("The file has no rows under its header.", field="file")
        if len(table.rows) > MAX_ROWS:
            raise Refused(f"The file has more than {MAX_ROWS:,} rows, which is the limit. Split it.", field="file")
        return table

    def _find_headings(self) -> dict[str, str]:
        headings = {}
        for column in self.columns:
            found = [name for name in (column.name, *column.aliases) if name in self.table.header]
            if column.required and not found:
                raise Refused(f"The file has no '{column.name}' column. The template shows them all.", field="file")
            headings[column.name] = found[0] if found else column.name
        return headings


def import_entries(actor: Actor, file: EntryFile) -> list[Entry]:
    """Record the rows that are new, and return them."""
    actor.require(Right.EDIT)
    sha256 = store_file(actor.provider, file.content)
    with provider_lock(actor.provider):
        file.compare()
        if file.faults:
            line, fault = min(file.faults)
            raise Refused(f"Nothing was imported. Line {line}: {fault}", field="file")
        if not (entries := [row.entry for row in file.new_rows]):
            return []
        for entry in entries:
            entry.source_name, entry.source_sha256, entry.recorded_by = file.name, sha256, actor.user
        file.store()
        summary = f"Imported {file.noun} from {file.name}: {len(entries):,}, net {show_money(file.total_cents)}"
        after = {"count": len(entries), "total_cents": file.total_cents, "sha256": sha256}
        log(actor, f"{entries[0].item_kind}.import", summary, after=after)
    return entries
