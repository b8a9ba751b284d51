"""The geometry of the bands' picture: a column for each band and direction, as tall as its percent."""

from dataclasses import dataclass
from decimal import Decimal

from tariffs.engine.definition import HUNDRED, Definition, Limit, Rate
from tariffs.queries.wording.bands import limit_parts, show_number

WIDTH, MARGIN, BASELINE, TALLEST = 960, 50, 190, 130
SOURCES = {f"{period}_{end}": f"of {period} {end}" for period in ("month", "day") for end in ("high", "low")}


@dataclass(frozen=True)
class RateBar:
    x: int
    top: int
    height: int
    centre: int
    band: int
    shade: str
    label: str
    notes: list[str]


@dataclass(frozen=True)
class Picture:
    width: int
    column_width: int
    centre: int
    par_y: int
    columns: list[RateBar]
    ticks: list[tuple[int, list[str]]]


def draw_bands(definition: Definition) -> Picture:
    count = len(definition.bands)
    step = max((WIDTH - 2 * MARGIN) // (2 * count), 90)
    centre = MARGIN + count * step
    rates = [rate for band in definition.bands for rate in (band.short, band.long)]
    highest = max([HUNDRED, *(rate.percent for rate in rates if rate.settle == "cash")])
    columns, ticks = [], [(centre, ["0"])]
    for number, band in enumerate(definition.bands, 1):
        for rate, x in ((band.short, centre - number * step), (band.long, centre + (number - 1) * step)):
            percent = {"cash": rate.percent, "account": HUNDRED, "lost": Decimal(0)}[rate.settle]
            height = max(int(percent * TALLEST / highest), 2)
            shade = f"band{min(number, 4)}" if rate.settle == "cash" else rate.settle
            label = f"{show_number(rate.percent)}%" if rate.settle == "cash" else rate.settle.capitalize()
            columns.append(RateBar(x, BASELINE - height, height, x + step // 2, number, shade, label, _notes(rate)))
        if band.limit:
            words = limit_parts(band.limit) if isinstance(band.limit, Limit) else ["bandwidth"]
            words[1:] = [f"at least {word}" for word in words[1:]]
            ticks += [(centre - number * step, words), (centre + number * step, words)]
    return Picture(2 * centre, step, centre, BASELINE - int(100 * TALLEST / highest), columns, ticks)


def _notes(rate: Rate) -> list[str]:
    if rate.settle != "cash":
        return []
    variants = (("off-peak", rate.off_peak_percent), ("intermittent", rate.intermittent_percent))
    notes = [f"{when} {show_number(percent)}%" for when, percent in variants if percent is not None]
    notes += [] if rate.floor_price is None else [f"at least ${show_number(rate.floor_price)}"]
    return [SOURCES[rate.price], *notes] if rate.price in SOURCES else notes
