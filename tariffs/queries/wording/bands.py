from dataclasses import dataclass
from decimal import Decimal

from tariffs.engine.definition import Band, Definition, Limit, Rate

PRICES = {
    "hour": "the price",
    "month_high": "the month's high in its class",
    "month_low": "the month's low in its class",
    "day_high": "the day's high in its class",
    "day_low": "the day's low in its class",
}
EXEMPT = {"intermittent": "intermittent resources", "wind": "wind", "testing": "resources in testing"}


@dataclass(frozen=True)
class BandRow:
    number: int
    band: Band
    reach: str
    exceptions: list[str]
    short: str
    long: str


def show_number(number: Decimal) -> str:
    return f"{number.normalize():,f}"


def limit_parts(limit: Limit) -> list[str]:
    parts = [f"{show_number(limit.percent)}%"] if limit.percent else []
    return [*parts, f"{show_number(limit.floor_mw)} MW"] if limit.floor_mw or not parts else parts


def describe_limit(limit: Limit | str) -> str:
    if not isinstance(limit, Limit):
        return "the agreement's bandwidth"
    parts = limit_parts(limit)
    return parts[0] if len(parts) == 1 else f"the greater of {parts[0]} and {parts[1]}"


def describe_rate(rate: Rate) -> str:
    if rate.settle == "account":
        return "To the energy account"
    if rate.settle == "lost":
        return "Lost; the customer pays any cost of disposal"
    variants = (("off-peak", rate.off_peak_percent), ("if intermittent", rate.intermittent_percent))
    others = [f"; {show_number(percent)}% {when}" for when, percent in variants if percent is not None]
    others += [] if rate.floor_price is None else [f"; at least ${show_number(rate.floor_price)}/MWh"]
    return f"{show_number(rate.percent)}% of {PRICES[rate.price]}{''.join(others)}"


def band_rows(definition: Definition) -> list[BandRow]:
    rows = []
    for number, band in enumerate(definition.bands, 1):
        beyond = f"Beyond band {number - 1}" if number > 1 else "Any deviation"
        reach = f"Up to {describe_limit(band.limit)}" if band.limit else beyond
        exceptions = ["Less what the market instructed, by interval."] if definition.by_interval else []
        if band.intermittent_limit:
            exceptions.append(f"If intermittent, up to {describe_limit(band.intermittent_limit)}.")
        if band.exempt:
            who = " or ".join(EXEMPT[kind] for kind in band.exempt)
            clause = f" ({band.exemption_clause})" if band.exemption_clause else ""
            exceptions.append(f"Not for {who}, whose band {number - 1} has no limit{clause}.")
        rows.append(BandRow(number, band, reach, exceptions, describe_rate(band.short), describe_rate(band.long)))
    return rows
