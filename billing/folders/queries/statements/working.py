"""One differing hour in words: its inputs side by side, why it differs, and how the tariff reaches its amount."""

from collections.abc import Callable, Iterator, Mapping

from billing.folders.queries.statements.basis import Held
from billing.folders.queries.statements.causes import CAUSES
from billing.folders.queries.statements.findings import Compared, Step, WorkedHour
from billing.intake.reading.billed import NOUNS
from billing.settlement.queries.explaining.detail import NOTES
from billing.settlement.queries.explaining.limits import explain_limits
from billing.settlement.queries.explaining.stored import FreshCard, StoredPortion, WorkedHours
from customers.values.months import MonthHours
from customers.values.units import show_money, show_mwh, show_percent, show_price
from tariffs.engine.settle import Settled

# In a row of figures, an input that the statement does not give, or one of an hour out of service.
ABSENT = -(2**62)
SHOWN: dict[str, tuple[str, Callable[[int], str]]] = {
    "schedule": ("Scheduled", lambda kwh: f"{show_mwh(kwh)} MWh"),
    "meter": ("Metered", lambda kwh: f"{show_mwh(kwh)} MWh"),
    "price": ("Price", show_price),
}
SOURCES = {"disposal": "the cost of disposal", "intentional": "the rate for an intentional deviation"}


def work_hour(
    hours: MonthHours, customer: str, resource: str, row: Mapping[str, int], served: tuple[Held, Settled] | None
) -> WorkedHour:
    """`row` has the hour's figures, under the names in `Differences.columns`."""
    start = hours.local(row["position"])
    inputs = [
        Compared(label=label, stated=stated, own=own, differs=bool(stated and own) and stated != own)
        for role, (label, show) in SHOWN.items()
        for stated, own in [
            [("" if row[key] == ABSENT else show(row[key])) for key in (f"stated_{role}", f"own_{role}")]
        ]
    ]
    return WorkedHour(
        customer=customer,
        resource=resource,
        position=row["position"],
        label=hours.label(row["position"]),
        clock=f"{start:%H:%M} to {start.hour + 1:02}:00 {start:%Z}",
        billed_cents=row["billed"],
        recomputed_cents=row["recomputed"],
        cause_cents={cause: row[cause] for cause in CAUSES},
        inputs=inputs,
        reasons=list(_give_reasons(row, inputs, is_served=served is not None)),
        steps=list(_work(*served, row["position"])) if served else [],
    )


def _give_reasons(row: Mapping[str, int], inputs: list[Compared], *, is_served: bool) -> Iterator[str]:
    if not is_served:
        yield "The resource was not in service in this hour, so nothing is due."
    elif not row["listed"]:
        yield "The statement has no row for this hour, which counts as billed at zero."
    elif row["arithmetic"]:
        due = show_money(row["billed"] - row["arithmetic"])
        basis = "On the statement's own inputs the" if any(each.stated for each in inputs) else "The"
        yield f"{basis} tariff gives {due}, not {show_money(row['billed'])}."
    for role, each in zip(SHOWN, inputs, strict=True):
        noun = NOUNS[role]
        if row[role] and each.differs:
            yield f"The statement's {noun} is {each.stated}, not {each.own}."
        elif row[role]:
            through = "the month's prices or the offset rule" if role == "price" else "the offset rule"
            yield f"A different {noun} elsewhere in the statement reaches this hour through {through}."


def _work(held: Held, settled: Settled, position: int) -> Iterator[Step]:
    hours, definition = WorkedHours(settled.hours, FreshCard(settled)), settled.market.definition
    actual, scheduled = (show_mwh(hours.at(name, position)) for name in ("actual_kwh", "scheduled_kwh"))
    terms = [f"{actual} metered", f"{scheduled} scheduled"][:: 1 if definition.applies_to == "generator" else -1]
    terms += [f"{show_mwh(kwh)} returned"] if (kwh := hours.at("return_kwh", position)) else []
    events = ", ".join(note for flag, note in NOTES.items() if flag in hours.flags_at(position))
    sided = _sided(hours.at("deviation_kwh", position))
    yield Step(label="Deviation", working=f"{' − '.join(terms)} = {sided}" + (f" ({events})" if events else ""))
    portions = hours.portions_at(position)
    for limit in explain_limits(hours, definition, held.terms, position) if portions else ():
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
