"""What stands against what while an account is worked through, and every step that led there."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from enum import Enum, auto
from typing import NamedTuple

from billing.receivables.models import Key
from billing.receivables.queries.matching.facts import Change, Fact, Instruction


class How(Enum):
    DIRECTED_PAYMENT = auto()
    DIRECTED_CREDIT = auto()
    CORRECTION = auto()
    WRITE_OFF = auto()
    OLDEST_PAYMENT = auto()
    OLDEST_CREDIT = auto()


BY_ITSELF = (How.OLDEST_CREDIT, How.OLDEST_PAYMENT)


@dataclass(slots=True, eq=False)
class Match:
    debit: Fact
    credit: Fact
    cents: int
    day: date
    how: How
    instruction: Instruction | None = None

    @property
    def is_spare_credit(self) -> bool:
        """A credit or prepayment that went to the oldest item, rather than a payment of what was due."""
        is_prepaid = self.how == How.OLDEST_PAYMENT and self.credit.day < self.debit.day
        return (self.how == How.OLDEST_CREDIT or is_prepaid) and not self.debit.is_payment


class Step(NamedTuple):
    """Negative when a credit leaves the debit again."""

    day: date
    credit: Fact
    cents: int


class Ledger:
    def __init__(self) -> None:
        self.day = date.min
        self.left_cents: dict[Key, int] = {}  # of each item that has arrived, never negative
        self.open: dict[Key, Fact] = {}
        self.owed: dict[Key, Fact] = {}  # the debits among those
        self.matches: dict[Key, list[Match]] = defaultdict(list)  # under both of its items
        self.steps: dict[Key, list[Step]] = defaultdict(list)  # by debit
        self.lapses: list[Change] = []  # parts of write-offs that have nothing to stand on
        self.never_owed: list[Change] = []
        self.paying_out: set[Key] = set()

    def add(self, item: Fact) -> None:
        self.left_cents[item.key] = 0
        self._free(item, abs(item.amount_cents))

    def held(self, key: Key, hows: tuple[How, ...]) -> list[Match]:
        """An item's matches of these kinds, in that order, and the newest of each first."""
        return [match for how in hows for match in reversed(self.matches[key]) if match.how == how]

    def match(self, debit: Fact, credit: Fact, limit_cents: int, how: How, by: Instruction | None = None) -> int:
        cents = min(limit_cents, self.left_cents[debit.key], self.left_cents[credit.key])
        if cents <= 0:
            return 0
        match = Match(debit, credit, cents, self.day, how, by)
        for item in (debit, credit):
            self.matches[item.key].append(match)
            self._free(item, -cents)
        self.steps[debit.key].append(Step(self.day, credit, cents))
        return cents

    def release(self, matches: list[Match], wanted_cents: int) -> None:
        """Open both sides again, up to so much. What leaves a write-off lapses, and settles nothing else."""
        for match in matches:
            if (cents := min(match.cents, wanted_cents)) <= 0:
                continue
            wanted_cents -= cents
            match.cents -= cents
            for item in (match.debit, match.credit):
                self._free(item, cents)
                if not match.cents:
                    self.matches[item.key].remove(match)
            self.steps[match.debit.key].append(Step(self.day, match.credit, -cents))
            if match.credit.is_write_off:
                self.lapse(match.credit, cents)

    def lapse(self, write_off: Fact, cents: int) -> None:
        if cents:
            self._free(write_off, -cents)
            self.lapses.append(Change(write_off.key, self.day, cents))

    def _free(self, item: Fact, cents: int) -> None:
        self.left_cents[item.key] += cents
        for listed in (self.open, self.owed) if item.amount_cents > 0 else (self.open,):
            if self.left_cents[item.key]:
                listed[item.key] = item
            else:
                listed.pop(item.key, None)
