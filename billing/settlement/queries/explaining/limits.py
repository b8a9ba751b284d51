"""An hour's stored band limits, and in words how the tariff reaches each."""

from dataclasses import dataclass
from itertools import pairwise

from billing.settlement.manifest import FrozenService
from billing.settlement.queries.explaining.stored import WorkedHours
from customers.values.units import LIMIT_PERCENT_PLACES, MWH_PLACES, from_units, show_mwh, to_mwh, to_units
from tariffs.engine.definition import Band, Definition, Limit
from tariffs.queries.wording.bands import show_number


@dataclass(frozen=True)
class BandLimit:
    band: int
    kwh: int | None  # None if the resource is exempt from the next band
    working: str
    clause: str = ""


def explain_limits(
    service: WorkedHours, definition: Definition, terms: FrozenService, position: int
) -> list[BandLimit]:
    base_kwh = abs(service.at("scheduled_kwh" if definition.base == "schedule" else "actual_kwh", position))
    base = f"the {show_mwh(base_kwh)} MWh {'scheduled' if definition.base == 'schedule' else 'metered'}"
    limits: list[BandLimit] = []
    for number, (kwh, (band, above)) in enumerate(
        zip(service.limits_at(position), pairwise(definition.bands), strict=True), 1
    ):
        if kwh is None:
            working = f"Band {number + 1} does not apply to {_exempt_as(above, terms)}."
            limits.append(BandLimit(number, None, working, above.exemption_clause or ""))
            break
        rule, whose = _rule(band, terms)
        working = f"{whose} greater of {show_number(rule.percent)}% of {base} and {show_number(rule.floor_mw)} MW"
        if limits and kwh == limits[-1].kwh:
            working += f"; it is never below band {number - 1}'s, so this band is empty."
        elif kwh == to_units(rule.floor_mw, MWH_PLACES):
            working += f": here the {show_number(rule.floor_mw)} MW."
        else:
            working += f": here the {show_number(rule.percent)}%."
        limits.append(BandLimit(number, kwh, working))
    return limits


def describe_limit(limit: Limit) -> str:
    return f"the greater of {show_number(limit.percent)}% and {show_number(limit.floor_mw)} MW"


def _rule(band: Band, terms: FrozenService) -> tuple[Limit, str]:
    if terms.intermittent and band.intermittent_limit:
        return band.intermittent_limit, "For an intermittent resource, the"
    if isinstance(band.limit, Limit):
        return band.limit, "The"
    percent = from_units(terms.bandwidth_ppm or 0, LIMIT_PERCENT_PLACES)
    return Limit(percent=percent, floor_mw=to_mwh(terms.bandwidth_kw or 0)), "By the agreement, the"


def _exempt_as(band: Band, terms: FrozenService) -> str:
    if terms.intermittent and "intermittent" in band.exempt:
        return "an intermittent resource"
    return "a wind resource" if terms.technology == "wind" and "wind" in band.exempt else "a resource in testing"
