"""Axes with round ticks."""

from dataclasses import dataclass
from itertools import count

from customers.values.units import from_units


@dataclass(frozen=True)
class Tick:
    at: str
    text: str


@dataclass(frozen=True)
class Scale:
    """Maps stored integers from `low` to `high` onto a panel's height in pixels."""

    low: int
    high: int
    step: int
    height: int

    @classmethod
    def spanning(cls, low: int, high: int, *, least: int, height: int, steps: int) -> "Scale":
        """Holds zero, spans at least `least`, and leaves a little room beyond the data."""
        low, high = min(low, 0) * 27 // 25, max(high, 0) * 27 // 25
        return cls._stepped(low, max(high, low + least), height, steps)

    @classmethod
    def around(cls, low: int, high: int, *, least: int, height: int, steps: int) -> "Scale":
        """For lines whose differences matter more than their size. It need not hold zero."""
        margin = max((high - low) // 8, least)
        return cls._stepped(low - margin, high + margin, height, steps)

    @classmethod
    def _stepped(cls, low: int, high: int, height: int, steps: int) -> "Scale":
        sizes = (digit * 10**power for power in count() for digit in (1, 2, 5))
        step = next(size for size in sizes if size * steps >= high - low)
        return cls(low, high, step, height)

    def y(self, value: int) -> float:
        clipped = min(max(value, self.low), self.high)
        return round((self.high - clipped) * self.height / (self.high - self.low), 1)

    def ticks(self, places: int, unit: str = "") -> list[Tick]:
        return [
            Tick(f"{self.y(value):g}", _brief(value, places, unit))
            for value in range(-(-self.low // self.step) * self.step, self.high + 1, self.step)
        ]


def percent(part: float, whole: float) -> str:
    return f"{100 * part / whole:.3f}%"


def _brief(value: int, places: int, unit: str) -> str:
    size = from_units(abs(value), places)
    power, suffix = (6, "M") if size >= 10**6 else (3, "k") if size >= 10**3 else (0, "")
    return f"{'−' if value < 0 else ''}{unit}{size.scaleb(-power).normalize():f}{suffix}"
