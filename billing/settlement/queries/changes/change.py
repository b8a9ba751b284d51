from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any, NamedTuple, TypeVar

from django.db.models import Model

from billing.settlement.manifest import FrozenSeries
from customers.models import Source
from customers.values.dates import show_day
from customers.values.months import MonthHours, stretches
from customers.values.units import Bools

K = TypeVar("K")
V = TypeVar("V")

STRETCHES_NAMED = 3


class Trail(NamedTuple):
    """The stored records behind an input, by which its author is found."""

    model: type[Model]
    match: dict[str, Any]
    fields: tuple[str, ...] = ()  # an edit of none of these is not the change


@dataclass(frozen=True)
class SeriesPair:
    before: FrozenSeries
    after: FrozenSeries
    billed: Bools  # the hours in which its values count
    is_price: bool = False
    fractions_count: bool = False
    missing_is_zero: bool = False  # of return tags
    by_interval: Bools | None = None  # the hours in which its intervals count


@dataclass(eq=False)
class ChangedInput:
    """One input that differs. It is one customer's, or everyone's on some tariffs."""

    subject: str
    what: str = ""
    url: str = ""
    customer_id: int | None = None
    tariffs: frozenset[str] = frozenset()
    is_adjustment: bool = False
    host_code: str = ""  # it reaches those who have a share of that code
    hours: Bools | None = None  # None if it can move any hour
    trails: list[Trail] = field(default_factory=list)
    # For the customer's eyes, if they differ: a meter can be named after, and measure, another's resource.
    discreet_subject: str = ""
    discreet_what: str = ""
    # Of a series. `read_series_changes` unpacks its two versions, and fills in the rest.
    series: SeriesPair | None = None
    sources: list[Source] = field(default_factory=list)
    moves_money: bool = True

    @property
    def unread(self) -> SeriesPair | None:
        return None if self.what else self.series

    @property
    def for_customer(self) -> str:
        subject = self.discreet_subject or self.subject
        return f"{subject[0].lower()}{subject[1:]} ({self.discreet_what or self.what})"


def without_twins(before: list[V], after: list[V], *, key: Callable[[V], Hashable]) -> tuple[list[V], list[V]]:
    """Leave out what settles alike on both sides, such as a record that was deleted and entered again."""

    def unmatched(side: list[V], other: list[V]) -> list[V]:
        twins, left = Counter(map(key, other)), []
        # Of two that are alike, the one that is still there is the twin.
        for item in sorted(side, key=lambda item: item not in other):
            twins[key(item)] -= 1
            left += [item] if twins[key(item)] < 0 else []
        return left

    return unmatched(before, after), unmatched(after, before)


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
    if isinstance(value, list) and value:
        return ", ".join(map(show_value, value))
    return "none" if value in (None, "", []) else str(value)


def tell_change(was: str, now: str) -> str:
    """A side is blank if that run does not have it."""
    if was and now:
        return f"went from {was} to {now}"
    return f"added, {now}" if now else f"removed, was {was}"


def name_hours(mask: Bools, hours: MonthHours) -> str:
    spans = list(stretches(mask))
    if len(spans) <= STRETCHES_NAMED:
        return "; ".join(map(hours.name_span, spans))
    return f"{sum(map(len, spans))} hours between {hours.name(spans[0][0])} and {hours.name(spans[-1][-1])}"
