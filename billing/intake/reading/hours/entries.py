from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from billing.intake.reading.spelling.numbers import BLANK
from customers.values.units import Bools, Ints


class Fault(Exception):
    """A refusal whose place is still a number. `other` is the place of a row that it conflicts with."""

    def __init__(self, cause: str, place: int, option: str = "", other: int = 0) -> None:
        super().__init__(cause)
        self.cause, self.place, self.option, self.other = cause, int(place), option, int(other)


@dataclass(frozen=True)
class Entries:
    """One series' values in file order. `starts` is in minutes since 1970, UTC, once they have been placed."""

    starts: Ints
    lengths: Ints
    values: Ints
    remainders: Ints
    places: Ints

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, chosen: Any) -> "Entries":
        return Entries(
            self.starts[chosen], self.lengths[chosen], self.values[chosen], self.remainders[chosen], self.places[chosen]
        )

    def at(self, starts: Ints, lengths: Ints) -> "Entries":
        return replace(self, starts=starts, lengths=lengths)

    @property
    def blank(self) -> Bools:
        return self.values == BLANK

    @property
    def empty(self) -> Bools:
        """Blank or zero, which is how a sheet fills an hour that does not exist."""
        return self.blank | ((self.values == 0) & (self.remainders == 0))

    @staticmethod
    def join(pieces: list["Entries"]) -> "Entries":
        if len(pieces) == 1:
            return pieces[0]
        return Entries(*(np.concatenate([getattr(piece, field.name) for piece in pieces]) for field in fields(Entries)))
