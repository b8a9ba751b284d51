from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any, TypeVar

from billing.settlement.manifest import FrozenSeries
from customers.models import Source
from customers.values.dates import show_day
from customers.values.months import MonthHours, stretches
from customers.values.units import Bools

K = TypeVar("K")
V = TypeVar("V")

STRETCHES_NAMED = 3


@dataclass(eq=False)
class ChangedInput:
    """One input that differs between two runs. It is one customer's, or everyone's on some tariffs."""

    subject: str
    what: str = ""
    url: str = ""
    customer_id: int | None = None
    tariffs: frozenset[str] = frozenset()
    is_adjustment: bool = False
    hours: Bools | None = None  # None if it can move any hour
    # A series' two versions, until billing.console.queries.changes.series reads them and fills in the rest.
    unread: "SeriesPair | None" = None
    sources: list[Source] = field(default_factory=list)


@dataclass(frozen=True)
class SeriesPair:
    before: FrozenSeries
    after: FrozenSeries
    is_price: bool = False


def paired(before: Mapping[K, V], after: Mapping[K, V]) -> Iterator[tuple[V | None, V | None, V]]:
    """Whatever differs under one key: as it was, as it is, and the later of those that exists."""
    for key, latest in {**before, **after}.items():
        if before.get(key) != after.get(key):
            yield before.get(key), after.get(key), latest


def show_value(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, date):
        return show_day(value)
    return "none" if value in (None, "", []) else str(value)


def tell_change(was: str, now: str) -> str:
    """A side is blank if that run does not have it."""
    if was and now:
        return f"went from {was} to {now}"
    return f"added, {now}" if now else f"removed, was {was}"


def name_hours(mask: Bools, hours: MonthHours) -> str:
    spans = list(stretches(mask))
    if len(spans) <= STRETCHES_NAMED:
        return "; ".join(map(hours.describe, spans))
    return f"{sum(map(len, spans))} hours between {hours.label(spans[0][0])} and {hours.label(spans[-1][-1])}"
