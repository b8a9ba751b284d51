"""One hour's deviation laid along its band limits."""

from dataclasses import dataclass
from itertools import pairwise

from billing.settlement.queries.explaining.hour import HourExplanation
from billing.settlement.web.explaining.drawing.scales import Tick, percent
from customers.values.units import to_mwh
from tariffs.queries.wording.bands import show_number

# Labels closer than this part of the width would collide on a phone.
LABEL_GAP = 0.14


@dataclass(frozen=True)
class Segment:
    css: str
    label: str
    x: str
    width: str


@dataclass(frozen=True)
class Ruler:
    zones: list[Segment]
    portions: list[Segment]
    ticks: list[Tick]


def draw_ruler(hour: HourExplanation) -> Ruler:
    limits = [limit.kwh for limit in hour.limits if limit.kwh is not None]
    length = max(abs(hour.deviation_kwh) * 21 // 20, max(limits, default=0) * 5 // 4, 1)
    edges = [0, *limits, length]
    zones = [
        Segment(
            f"zone{number}" if number <= len(hour.limits) else "beyond",
            f"Band {number}" if end - start >= LABEL_GAP * length else "",
            percent(start, length),
            percent(end - start, length),
        )
        for number, (start, end) in enumerate(pairwise(edges), 1)
    ]
    portions, reached = [], 0
    for portion in sorted((each.portion for each in hour.portions), key=lambda each: not each.name.startswith("band")):
        size = abs(portion.kwh)
        portions.append(Segment(portion.name, portion.label, percent(reached, length), percent(size, length)))
        reached += size
    labelled = [0]
    for kwh in limits:
        if kwh - labelled[-1] >= LABEL_GAP * length / (2 if labelled == [0] else 1):
            labelled.append(kwh)
    return Ruler(zones, portions, [Tick(percent(kwh, length), show_number(to_mwh(kwh))) for kwh in labelled])
