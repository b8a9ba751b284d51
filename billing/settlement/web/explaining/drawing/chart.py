"""A resource's deviation against its bands, above its price and penalties, for a month or a day."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from billing.settlement.queries.explaining.resource import ResourceHour
from billing.settlement.queries.lines import name_portion
from billing.settlement.web.explaining.drawing.scales import Scale, Tick, percent
from customers.values.dates import show_day
from customers.values.units import MONEY_PLACES, MWH_PLACES, PRICE_PLACES, show_money, show_mwh, show_price

TITLE_HEIGHT, PANEL_GAP, AXIS_HEIGHT = 26, 16, 38
LONGEST_DAY = 25


@dataclass(frozen=True)
class Shape:
    css: str
    path: str


@dataclass(frozen=True)
class Panel:
    title: str
    top: int
    height: int
    zero: str
    ticks: list[Tick]
    shapes: list[Shape]


@dataclass(frozen=True)
class HourColumn:
    x: str
    address: str
    tip: str
    chosen: bool


@dataclass(frozen=True)
class DeviationChart:
    width: int  # in hours
    column_width: str
    panels: list[Panel]
    columns: list[HourColumn]
    ticks: list[Tick]
    axis_title: str
    legend: list[tuple[str, str]]  # class and words
    bottom: int
    label: str = "Deviation against the bands, price and penalty, by hour"

    @property
    def height(self) -> int:
        return self.bottom + (AXIS_HEIGHT if self.axis_title else AXIS_HEIGHT // 2)

    @property
    def column_height(self) -> int:
        return self.bottom - TITLE_HEIGHT

    @property
    def is_day(self) -> bool:
        return self.width <= LONGEST_DAY


def draw_chart(
    hours: Sequence[ResourceHour], address: Callable[[int], str], *, chosen: int | None = None
) -> DeviationChart:
    """`address` gives a position's page."""
    drawing = _Drawing(hours)
    panels = [drawing.deviation(), drawing.price(), drawing.penalty()]
    return DeviationChart(
        width=drawing.width,
        column_width=percent(1, drawing.width),
        panels=panels,
        columns=[
            HourColumn(percent(x, drawing.width), address(hour.position), _tip(hour), hour.position == chosen)
            for x, hour in drawing.placed
        ],
        ticks=list(drawing.time_ticks()),
        axis_title=f"Hour ending, {show_day(hours[0].date)}" if drawing.is_day else f"Day of {hours[0].date:%B %Y}",
        legend=list(_legend({shape.css for shape in panels[0].shapes})),
        bottom=panels[-1].top + panels[-1].height,
    )


