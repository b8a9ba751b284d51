"""A statement's own schedules, meter values and prices as the basis of a check."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from billing.folders.queries.statements.basis import Basis, Held, Holder
from billing.intake.reading.billed import INPUTS, NOUNS, Billed, BilledHours
from billing.intake.reading.spelling.words import is_total
from billing.settlement.manifest import FrozenService
from billing.settlement.queries.inputs import find_testing_hours, terms_of
from customers.errors import Refused
from customers.models import OffsetReading
from customers.values.dates import show_day
from customers.values.months import MonthHours, month_hours
from customers.values.units import LIMIT_PERCENT_PLACES, Bools, Ints, from_units, show_mwh
from customers.values.wording import join_words, list_names
from tariffs.engine.definition import Definition
from tariffs.engine.intervals import flat
from tariffs.engine.market import Market
from tariffs.engine.peak import on_peak_hours
from tariffs.engine.rates import DIRECTIONS
from tariffs.engine.service import Service
from tariffs.engine.settle import Settled
from tariffs.queries.wording.bands import show_number

NO_EVENTS = (
    "No events were assumed, such as directives or spill days. "
    "The schedules, meter values and prices are the statement's own."
)


@dataclass(frozen=True)
class Traits:
    """What a tariff asks about the resource and its agreement."""

    technology: str = ""
    intermittent: bool = False
    testing_start_date: date | None = None
    commercial_operation_date: date | None = None
    bandwidth_ppm: int | None = None
    bandwidth_kw: int | None = None
    settle_in_energy: bool = False


class OwnNames:
    """With no list of resources, any name is one. `wanted` picks one of them."""

    def __init__(self, wanted: str, unnamed: str) -> None:
        self.wanted, self.unnamed, self.is_met = wanted, wanted or unnamed, not wanted
        self.others: list[str] = []

    def __call__(self, name: str) -> str | None:
        if is_total(name):
            raise ValueError(f"'{name}' is no resource.")
        if name and self.wanted and name.casefold() != self.wanted.casefold():
            self.others.append(name[:70])
            return None
        self.is_met = True
        return self.unnamed if self.wanted or not name else name

    def refuse_if_unmet(self) -> None:
        if self.others and not self.is_met:
            raise Refused(f"The statement has no resource '{self.wanted}'. It has {list_names(self.others, 5)}.")


def check_traits(definition: Definition, traits: Traits) -> None:
    has_bandwidth = (traits.bandwidth_ppm, traits.bandwidth_kw) != (None, None)
    if definition.uses_bandwidth != has_bandwidth:
        wanted = "takes no bandwidth" if has_bandwidth else "needs the agreement's bandwidth, as a percent, MW or both"
        raise Refused(f"{definition.code} {wanted}.", field="bandwidth")
    if traits.settle_in_energy and "settle_in_energy" not in definition.agreement_terms:
        raise Refused(f"{definition.code} has no settlement in energy.")
    if traits.intermittent and definition.applies_to == "load":
        raise Refused(f"{definition.code} is for loads, and only a generator can be intermittent.")
    if traits.commercial_operation_date and traits.commercial_operation_date < (traits.testing_start_date or date.min):
        raise Refused("Commercial operation cannot start before testing does.")


def build_basis(billed: Billed, definition: Definition, timezone: str, traits: Traits) -> Basis:
    check_traits(definition, traits)
    given = {role for own in billed.resources.values() for role in own.inputs}
    if lacking := [NOUNS[role] for role in INPUTS if role not in given]:
        raise Refused(
            f"The statement has no {join_words(lacking, 'or')}, so it cannot be checked on its own figures. "
            "Add the column, or check it against a month folder."
        )
    hours = month_hours(billed.month, timezone)
    held = [_hold(code, own, definition, hours, traits) for code, own in billed.resources.items()]
    holder = Holder(0, "", "", held, dict.fromkeys(billed.resources, np.ones(hours.count, np.bool_)))
    assumptions = [NO_EVENTS, _describe(definition, traits, len(held))]
    if definition.offset_clause:
        assumptions.append(f"No penalty was waived for offsetting another resource ({definition.offset_clause}).")
    if (
        not (definition.in_force_from or date.min) <= billed.month.last_date
        or (definition.in_force_to or date.max) < billed.month.first_date
    ):
        assumptions.append(f"This tariff was not in force in {billed.month.label}.")
    if definition.status != "filed":
        assumptions.append(f"This tariff is a {definition.status}, not a filed rate.")
    title = f"{definition.name}, {billed.month.label}"
    waives = OffsetReading.Waives.SMALLER
    return Basis(hours, hours.count, title, waives, lambda: iter([holder]), 1, assumptions, _find_lacking)


def _describe(definition: Definition, traits: Traits, count: int) -> str:
    said = [traits.technology] if traits.technology else []
    if definition.applies_to == "generator":
        said.append("intermittent" if traits.intermittent else "not intermittent")
    if traits.testing_start_date:
        said.append(f"in testing from {show_day(traits.testing_start_date)}")
    if definition.uses_bandwidth:
        percent = show_number(from_units(traits.bandwidth_ppm or 0, LIMIT_PERCENT_PLACES))
        said.append(f"with a bandwidth of {percent}% or {show_mwh(traits.bandwidth_kw or 0)} MW")
    said += ["settled in energy"] * traits.settle_in_energy
    subject = "The resource" if count == 1 else f"Each of the {count:,} resources"
    return f"{subject} was taken as a {definition.applies_to}{': ' * bool(said)}{', '.join(said)}."


def _hold(code: str, billed: BilledHours, definition: Definition, hours: MonthHours, traits: Traits) -> Held:
    terms = FrozenService(
        agreement_id=0,
        tariff=definition.code,
        start_date=hours.month.first_date,
        end_date=hours.month.last_date,
        start=0,
        stop=hours.count,
        **{name: value for name, value in vars(traits).items() if name in FrozenService.model_fields},
    )
    on_peak = on_peak_hours(hours, definition.peak_timezone)
    price = _fill(billed, on_peak)
    market = Market(
        definition,
        on_peak,
        price,
        cost=price if definition.pricing.greater_of_cost else None,
        days=hours.days,
        interval_prices=flat(price),
        instructed_prices=flat(price),
    )
    testing = find_testing_hours(hours, definition, traits.testing_start_date, traits.commercial_operation_date)
    service = Service(
        customer="",
        resource=code,
        tariff=definition.code,
        scheduled_kwh=_values(billed, "schedule"),
        actual_kwh=_values(billed, "meter"),
        in_service=_known(billed, "schedule") & _known(billed, "meter"),
        terms=terms_of(terms),
        bandwidth_ppm=traits.bandwidth_ppm or 0,
        bandwidth_kw=traits.bandwidth_kw or 0,
        testing=None if testing is None else hours.mask(testing),
        own_market=market,
    )
    return Held(service, terms)


def _known(billed: BilledHours, role: str) -> Bools:
    return billed.inputs[role].known if role in billed.inputs else np.zeros_like(billed.listed)


def _values(billed: BilledHours, role: str) -> Ints:
    return billed.inputs[role].values if role in billed.inputs else np.zeros_like(billed.cents)


def _fill(billed: BilledHours, on_peak: Bools) -> Ints:
    """A stand-in moves no high or low of its class. No hour whose amount rests on one is reported as a difference."""
    price, known = _values(billed, "price").copy(), _known(billed, "price")
    for in_class in (on_peak, ~on_peak):
        if len(given := np.sort(price[in_class & known])):
            price[in_class & ~known] = given[len(given) // 2]
    return price


def _find_lacking(settled: Settled, billed: BilledHours) -> dict[str, Bools]:
    """An hour that agrees is checked, even if an input that the statement lacks could have changed it."""
    market, hours, priced = settled.market, settled.hours, _known(billed, "price")
    sources: dict[str, Bools] = {}
    for portion, rates in settled.card.items():
        for direction, chosen in zip(DIRECTIONS, hours.sides(portion), strict=True):
            source = rates[direction].price_source
            sources[source] = sources.get(source, False) | chosen
    nowhere, excess = np.zeros_like(priced), billed.cents - hours.amount_cents
    in_cash = np.any([nowhere, *(own for source, own in sources.items() if source not in ("none", "disposal"))], axis=0)
    lacking = {
        "The statement has no row": ~billed.listed,
        "It gives no schedule": ~_known(billed, "schedule"),
        "It gives no meter value": ~_known(billed, "meter"),
        "It gives no price": in_cash & ~priced,
    }
    for source, chosen in sources.items():
        period, _, what = source.partition("_")
        if what and not (what == "average" and _is_averaged(market, priced)):
            peers = market.peers(period, by_class=True)
            lacking[f"The {period}'s {what} price needs hours that have none"] = (
                chosen & np.isin(peers, peers[~priced]) & (excess != 0)
            )
    if market.definition.pricing.greater_of_cost:
        lacking["The provider's actual cost may have set the price"] = in_cash & (
            excess * hours["deviation_kwh"].clip(-1, 1) < 0
        )
    lacking["It gives no cost of disposal"] = sources.get("disposal", nowhere) & (excess > 0)
    if market.definition.by_interval:
        lacking["It needs each interval's power and prices, and the market schedule"] = excess != 0
    return lacking


def _is_averaged(market: Market, priced: Bools) -> bool:
    """Whether the statement's prices are already each class's average."""
    return all(len(set(market.index_price[own & priced].tolist())) <= 1 for own in (market.on_peak, ~market.on_peak))
