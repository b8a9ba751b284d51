"""The two days a year on which a wall clock does not say which hour is meant."""

from dataclasses import dataclass

import numpy as np

from billing.intake.reading.hours.entries import Entries
from billing.intake.reading.spelling.zones import DAY, Change, to_instant
from customers.values.units import Bools, Ints


@dataclass
class ChangeDay:
    """One series' entries on the day of a change, with `starts` on the wall clock.

    Settling it leaves the instants in `instants`, and marks what is `dropped` and what is `impossible`.
    """

    change: Change
    midnight: int
    entries: Entries
    numbered: Bools
    repeat: Bools
    ending: bool
    notes: list[str]

    def __post_init__(self) -> None:
        self.walls: Ints = self.entries.starts.copy()
        self.instants = self.walls - np.where(self.walls < self.change.stop_wall, self.change.before, self.change.after)
        self.impossible = np.zeros(len(self.walls), np.bool_)
        self.dropped = self.impossible.copy()
        self.label = f"{to_instant(self.midnight):%Y-%m-%d}"

    def settle_spring(self) -> None:
        entries, change = self.entries, self.change
        skipped, minutes = self._in_changed_hour(), self.walls - self.midnight
        self.impossible = skipped | self.repeat | (minutes >= DAY)
        if not skipped.any():
            return
        ends = self.walls + entries.lengths
        ends_as_skipping_starts = ends == change.first_wall
        last_hour = minutes >= DAY - 60
        lacks_last_hour = not last_hour.any() or (entries.blank[last_hour].all() and not entries.blank[skipped].all())
        is_whole = (minutes // 60 == 22).any() and ends_as_skipping_starts.any()
        if self.numbered.all() and lacks_last_hour and is_whole and not entries.blank[minutes // 60 == 22].all():
            self._read_in_sequence()
            self.impossible = self.repeat | last_hour
            self.notes.append(f"{self.label} has 23 hours, and its hours 1 to 23 are read in sequence.")
            return
        # The interval that ends as the clocks jump may be stamped 03:00 instead of 02:00.
        moved = skipped & (ends == change.stop_wall)
        is_free = not ends_as_skipping_starts.any() or (
            entries.blank[ends_as_skipping_starts].all() and not entries.empty[moved].all()
        )
        if self.ending and moved.any() and is_free:
            self.instants[moved] = change.at - entries.lengths[moved]
            self.impossible &= ~moved
            self.dropped = ends_as_skipping_starts
            self.notes.append(
                f"On {self.label} the interval that ends at the clock change is stamped with the new time."
            )

    def settle_autumn(self, hour_25: str) -> bool:
        """False if it takes the `hour_25` option to do so."""
        change, entries = self.change, self.entries
        extra = self.walls - self.midnight >= DAY
        if extra.any() and not (self.repeat.any() and entries.empty[extra].all()):
            hour_25 = "repeated" if self._is_in_place(extra) else hour_25
            if not hour_25:
                return False
            if hour_25 == "last":
                self._read_in_sequence()
                self.impossible = self.repeat
                return True
            self.walls[extra] += change.first_wall - self.midnight - DAY
            self.repeat = self.repeat | extra
        else:
            self.impossible = extra
        if self.ending:
            self._restamp_end_of_daylight_time()
        twice = self._in_changed_hour()
        self.impossible = self.impossible | (self.repeat & ~twice)
        second = self.repeat if (self.repeat & twice).any() else self._find_second_pass(twice)
        self.instants[twice] = (self.walls - np.where(second, change.after, change.before))[twice]
        return True

    def _in_changed_hour(self) -> Bools:
        return (self.walls >= self.change.first_wall) & (self.walls < self.change.stop_wall)

    def _read_in_sequence(self) -> None:
        self.instants = self.walls - self.change.before

    def _is_in_place(self, extra: Bools) -> bool:
        """Whether hour 25 stands between hours 2 and 3."""
        at = np.flatnonzero(extra)
        if at[0] == 0 or at[-1] == len(extra) - 1:
            return False
        hours = {int(self.walls[index] - self.change.first_wall) // 60 for index in (at[0] - 1, at[-1] + 1)}
        return hours == {0, 1}

    def _restamp_end_of_daylight_time(self) -> None:
        """The interval that ends as the clocks go back may be stamped 01:00 instead of 02:00."""
        ends = self.walls + self.entries.lengths
        early = np.flatnonzero(ends == self.change.first_wall)
        if len(early) == 2 and np.count_nonzero(ends == self.change.stop_wall) == 1:
            self.walls[early[1]] += self.change.stop_wall - self.change.first_wall
            self.repeat = np.zeros_like(self.repeat)

    def _find_second_pass(self, twice: Bools) -> Bools:
        second, at = np.zeros_like(twice), np.flatnonzero(twice)
        turns = np.flatnonzero(np.diff(self.walls[at]) <= 0)
        if len(turns) == 1:
            second[at[turns[0] + 1 :]] = True
        elif len(turns):
            for wall in np.unique(self.walls[at]):
                same = at[self.walls[at] == wall]
                differs = self.entries.values[same] != self.entries.values[same[0]]
                second[same if differs.any() else same[1:]] = differs if differs.any() else True
        if second.any():
            self.notes.append(
                f"Times that repeat on {self.label} are taken in file order: daylight time, then standard."
            )
        elif len(at):
            self.notes.append(
                f"The hour that repeats on {self.label} is given once, and is taken as the first of the two."
            )
        return second