class _Drawing:
    def __init__(self, hours: Sequence[ResourceHour]) -> None:
        self.hours = hours
        self.placed = [(hour.position - hours[0].position, hour) for hour in hours]
        self.width = self.placed[-1][0] + 1
        self.is_day = hours[0].date == hours[-1].date
        self._top = TITLE_HEIGHT

    def deviation(self) -> Panel:
        # Band 1 always shows whole. Wider limits are cut off, so that they cannot flatten the bars.
        inner = max((hour.limits_kwh[0] or 0 for hour in self.hours if hour.limits_kwh), default=0)
        deviations = [kwh for hour in self.hours for kwh in (hour.deviation_kwh, *(each.kwh for each in hour.portions))]
        low, high = min(-inner, *deviations), max(inner, *deviations)
        scale = Scale.spanning(low, high, least=1000, height=220, steps=8)
        zones: dict[str, list[str]] = defaultdict(list)
        bars: dict[str, list[str]] = defaultdict(list)
        for x, hour in self.placed:
            for number, limit in enumerate(hour.limits_kwh, 1):
                reach = max(scale.high, -scale.low) if limit is None else limit
                zones[f"zone{number}"].append(box(x, 1, scale.y(reach), scale.y(-reach)))
            reached = 0
            # Bands start from zero, to line up with their limits; what is settled apart sits beyond them.
            for portion in sorted(hour.portions, key=lambda portion: not portion.name.startswith("band")):
                # Instructed and uninstructed energy can lie on opposite sides of zero.
                reached *= reached * portion.kwh > 0
                css = portion.label.lower() if portion.by_interval else portion.name
                bars[css].append(self._bar(x, scale, reached, reached + portion.kwh))
                reached += portion.kwh
            if hour.has_event:
                bars["event"].append(box(x, 1, 0, 5))
            if hour.estimated:
                bars["estimate"].append(box(x, 1, scale.height - 5, scale.height))
        layers = [*sorted(zones.items(), reverse=True), *sorted(bars.items())]
        shapes = [Shape(css, "".join(parts)) for css, parts in layers]
        return self._panel("Deviation, MWh (long +, short −)", scale, scale.ticks(MWH_PLACES), shapes)

    def price(self) -> Panel:
        prices = [hour.price for hour in self.hours]
        scale = Scale.spanning(min(prices), max(prices), least=10**PRICE_PLACES, height=80, steps=4)
        steps, after = [], None
        for x, hour in self.placed:
            steps.append(f"{'V' if x == after else f'M{x} '}{scale.y(hour.price):g}h1")
            after = x + 1
        return self._panel("Price, $/MWh", scale, scale.ticks(PRICE_PLACES, "$"), [Shape("price", "".join(steps))])

    def penalty(self) -> Panel:
        worst = max(hour.penalty_cents for hour in self.hours)
        scale = Scale.spanning(0, worst, least=100, height=70 if worst else 24, steps=4 if worst else 1)
        bars = [self._bar(x, scale, 0, hour.penalty_cents) for x, hour in self.placed if hour.penalty_cents]
        title = "Penalty, $" if worst else "Penalty, $ (none)"
        return self._panel(title, scale, scale.ticks(MONEY_PLACES, "$"), [Shape("penalty", "".join(bars))])

    def time_ticks(self) -> Iterator[Tick]:
        days = 1 if self.width <= 12 * 24 else 3
        for x, hour in self.placed:
            if self.is_day and hour.hour_ending[2:] in ("01", "04", "08", "12", "16", "20", "24"):
                yield Tick(percent(x + 0.5, self.width), hour.hour_ending[2:])
            elif not self.is_day and hour.hour_ending == "HE13" and (hour.date - self.hours[0].date).days % days == 0:
                yield Tick(percent(x, self.width), str(hour.date.day))

    def _bar(self, x: int, scale: Scale, start: int, end: int) -> str:
        gap = 0.15 if self.is_day else 0
        return box(x + gap, 1 - 2 * gap, scale.y(start), scale.y(end))

    def _panel(self, title: str, scale: Scale, ticks: list[Tick], shapes: list[Shape]) -> Panel:
        panel = Panel(title, self._top, scale.height, f"{scale.y(0):g}", ticks, shapes)
        self._top += scale.height + PANEL_GAP + TITLE_HEIGHT
        return panel


def box(x: float, width: float, y1: float, y2: float) -> str:
    return f"M{x:g} {y1:g}h{width:g}V{y2:g}h-{width:g}z"


def _tip(hour: ResourceHour) -> str:
    side = "long" if hour.deviation_kwh > 0 else "short"
    deviation = f"{show_mwh(abs(hour.deviation_kwh))} MWh {side}" if hour.deviation_kwh else "no deviation"
    money = f"{show_money(hour.amount_cents)}, penalty {show_money(hour.penalty_cents)}"
    return f"{show_day(hour.date)} {hour.hour_ending}: {deviation} at {show_price(hour.price)}; {money}"


def _legend(used: set[str]) -> Iterator[tuple[str, str]]:
    marks = {"event": "Event", "estimate": "Estimated"}
    zones = {css: f"Band {css.removeprefix('zone')} range" for css in sorted(used) if css.startswith("zone")}
    yield from ((css, name_portion(css)) for css in sorted(used - marks.keys() - zones.keys()))
    yield from zones.items()
    yield from ((css, words) for css, words in marks.items() if css in used)
