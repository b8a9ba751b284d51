"""A customer's hourly detail in a run, for CSV and XLSX files."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

import numpy as np

from billing.settlement.models import Line, Run
from billing.settlement.queries.explaining.stored import StoredService, read_services
from billing.settlement.queries.host.explaining import explain_share
from customers.values.units import RATE_PERCENT_PLACES, from_units, to_dollars, to_mwh, to_price
from tariffs.engine.results import Flag

Cell = str | Decimal | None

NOTES = {
    Flag.DIRECTIVE: "directive",
    Flag.INTENTIONAL: "intentional deviation",
    Flag.NO_CREDIT: "no credit when long",
    Flag.TESTING: "in testing",
}
# Each column's heading, the field that it shows, and how that is scaled. Text has no scale.
_COLUMNS = {
    "hour_start": ("hour_start", None),
    "date": ("date", None),
    "hour_ending": ("hour_ending", None),
    "resource": ("resource", None),
    "tariff": ("tariff", None),
    "class": ("peak_class", None),
    "scheduled_mwh": ("scheduled_kwh", to_mwh),
    "actual_mwh": ("actual_kwh", to_mwh),
    "return_mwh": ("return_kwh", to_mwh),
    "deviation_mwh": ("deviation_kwh", to_mwh),
    "hour_price": ("hour_price", to_price),
    "item": ("item", None),
    "direction": ("direction", None),
    "settled": ("settle", None),
    "portion_mwh": ("kwh", to_mwh),
    "price": ("price", to_price),
    "percent": ("percent_bp", lambda bp: from_units(bp, RATE_PERCENT_PLACES)),
    "amount": ("amount_cents", to_dollars),
    "penalty": ("penalty_cents", to_dollars),
    "banked_mwh": ("banked_kwh", to_mwh),
    "pool": ("pool_cents", to_dollars),
    "weight_mwh": ("weight_kwh", to_mwh),
    "total_weight_mwh": ("total_weight_kwh", to_mwh),
    "clause": ("clause", None),
    "estimated": ("estimated", None),
    "events": ("events", None),
}
DETAIL_HEADINGS = tuple(_COLUMNS)


@dataclass(frozen=True)
class DetailRow:
    """A portion of a resource's hour, its waiver, a pool credit or a host charge. None is a blank, not zero.

    A resource's inputs are on the first row of its hour only, so that every energy column can be summed.
    """

    position: int
    hour_start: str
    date: str
    hour_ending: str
    item: str = ""  # a portion, waiver, pool_credit or host:CODE; blank in an hour with no deviation
    resource: str = ""
    tariff: str = ""
    peak_class: str = ""
    scheduled_kwh: int | None = None
    actual_kwh: int | None = None
    return_kwh: int | None = None
    deviation_kwh: int | None = None
    hour_price: int | None = None
    direction: str = ""
    settle: str = ""
    kwh: int | None = None
    price: int | None = None
    percent_bp: int | None = None
    amount_cents: int = 0
    penalty_cents: int = 0
    banked_kwh: int | None = None
    pool_cents: int | None = None
    weight_kwh: int | None = None
    total_weight_kwh: int | None = None
    clause: str = ""
    estimated: str = ""
    events: str = ""
    by_interval: bool = False

    def cells(self) -> list[Cell]:
        """Under DETAIL_HEADINGS: text, or a Decimal in MWh, dollars or percent."""
        values = [(getattr(self, name), scale) for name, scale in _COLUMNS.values()]
        return [value if scale is None or value is None else scale(value) for value, scale in values]


def detail_rows(run: Run, customer_id: int) -> Iterator[DetailRow]:
    """Every settled hour of each resource, then the pool credits, then the shares of host charges.

    The amounts add up to the draft's total, less its cash-outs and the adjustments that staff entered.
    """
    hours = run.hours
    blanks = [
        DetailRow(position, hours.stamp(position), f"{hours.local(position):%Y-%m-%d}", hours.hour_ending(position))
        for position in range(run.manifest.hour_count)
    ]
    for service in read_services(run, customer=customer_id):
        waiver_clause = run.manifest.tariffs[service.result.tariff.code].definition.offset_clause or ""
        for position in service.positions:
            yield from _hour_rows(service, blanks[position], waiver_clause)
    yield from _pool_rows(run, customer_id, blanks)
    yield from _host_rows(run, customer_id, blanks)


def _hour_rows(service: StoredService, blank: DetailRow, waiver_clause: str) -> list[DetailRow]:
    position = blank.position
    flags = service.at("flags", position)
    shared: dict[str, Any] = {
        **vars(blank),
        "resource": service.result.resource.code,
        "tariff": service.result.tariff.code,
        "peak_class": "on_peak" if service.card.on_peak[position] else "off_peak",
        "hour_price": int(service.price[position]),
        "estimated": "; ".join(service.estimates_at(position)),
        "events": "; ".join(note for flag, note in NOTES.items() if flags & flag.value),
    }
    items: list[dict[str, Any]] = [
        {name: value for name, value in vars(portion).items() if name in shared}
        | {"item": portion.name, "by_interval": portion.by_interval}
        for portion in service.portions_at(position)
    ] or [{}]
    if waived := service.at("waived_cents", position):
        items.append({"item": "waiver", "amount_cents": -waived, "penalty_cents": -waived, "clause": waiver_clause})
    for name in ("scheduled_kwh", "actual_kwh", "return_kwh", "deviation_kwh"):
        items[0][name] = service.at(name, position)
    return [DetailRow(**shared | item) for item in items]


def _pool_rows(run: Run, customer_id: int, blanks: list[DetailRow]) -> Iterator[DetailRow]:
    credit = run.credits.filter(customer=customer_id).exclude(credit_cents=0).first()
    if credit is None:
        return
    clause = run.lines.get(customer=customer_id, kind=Line.Kind.POOL).clause
    own, pool = dict(credit.hours), dict(run.pool.hours)
    for position in np.flatnonzero(own["credit_cents"]).tolist():
        yield replace(
            blanks[position],
            item="pool_credit",
            amount_cents=int(own["credit_cents"][position]),
            pool_cents=int(pool["pool_cents"][position]),
            weight_kwh=int(own["weight_kwh"][position]),
            total_weight_kwh=int(pool["total_weight_kwh"][position]),
            clause=clause,
        )


def _host_rows(run: Run, customer_id: int, blanks: list[DetailRow]) -> Iterator[DetailRow]:
    """Each is in the first hour of its span. The host's sum stands where a pool would."""
    for line in run.lines.filter(customer=customer_id, kind=Line.Kind.HOST) if run.manifest.host_codes else ():
        for span in explain_share(line).spans:
            yield replace(
                blanks[span.hours.start],
                item=f"host:{line.item}",
                resource=span.resource,
                amount_cents=span.amount_cents,
                pool_cents=span.host_cents,
                weight_kwh=span.weight_kwh,
                total_weight_kwh=span.total_weight_kwh,
                clause=line.clause,
                events=f"span of {len(span.hours)} hours" if len(span.hours) > 1 else "",
            )
