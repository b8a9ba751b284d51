"""A month of hourly values as the parts of an SVG. Floats here are only coordinates."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from billing.intake.queries.validation.inspecting import find_day_starts
from customers.values.months import MonthHours, stretches
from customers.values.units import MWH_PLACES, PRICE_PLACES, Bools, Ints, from_units

LEFT, RIGHT, TOP, BOTTOM = 64, 992, 10, 210


class Curve(NamedTuple):
    style: str
    title: str
    values: Ints
    known: Bools


class Shading(NamedTuple):
    style: str
    title: str
    hours: Bools


@dataclass(frozen=True)
class SeriesChart:
    unit: str
    month: str
    lines: list[tuple[str, str, str]]  # style, title, path
    bands: list[tuple[str, str, str]]
    value_ticks: list[tuple[str, str]]  # coordinate, label
    day_ticks: list[tuple[str, int]]


def draw_chart(hours: MonthHours, lines: Iterable[Curve], bands: Iterable[Shading], *, is_price: bool) -> SeriesChart:
    drawn = [line for line in lines if line.known.any()]
    extremes = [int(pick(line.values[line.known])) for line in drawn for pick in (np.min, np.max)]
    places = PRICE_PLACES if is_price else MWH_PLACES
    ticks = _choose_ticks(min([0, *extremes]), max([0, *extremes]) or 10**places)

    def x(position: float) -> str:
        return f"{LEFT + (RIGHT - LEFT) * position / hours.count:.1f}"

    def y(value: int) -> str:
        return f"{BOTTOM - (BOTTOM - TOP) * (int(value) - ticks[0]) / (ticks[-1] - ticks[0]):.1f}"

    def trace(line: Curve) -> str:
        # The closing h0 makes a lone hour a dot.
        runs = (" ".join(f"{x(hour + 0.5)},{y(line.values[hour])}" for hour in run) for run in stretches(line.known))
        return "".join(f"M{points}h0" for points in runs)

    def shade(band: Shading) -> str:
        return "".join(f"M{x(run.start)},{TOP}H{x(run.stop)}V{BOTTOM}H{x(run.start)}Z" for run in stretches(band.hours))

    return SeriesChart(
        unit="$/MWh" if is_price else "MWh",
        month=hours.month.label,
        lines=[(line.style, line.title, trace(line)) for line in drawn],
        bands=[(band.style, band.title, shade(band)) for band in bands if band.hours.any()],
        value_ticks=[(y(tick), f"{from_units(tick, places).normalize():,f}".replace("-", "−")) for tick in ticks],
        day_ticks=[(x(start + 12), day) for day, start in enumerate(find_day_starts(hours).tolist(), 1)],
    )


def _choose_ticks(lowest: int, highest: int) -> range:
    step = next(n * 10**power for power in range(20) for n in (1, 2, 5) if n * 10**power * 5 >= highest - lowest)
    return range(lowest // step * step, -(-highest // step) * step + 1, step)
