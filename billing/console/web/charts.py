"""Bar charts of money by month. Only their geometry is in floats."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from billing.console.queries.overviews.year import Settled
from billing.settlement.web.explaining.drawing.scales import Scale, Tick
from customers.values.units import MONEY_PLACES, show_money

WIDTH, HEIGHT, AXIS = 470, 150, 50
STEP = (WIDTH - AXIS) // 12


class Bar(NamedTuple):
    x: float
    y: float
    width: float
    height: float
    series: int


class Column(NamedTuple):
    settled: Settled
    x: int
    centre: int
    name: str
    year: str
    words: str
    bars: list[Bar]
    url: str


@dataclass(frozen=True)
class Chart:
    names: list[str]
    columns: list[Column]
    ticks: list[Tick]
    zero: float

    @property
    def has_draft(self) -> bool:
        return any(column.settled.is_draft and column.bars for column in self.columns)


def draw_months(year: Sequence[Settled], series: Mapping[str, Sequence[int | None]], urls: Sequence[str]) -> Chart:
    """A month with no figure has no bar, and one of zero has a hairline."""
    known = [0, *(cents for values in series.values() for cents in values if cents is not None)]
    scale = Scale.spanning(min(known), max(known), least=10_000, height=HEIGHT, steps=5)
    zero, width, columns = scale.y(0), (STEP - 9) / len(series), []
    for index, (settled, url) in enumerate(zip(year, urls, strict=True)):
        left, day = AXIS + index * STEP, settled.month.first_date
        own = {name: cents for name, values in series.items() if (cents := values[index]) is not None}
        bars = [
            Bar(round(left + 4.5 + n * width, 1), min(y, zero), round(width, 1), round(max(abs(y - zero), 1), 1), n)
            for n, name in enumerate(series)
            if name in own
            for y in [scale.y(own[name])]
        ]
        figures = ", ".join(f"{name.lower()} {show_money(cents)}" for name, cents in own.items()) or "no figures"
        words = f"{settled.month.label}{' (draft)' * settled.is_draft}: {figures}"
        under = str(day.year) if index == 0 or day.month == 1 else ""
        columns.append(Column(settled, left, left + STEP // 2, f"{day:%b}", under, words, bars, url if own else ""))
    return Chart(list(series), columns, scale.ticks(MONEY_PLACES, "$"), zero)
