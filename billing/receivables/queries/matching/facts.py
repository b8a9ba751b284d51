"""The dated facts of one customer's account, as plain values."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import date
from typing import NamedTuple

from billing.receivables.models import ItemKind, Key


class Face(NamedTuple):
    """How an item reads from a day on. Each reissue of a document adds one."""

    from_date: date
    title: str
    reference: str
    due_date: date
    invoice_id: int | None = None


@dataclass(slots=True, eq=False)
class Fact:
    """A document or entry. A positive amount is a debit, which the customer owes, and a negative one a credit."""

    key: Key
    amount_cents: int
    faces: list[Face]
    family: object = None  # shared by the documents that correct one another
    is_interest: bool = False
    carries_interest: bool = False  # a correction that pays interest on its difference
    interest_on: Key | None = None
    through_date: date | None = None  # of late interest
    named: Key | None = None  # what a write-off was asked for
    reversed_date: date | None = None

    @property
    def day(self) -> date:
        return self.faces[0].from_date

    @property
    def is_payment(self) -> bool:
        return self.key.kind == ItemKind.PAYMENT

    @property
    def is_write_off(self) -> bool:
        return self.key.kind == ItemKind.WRITE_OFF

    @property
    def place(self) -> tuple[object, ...]:
        """Within a day, documents go by their numbers and entries by what they say, never by when they were typed."""
        if self.key.kind == ItemKind.INVOICE:
            return self.day, self.key.kind, self.key.id
        first = self.faces[0]
        return self.day, self.key.kind, first.reference, first.due_date, self.amount_cents, self.key.id

    def is_reversed_by(self, day: date) -> bool:
        return self.reversed_date is not None and self.reversed_date <= day


class Instruction(NamedTuple):
    """Somebody's choice of what a credit goes to: up to this much, once both stand."""

    debit: Key
    credit: Key
    cents: int
    application_id: int | None = None


class Change(NamedTuple):
    key: Key
    day: date
    cents: int


class Mark(NamedTuple):
    key: Key
    day: date
    pay_out: bool
    kept_cents: int = 0


@dataclass
class Facts:
    customer_id: int
    items: list[Fact] = field(default_factory=list)
    instructions: list[Instruction] = field(default_factory=list)
    marks: list[Mark] = field(default_factory=list)
    disputed: list[Change] = field(default_factory=list)
    # These follow from the rest, and settle nothing.
    reversals: list[Fact] = field(default_factory=list)
    written_back: list[Change] = field(default_factory=list)  # by write-off

    def standing(self, as_of: date) -> list[Fact]:
        """In order. An entry that has been reversed by then counts as never made."""
        items = [own for own in self.items if own.day <= as_of and not own.is_reversed_by(as_of)]
        return sorted(items, key=lambda own: own.place)

    def adding(self, *items: Fact) -> "Facts":
        return replace(self, items=[*self.items, *items])


def interest_once_key(source: Key, number: int) -> str:
    return f"late-interest:{source}:{number}"


def interest_source(once_key: str) -> Key | None:
    """What a late interest document is for. Its sealed key says so from the moment of issue."""
    found = re.fullmatch(r"late-interest:(\w+)-(\d+):\d+", once_key)
    return Key(found[1], int(found[2])) if found else None


def pair_corrections(items: list[Fact]) -> Iterator[tuple[Fact, Fact]]:
    """Each document with the earlier ones of its family that it undoes, the latest of those first."""
    families: dict[object, list[Fact]] = defaultdict(list)
    for item in items:
        if item.family:
            earlier = families[item.family]
            yield from ((item, other) for other in reversed(earlier) if other.amount_cents * item.amount_cents < 0)
            earlier.append(item)


def list_never_owed(items: list[Fact]) -> list[Change]:
    """How much of which document each correction takes back, paid or not, by the correction's day.

    One that pays interest from the due date is left out, or the customer would have that interest twice.
    """
    used: Counter[Key] = Counter()
    changes = []
    for correction, earlier in pair_corrections(items):
        if correction.amount_cents < 0 and not correction.carries_interest:
            cents = min(-correction.amount_cents - used[correction.key], earlier.amount_cents - used[earlier.key])
            used.update({correction.key: cents, earlier.key: cents})
            changes.append(Change(earlier.key, correction.day, cents))
    return [own for own in changes if own.cents]
