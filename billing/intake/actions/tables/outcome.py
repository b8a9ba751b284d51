"""What an import did, or would do."""

import hashlib
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any, Self

from customers.platform.activity import canonical_json

LISTED_SPANS = 10


@dataclass(frozen=True)
class LineRemark:
    """A fault or a warning. With no line it is about the whole file."""

    line: int | None
    column: str
    message: str
    subject: str = ""

    def __str__(self) -> str:
        place = ", ".join(filter(None, [f"line {self.line}" if self.line else "", self.subject, self.column]))
        return f"{place}: {self.message}" if place else self.message


@dataclass(frozen=True)
class RowChange:
    """`before` is None for a new record. Both hold each column's text."""

    line: int
    subject: str
    before: dict[str, str] | None
    after: dict[str, str]

    @property
    def differences(self) -> list[tuple[str, str, str]]:
        before = self.before or {}
        return [(name, before.get(name, ""), text) for name, text in self.after.items() if before.get(name, "") != text]


@dataclass(frozen=True)
class Repeat:
    """A row that seems to repeat a stored record, which `why` names. It is skipped unless it is taken anyway."""

    line: int
    texts: dict[str, str]
    why: str
    is_sure: bool = True
    can_take: bool = False
    is_taken: bool = False


@dataclass
class Outcome:
    changes: list[RowChange] = field(default_factory=list)
    unchanged: int = 0
    faults: list[LineRemark] = field(default_factory=list)
    ignored_columns: list[str] = field(default_factory=list)
    warnings: list[LineRemark] = field(default_factory=list)
    # For the page: what must be answered before the file can be read, and whether the changes were saved.
    question: dict[str, Any] | None = None
    is_imported: bool = False
    repeats: list[Repeat] = field(default_factory=list)

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Self:
        kinds = {"changes": RowChange, "faults": LineRemark, "warnings": LineRemark, "repeats": Repeat}
        lists: dict[str, Any] = {name: [kind(**one) for one in stored.get(name, ())] for name, kind in kinds.items()}
        return cls(**stored | lists)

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

    @property
    def warning_summaries(self) -> list[str]:
        """Each warning once, with its lines."""
        alike, said = defaultdict(list), []
        for warning in self.warnings:
            alike[warning.column, warning.message].append(warning)
        for (column, message), same in alike.items():
            lines = _list_lines([one.line or 0 for one in same])
            said.append(str(LineRemark(None, column, message, f"lines {lines}") if same[1:] else same[0]))
        return said


def _list_lines(lines: list[int]) -> str:
    spans = [[line for _, line in run] for _, run in groupby(enumerate(lines), lambda pair: pair[1] - pair[0])]
    listed = ", ".join(f"{span[0]} to {span[-1]}" if span[1:] else str(span[0]) for span in spans[:LISTED_SPANS])
    more = sum(map(len, spans[LISTED_SPANS:]))
    return f"{listed} and {more:,} more" if more else listed
