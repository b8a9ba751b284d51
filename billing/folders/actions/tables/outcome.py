"""What an import did, or would do."""

import hashlib
from dataclasses import dataclass, field

from customers.platform.activity import canonical_json


@dataclass(frozen=True)
class Fault:
    line: int | None
    column: str
    message: str
    subject: str = ""

    def __str__(self) -> str:
        place = ", ".join(filter(None, [f"line {self.line}" if self.line else "", self.subject, self.column]))
        return f"{place}: {self.message}" if place else self.message


@dataclass(frozen=True)
class Change:
    """`before` is None for a new record. Both hold each column's text."""

    line: int
    subject: str
    before: dict[str, str] | None
    after: dict[str, str]

    @property
    def differences(self) -> list[tuple[str, str, str]]:
        before = self.before or {}
        return [(name, before.get(name, ""), text) for name, text in self.after.items() if before.get(name, "") != text]


@dataclass
class Outcome:
    changes: list[Change] = field(default_factory=list)
    unchanged: int = 0
    faults: list[Fault] = field(default_factory=list)
    ignored_columns: list[str] = field(default_factory=list)

    @property
    def added(self) -> int:
        return sum(change.before is None for change in self.changes)

    @property
    def changed(self) -> int:
        return len(self.changes) - self.added

    @property
    def digest(self) -> str:
        return hashlib.sha256(canonical_json([vars(change) for change in self.changes]).encode()).hexdigest()

    @property
    def summary(self) -> str:
        return f"{self.added:,} added, {self.changed:,} changed, {self.unchanged:,} unchanged"
