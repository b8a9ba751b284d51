"""The settled hours of one service, as named arrays. Runs store them under the same names.

For the hour: `scheduled_kwh`, `actual_kwh`, `return_kwh`, `deviation_kwh`, `waived_cents`, `flags`,
and `bandN_limit_kwh` (NO_LIMIT where exempt). For each portion (`directed`, `intentional`, `instructed`,
`bandN`): `PORTION_kwh`, `PORTION_cents`, `PORTION_penalty_cents` and `PORTION_banked_kwh`, all before
the offset rule. An array that is absent is all zero.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntFlag

import numpy as np

from customers.values.units import Bools, Ints
from tariffs.engine.definition import MAX_BANDS

NO_LIMIT = -1
BANDS = tuple(f"band{number}" for number in range(1, MAX_BANDS + 1))
PORTIONS = ("directed", "intentional", "instructed", *BANDS)


class Flag(IntFlag):
    IN_SERVICE = 1
    DIRECTIVE = 2
    INTENTIONAL = 4
    NO_CREDIT = 8
    TESTING = 16
    REWARDED = 32  # a negative price made a band's rate better than the hour's price
    SCHEDULE_ESTIMATED = 64
    ACTUAL_ESTIMATED = 128
    PRICE_ESTIMATED = 256
    ESTIMATED = SCHEDULE_ESTIMATED | ACTUAL_ESTIMATED | PRICE_ESTIMATED


@dataclass(frozen=True)
class SettledHours:
    arrays: Mapping[str, Ints]

    def __getitem__(self, name: str) -> Ints:
        return self.arrays[name] if name in self.arrays else np.zeros(self.arrays["flags"].shape, np.int64)

    def flagged(self, flag: Flag) -> Bools:
        return (self.arrays["flags"] & flag.value) != 0

    def sides(self, portion: str) -> tuple[Bools, Bools]:
        """Its short hours and its long ones. One whose intervals net to no energy is short if it is charged."""
        kwh, cents = self[f"{portion}_kwh"], self.arrays.get(f"{portion}_cents")
        lean = kwh if cents is None else kwh - cents * (kwh == 0)
        return lean < 0, lean > 0

    @property
    def amount_cents(self) -> Ints:
        """After the offset rule."""
        return self._sum("cents") - self["waived_cents"]

    @property
    def penalty_cents(self) -> Ints:
        """After the offset rule."""
        return self._sum("penalty_cents") - self["waived_cents"]

    @property
    def banked_kwh(self) -> Ints:
        """All that enters the account but return energy."""
        return self._sum("banked_kwh")

    def _sum(self, suffix: str) -> Ints:
        total = np.zeros(self.arrays["flags"].shape, np.int64)
        for portion in PORTIONS:
            if (name := f"{portion}_{suffix}") in self.arrays:
                total += self.arrays[name]
        return total
