"""One hour's twelve intervals: its power, its two prices, and its amounts."""

from collections.abc import Sequence

from billing.settlement.queries.explaining.intervals import Interval
from billing.settlement.web.explaining.drawing.chart import (
    PANEL_GAP,
    TITLE_HEIGHT,
    DeviationChart,
    HourColumn,
    Panel,
    Shape,
    box,
)
from billing.settlement.web.explaining.drawing.scales import Scale, Tick, percent
from customers.values.units import MONEY_PLACES, MWH_PLACES, PRICE_PLACES, show_mwh, show_price, to_units

LEGEND = [
    ("scheduled", "Scheduled"),
    ("instructed", "Market schedule: instructed"),
    ("uninstructed", "Metered: uninstructed"),
]


def draw_intervals(intervals: Sequence[Interval]) -> DeviationChart:
    power = {
        "scheduled": [each.scheduled_kw for each in intervals],
        "instructed": [each.market_kw for each in intervals],
        "uninstructed": [each.actual_kw for each in intervals],
    }
    prices = {
        "instructed": [each.instructed_price for each in intervals],
        "uninstructed": [each.price for each in intervals],
    }
    cents = {
        "instructed": [to_units(each.instructed_dollars, MONEY_PLACES) for each in intervals],
        "uninstructed": [to_units(each.uninstructed_dollars, MONEY_PLACES) for each in intervals],
    }
    panels, top = [], TITLE_HEIGHT
    for title, series, places, unit, height in (
        ("Power, MW", power, MWH_PLACES, "", 150),
        ("Price, $/MWh", prices, PRICE_PLACES, "$", 80),
        ("Amount, $ (charge +, credit −)", cents, MONEY_PLACES, "$", 80),
    ):
        values = [value for own in series.values() for value in own]
        spanning = Scale.around if series is power else Scale.spanning
        scale = spanning(min(values), max(values), least=10**places, height=height, steps=5 if series is power else 4)
        draw = _bars if series is cents else _steps
        shapes = [draw(css, own, scale) for css, own in series.items()]
        panels.append(Panel(title, top, height, f"{scale.y(0):g}", scale.ticks(places, unit), shapes))
        top += height + PANEL_GAP + TITLE_HEIGHT
    count = len(intervals)
    return DeviationChart(
        width=count,
        column_width=percent(1, count),
        panels=panels,
        columns=[
            HourColumn(percent(x, count), f"#interval-{x + 1}", _tip(each), False) for x, each in enumerate(intervals)
        ],
        ticks=[Tick(percent(x, count), each.clock) for x, each in enumerate(intervals) if x % 3 == 0],
        axis_title="Five-minute intervals",
        legend=LEGEND,
        bottom=panels[-1].top + panels[-1].height,
        label="Power, prices and amounts, by interval. The table has the same figures.",
    )


def _steps(css: str, values: list[int], scale: Scale) -> Shape:
    return Shape(f"{css} ex-line", "M0 " + "V".join(f"{scale.y(value):g}h1" for value in values))


def _bars(css: str, values: list[int], scale: Scale) -> Shape:
    offset = 0.15 if css == "instructed" else 0.5
    return Shape(css, "".join(box(x + offset, 0.35, scale.y(0), scale.y(value)) for x, value in enumerate(values)))


def _tip(interval: Interval) -> str:
    instructed = f"{show_mwh(interval.instructed_kw)} MW instructed at {show_price(interval.instructed_price)}"
    uninstructed = f"{show_mwh(interval.uninstructed_kw)} MW uninstructed at {show_price(interval.price)}"
    return f"{interval.clock}: {instructed}; {uninstructed}"
