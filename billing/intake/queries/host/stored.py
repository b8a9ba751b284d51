"""A month's host charges as they stand: each statement's rows, on the days that no later one replaces."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from django.db.models import QuerySet

from billing.intake.models import HostPart
from customers.values.months import MonthHours
from customers.values.units import Bools, Ints


class Charges(NamedTuple):
    """One code's rows. `resource` counts `resources` from 1, or is 0, and `part` counts the parts that were given."""

    start: Ints
    stop: Ints
    resource: Ints
    units: Ints
    part: Ints
    resources: list[tuple[str, int | None]]

    def where(self, rows: Bools) -> "Charges":
        start, stop, resource, units, part = (column[rows] for column in self[:5])
        return Charges(start, stop, resource, units, part, self.resources)

    def on(self, days: Sequence[int], hours: MonthHours) -> "Charges":
        return self.where(np.isin(hours.days[self.start], days))

    @property
    def total_units(self) -> int:
        return int(self.units.sum())


def standing_parts() -> QuerySet[HostPart]:
    return HostPart.objects.filter(statement__withdrawal=None)


def read_parts(month: str) -> dict[str, list[HostPart]]:
    """By code, oldest first, those that still decide a day."""
    by_code: dict[str, list[HostPart]] = defaultdict(list)
    replaced: dict[str, set[int]] = defaultdict(set)
    wanted = []
    for pk, code, days in standing_parts().filter(month=month).order_by("-pk").values_list("pk", "code", "days"):
        wanted += [pk] * (not replaced[code].issuperset(days))
        replaced[code].update(days)
    for _, part in sorted(HostPart.objects.in_bulk(wanted).items()):
        by_code[part.code].append(part)
    return dict(sorted(by_code.items()))


def lay_over(parts: Sequence[HostPart], hours: MonthHours) -> Charges:
    """Of one code's parts, oldest first."""
    numbers: dict[tuple[str, int | None], int] = {}
    tables, replaced = [np.zeros((5, 0), dtype=np.int64)], list[int]()
    for at, part in reversed(list(enumerate(parts))):
        renumbered = np.array([0, *(numbers.setdefault(tuple(pair), len(numbers) + 1) for pair in part.resources)])
        start, stop, resource, units = (part.rows[name] for name in ("start", "stop", "resource", "units"))
        table = np.stack([start, stop, renumbered[resource], units, np.full_like(start, at)])
        tables.append(table[:, ~np.isin(hours.days[start], replaced)])
        replaced += part.days
    start, stop, resource, units, numbered = np.concatenate(tables, axis=1)
    return Charges(start, stop, resource, units, numbered, list(numbers))
