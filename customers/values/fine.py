"""What a month's whole hourly values leave out: fractions of a kWh, and the shape of each hour."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from customers.values.units import MWH_PLACES, Bools, Ints, divide_rounding, from_units

# A millionth of a kW for a minute. Any reading of six decimals, and any block of a tag, is a whole number of parts.
PARTS_PER_KWH = 60_000_000
EXACT_MWH_PLACES = 9
INTERVALS_PER_HOUR = 12
MILLIONTHS_PER_KW = 10**6
_INTERVAL_NAMES = [f"interval_{number}" for number in range(INTERVALS_PER_HOUR)]


@dataclass(frozen=True)
class Fine:
    """Either array is None where it would be all zeros, as in most series.

    `rest` is each hour's exact energy less its whole kWh, in parts. Prices have none. `intervals` has a row for each
    hour: its twelve average powers in millionths of a kW, or its prices. The row of a flat hour is zeros.
    """

    rest: Ints | None = None
    intervals: Ints | None = None

    def __post_init__(self) -> None:
        for name, array in vars(self).items():
            if array is not None and not array.any():
                object.__setattr__(self, name, None)

    def __bool__(self) -> bool:
        return self.rest is not None or self.intervals is not None

    def __getitem__(self, hours: slice) -> "Fine":
        return Fine(*(None if array is None else array[hours] for array in vars(self).values())) if self else self

    def rests(self, count: int) -> Ints:
        return np.zeros(count, np.int64) if self.rest is None else self.rest

    def shapes(self, count: int) -> Ints:
        return np.zeros((count, INTERVALS_PER_HOUR), np.int64) if self.intervals is None else self.intervals

    def levels(self, flat: Ints, scale: int = 1) -> Ints:
        """Each hour's intervals times `scale`, or twelve of its `flat` value."""
        shapes = self.shapes(len(flat))
        return np.where(shapes.any(axis=1, keepdims=True), shapes * scale, flat[:, np.newaxis])

    def where(self, hours: Bools, otherwise: "Fine | None" = None) -> "Fine":
        """This in some hours, and `otherwise` or nothing in the others."""
        other = otherwise or Fine()
        return Fine(
            _choose(hours, self.rest, other.rest), _choose(hours[:, np.newaxis], self.intervals, other.intervals)
        )

    def differs(self, other: "Fine", count: int) -> Bools:
        differing: Bools = self.rests(count) != other.rests(count)
        if self.intervals is not None or other.intervals is not None:
            differing |= (self.shapes(count) != other.shapes(count)).any(axis=1)
        return differing

    @property
    def rest_digest(self) -> str:
        return _digest(self.rest)

    @property
    def intervals_digest(self) -> str:
        return _digest(self.intervals)

    def to_arrays(self) -> dict[str, Ints]:
        """To be packed beside the hourly values. Intervals are held in their largest common step, which is smaller."""
        arrays = {} if self.rest is None else {"rest": self.rest}
        if self.intervals is not None:
            step = np.gcd.reduce(self.intervals, axis=None)
            arrays["interval_step"] = np.full(len(self.intervals), step)
            arrays.update(zip(_INTERVAL_NAMES, (self.intervals // step).T, strict=True))
        return arrays

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Ints]) -> "Fine":
        if "interval_step" not in arrays:
            return cls(arrays.get("rest"))
        steps = np.stack([arrays[name] for name in _INTERVAL_NAMES], axis=1)
        return cls(arrays.get("rest"), steps * arrays["interval_step"][:, np.newaxis])

    @classmethod
    def join(cls, months: Sequence[tuple["Fine", int]]) -> "Fine":
        """End to end, each with its count of hours."""
        if not any(fine for fine, _ in months):
            return cls()
        rest = np.concatenate([fine.rests(count) for fine, count in months])
        if all(fine.intervals is None for fine, _ in months):
            return cls(rest)
        return cls(rest, np.concatenate([fine.shapes(count) for fine, count in months]))


def split_parts(parts: Ints) -> tuple[Ints, Fine]:
    """Exact energy as whole kWh, rounded half away from zero, and the rest."""
    kwh = np.sign(parts) * ((np.abs(parts) + PARTS_PER_KWH // 2) // PARTS_PER_KWH)
    return kwh, Fine(parts - kwh * PARTS_PER_KWH)


def multiply_parts(parts: int, multiplier_ppm: int) -> int:
    """For showing, so to the nine decimals of `to_exact_mwh`: figures that are shown then add up as shown."""
    step = PARTS_PER_KWH // 10**6
    return divide_rounding(parts * multiplier_ppm, 10**6 * step) * step


def to_exact_mwh(parts: int) -> Decimal:
    """With three decimals, or as many as it needs, up to nine."""
    units, places = divide_rounding(parts, PARTS_PER_KWH // 10**6), EXACT_MWH_PLACES
    while places > MWH_PLACES and units % 10 == 0:
        units, places = units // 10, places - 1
    return from_units(units, places)


def show_exact_mwh(parts: int) -> str:
    return f"{to_exact_mwh(parts):,f}".replace("-", "−")


def _choose(hours: Bools, chosen: Ints | None, other: Ints | None) -> Ints | None:
    if chosen is None and other is None:
        return None
    return np.where(hours, 0 if chosen is None else chosen, 0 if other is None else other)


def _digest(array: Ints | None) -> str:
    return "" if array is None else hashlib.sha256(array.astype("<i8").tobytes()).hexdigest()
