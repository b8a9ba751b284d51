"""A streak among the hours around it, against the limit of a test that it fails."""

from billing.settlement.queries.deviations.streaks import Proposed
from billing.settlement.web.explaining.drawing.chart import TITLE_HEIGHT, DeviationChart, Panel, Shape, box
from billing.settlement.web.explaining.drawing.scales import Scale, Tick, percent
from customers.values.months import MonthHours
from customers.values.units import MWH_PLACES
from tariffs.engine.bands import limit_kwh
from tariffs.queries.wording.bands import describe_limit

HEIGHT, MOST_TICKS = 96, 6


def draw_streak(streak: Proposed, hours: MonthHours) -> DeviationChart:
    test = max(streak.proposal.streaks, key=lambda each: len(each.hours)).test
    deviations, limits = streak.tested.undirected_kwh.tolist(), limit_kwh(streak.tested.base_kwh, test).tolist()
    scale = Scale.spanning(min(deviations), max(deviations), least=10**MWH_PLACES, height=HEIGHT, steps=4)
    paths = dict.fromkeys(("zone1", "scheduled", "intentional"), "")
    for x, (position, kwh, limit) in enumerate(zip(streak.around, deviations, limits, strict=True)):
        paths["zone1"] += box(x, 1, scale.y(limit), scale.y(-limit))
        paths["intentional" if position in streak.hours else "scheduled"] += box(x + 0.1, 0.8, scale.y(0), scale.y(kwh))
    title, width = "Deviation, MWh (long +, short −)", len(streak.around)
    shapes = [Shape(css, path) for css, path in paths.items()]
    step = next(every for every in (6, 12, 24, 48, 96, 192) if width <= every * MOST_TICKS)
    starts = [(x, hours.local(position)) for x, position in enumerate(streak.around)]
    ticks = [
        Tick(percent(x, width), f"{start:%H:%M}" if start.hour else f"{start:%b} {start.day}")
        for x, start in starts
        if (24 * start.day + start.hour) % step == 0
    ]
    return DeviationChart(
        width=width,
        column_width=percent(1, width),
        panels=[Panel(title, TITLE_HEIGHT, HEIGHT, f"{scale.y(0):g}", scale.ticks(MWH_PLACES), shapes)],
        columns=[],
        ticks=ticks,
        axis_title="",
        legend=[("intentional", "Proposed"), ("scheduled", "Other hours"), ("zone1", f"Within {describe_limit(test)}")],
        bottom=TITLE_HEIGHT + HEIGHT,
        label=f"The deviation of {streak.resource} in and around the streak",
    )
