"""One differing hour in words: its inputs side by side, why it differs, and how the tariff reaches its amount."""

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from billing.folders.queries.statements.causes import CAUSES
from billing.folders.queries.statements.findings import Compared, Step, WorkedHour
from billing.intake.reading.billed import NOUNS
from billing.settlement.manifest import FrozenService
from billing.settlement.queries.explaining.detail import NOTES
from billing.settlement.queries.explaining.limits import explain_limits
from billing.settlement.queries.explaining.stored import FreshCard, StoredPortion, WorkedHours
from customers.values.months import MonthHours
from customers.values.units import show_money, show_mwh, show_percent, show_price
from tariffs.engine.market import Market
from tariffs.engine.settle import Settled

# In a row of figures, an input that the statement does not give, or one of an hour out of service.
ABSENT = -(2**62)
SHOWN: dict[str, tuple[str, Callable[[int], str]]] = {
    "schedule": ("Scheduled", lambda kwh: f"{show_mwh(kwh)} MWh"),
    "meter": ("Metered", lambda kwh: f"{show_mwh(kwh)} MWh"),
    "price": ("Price", show_price),
}
SOURCES = {"disposal": "the cost of disposal", "intentional": "the rate for an intentional deviation"}


class Served(NamedTuple):
    """A service as it was recomputed, and its market on the statement's prices."""

    terms: FrozenService
    settled: Settled
    stated_market: Market


def work_hour(
    hours: MonthHours, customer: str, resource: str, row: Mapping[str, int], served: Served | None = None
) -> WorkedHour:
    """`row` has the hour's figures, under the names in `Differences.columns`. The working needs `served`."""
    position, inputs = row["position"], []
    for role, (label, show) in SHOWN.items():
        stated, own = ("" if row[key] == ABSENT else show(row[key]) for key in (f"stated_{role}", f"own_{role}"))
        inputs.append(Compared(label=label, stated=stated, own=own, differs=bool(stated and own) and stated != own))
    start, worked = hours.local(position), served and WorkedHours(served.settled.hours, FreshCard(served.settled))
    lead = _trace_price(hours, served, worked, position) if served and worked and row["price"] else ""
    return WorkedHour(
        customer=customer,
        resource=resource,
        position=position,
        label=hours.label(position),
        clock=f"{start:%H:%M} to {start.hour + 1:02}:00 {start:%Z}",
        billed_cents=row["billed"],
        recomputed_cents=row["recomputed"],
        cause_cents={cause: row[cause] for cause in CAUSES},
        is_served=row["own_schedule"] != ABSENT,
        inputs=inputs,
        lead=lead,
        reasons=list(_give_reasons(row, inputs, lead)),
        steps=list(_work(served, worked, position)) if served and worked else [],
    )


def _give_reasons(row: Mapping[str, int], inputs: list[Compared], lead: str) -> Iterator[str]:
    if row["own_schedule"] == ABSENT:
        yield "The resource was not in service in this hour, so nothing is due."
    elif row["arithmetic"] and not row["listed"]:
        yield "The statement has no row for this hour, which counts as billed at zero."
    elif row["arithmetic"]:
        due = show_money(row["billed"] - row["arithmetic"])
        basis = "On the statement's own inputs the" if any(each.stated for each in inputs) else "The"
        yield f"{basis} tariff gives {due}, not {show_money(row['billed'])}."
    for role, each in zip(SHOWN, inputs, strict=True):
        if row[role] and each.differs:
            yield f"The statement's {NOUNS[role]} is {each.stated}, not {each.own}."
        elif row[role] and role != "price":
            yield f"The statement's {NOUNS[role]} for another resource changes which penalty the offset rule waives."
        elif row[role] and not lead:
            yield "A price elsewhere in the statement moves a high, a low or an average, or the offset rule."
    yield from filter(None, [lead])


def _trace_price(hours: MonthHours, served: Served, worked: WorkedHours, position: int) -> str:
    """One wrong price can move a month's high, and with it every hour that takes that high."""
    rule, peak_class = served.settled.market.definition.intentional_short, "off-peak"
    if served.settled.market.on_peak[position]:
        peak_class = "on-peak"
    for portion in reversed(worked.portions_at(position)):
        own, stated = (market.side(portion.direction) for market in (served.settled.market, served.stated_market))
        source, by_class = portion.price_source, True
        if source == "intentional" and rule:
            source, by_class = f"{rule.period}_high", rule.high == "class"
        period, _, what = source.partition("_")
        if not what:
            continue
        was, now = (
            int((each.price if what == "average" else each.extreme(source, by_class=by_class))[position])
            for each in (own, stated)
        )
        if was == now:
            continue
        name = f"the {period}'s {f'{peak_class} ' * by_class}{what}"
        peers = own.peers(period, by_class=by_class)
        setters = (peers == peers[position]) & (stated.hourly_price != own.hourly_price) & (stated.hourly_price == now)
        if what != "average" and setters.any():
            when = hours.name(int(np.argmax(setters)))
            return (
                f"The statement's price of {show_price(now)} in {when} becomes {name}, in place of {show_price(was)}."
            )
        return f"On the statement's prices, {name} is {show_price(now)}, not {show_price(was)}."
    return ""


def _work(served: Served, hours: WorkedHours, position: int) -> Iterator[Step]:
    definition = served.settled.market.definition
    actual, scheduled = (show_mwh(hours.at(name, position)) for name in ("actual_kwh", "scheduled_kwh"))
    terms = [f"{actual} metered", f"{scheduled} scheduled"][:: 1 if definition.applies_to == "generator" else -1]
    terms += [f"{show_mwh(kwh)} returned"] if (kwh := hours.at("return_kwh", position)) else []
    events = ", ".join(note for flag, note in NOTES.items() if flag in hours.flags_at(position))
    sided = _sided(hours.at("deviation_kwh", position))
    yield Step(label="Deviation", working=f"{' − '.join(terms)} = {sided}" + (f" ({events})" if events else ""))
    portions = hours.portions_at(position)
    for limit in explain_limits(hours, definition, served.terms, position) if portions else ():
        reach = "" if limit.kwh is None else f"{show_mwh(limit.kwh)} MWh. "
        yield Step(label=f"Band {limit.band} limit", working=reach + limit.working, clause=limit.clause)
    for portion in portions:
        yield Step(label=portion.label, working=_price(portion), cents=portion.amount_cents, clause=portion.clause)
    if waived := hours.at("waived_cents", position):
        working = "The penalty is waived, as load and generation offset each other"
        yield Step(label="Offset", working=working, cents=-waived, clause=definition.offset_clause or "")


def _sided(kwh: int) -> str:
    return f"{show_mwh(abs(kwh))} MWh {'long' if kwh > 0 else 'short'}" if kwh else "no deviation"


def _price(portion: StoredPortion) -> str:
    energy = _sided(portion.kwh)
    if portion.credit_withheld:
        return f"{energy}, which earns no credit in this hour"
    if portion.price is None:
        return f"{energy}, {'priced by interval' if portion.by_interval else 'to the energy account'}"
    period, _, what = portion.price_source.partition("_")
    source = f"the {period}'s {what} for its class" if what else SOURCES.get(period)
    return (
        f"{energy} × {show_price(portion.price)}{f' ({source})' if source else ''} × {show_percent(portion.percent_bp)}"
    )
