"""Persistent deviation: the hours that fail one of a tariff's tests for long enough."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from customers.values.months import stretches
from customers.values.units import Bools, Ints
from tariffs.engine.bands import limit_kwh
from tariffs.engine.definition import Definition, PersistentTest
from tariffs.engine.results import SettledHours


class Tested(NamedTuple):
    """One agreement's consecutive hours. An hour out of service, or with no data, has no deviation."""

    undirected_kwh: Ints
    base_kwh: Ints

    @classmethod
    def of(cls, definition: Definition, hours: SettledHours) -> "Tested":
        base = hours["scheduled_kwh" if definition.base == "schedule" else "actual_kwh"]
        return cls(hours["deviation_kwh"] - hours["directed_kwh"], np.abs(base))

    def after(self, earlier: "Tested") -> "Tested":
        return Tested(*(np.concatenate(pair) for pair in zip(earlier, self, strict=True)))


class Streak(NamedTuple):
    test: PersistentTest
    hours: range


class Proposal(NamedTuple):
    """Consecutive hours in one direction, and the streaks that hold them. The month before has negative positions."""

    hours: range
    direction: str
    streaks: list[Streak]


def propose(definition: Definition, month: Tested, intentional: Bools, before: Tested | None = None) -> list[Proposal]:
    tested = month.after(before) if before else month
    offset, proposals = len(tested.base_kwh) - len(month.base_kwh), []
    for direction, sign in (("short", -1), ("long", 1)):
        streaks = list(_find_streaks(definition, sign * tested.undirected_kwh, tested.base_kwh, offset))
        covered = np.zeros_like(intentional)
        for _, hours in streaks:
            covered[max(hours.start, 0) : hours.stop] = True
        for span in stretches(covered & ~intentional):
            own = [each for each in streaks if each.hours.start < span.stop and span.start < each.hours.stop]
            proposals.append(Proposal(span, direction, own))
    return sorted(proposals, key=lambda proposal: proposal.hours.start)


def _find_streaks(definition: Definition, size_kwh: Ints, base_kwh: Ints, offset: int) -> Iterator[Streak]:
    for test in definition.persistent_tests:
        for span in stretches(size_kwh > limit_kwh(base_kwh, test)):
            if len(span) >= test.hours and span.stop > offset:
                yield Streak(test, range(span.start - offset, span.stop - offset))
