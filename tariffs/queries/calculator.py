"""One made-up hour, settled by the real engine."""

from dataclasses import dataclass, replace

import numpy as np

from customers.values.units import PRICE_PLACES, Ints, divide_rounding, to_units
from tariffs.engine.arithmetic import PAR_BP
from tariffs.engine.definition import Definition
from tariffs.engine.market import Market
from tariffs.engine.rates import Direction
from tariffs.engine.results import BANDS, NO_LIMIT, Flag
from tariffs.engine.service import Service, Terms
from tariffs.engine.settle import Settled, settle_services

# The hour itself, three more of its day, and three of another day.
HOURS = 7
PRICE_NOTES = {"disposal": "disposal cost"} | {
    f"{period}_{end}": f"{period}'s {end}" for period in ("month", "day") for end in ("high", "low")
}


@dataclass(frozen=True, kw_only=True)
class Trial:
    """Under `month_average`, `price` is that average. A high or low that is not given is the hour's price."""

    scheduled_kwh: int
    actual_kwh: int
    price: int
    off_peak: bool = False
    cost: int | None = None
    disposal_cost: int = 0
    class_high: int | None = None
    class_low: int | None = None
    month_high: int | None = None
    bandwidth_ppm: int = 0
    bandwidth_kw: int = 0
    intermittent: bool = False
    wind: bool = False
    testing: bool = False
    settle_in_energy: bool = False
    in_band_in_cash: bool = False
    directed_in_cash: bool = False
    wholly_directed: bool = False
    directed_kwh: int = 0
    return_kwh: int = 0
    intentional: bool = False
    spill: bool = False
    constraint: bool = False
    long_price: int | None = None  # of the second index
    day_class_high: int | None = None
    day_class_low: int | None = None
    day_high: int | None = None


@dataclass(frozen=True, kw_only=True)
class IntervalTrial:
    """Each list has twelve values."""

    scheduled_kwh: int
    actual_kw: list[int]
    prices: list[int]
    market_kw: list[int] | None
    instructed_prices: list[int]


@dataclass(frozen=True)
class TriedPortion:
    name: str
    direction: Direction
    kwh: int  # unsigned
    settle: str
    price: int
    price_source: str
    percent_bp: int
    amount_cents: int
    penalty_cents: int
    banked_kwh: int
    clause: str
    price_note: str = ""


@dataclass(frozen=True)
class TriedHour:
    deviation_kwh: int
    limits_kwh: list[int | None]  # None where the resource is exempt from the next band
    portions: list[TriedPortion]
    amount_cents: int
    penalty_cents: int
    banked_kwh: int
    no_credit: bool
    rewarded: bool


def try_hour(definition: Definition, trial: Trial) -> TriedHour:
    def first_hour(value: int) -> Ints:
        return np.array([value, *[0] * (HOURS - 1)])

    service = Service(
        customer="",
        resource="",
        tariff=definition.code,
        scheduled_kwh=first_hour(trial.scheduled_kwh),
        actual_kwh=first_hour(trial.actual_kwh),
        terms=Terms(
            trial.intermittent, trial.wind, trial.settle_in_energy, trial.in_band_in_cash, trial.directed_in_cash
        ),
        bandwidth_ppm=trial.bandwidth_ppm,
        bandwidth_kw=trial.bandwidth_kw,
        testing=np.full(HOURS, trial.testing),
        intentional=np.full(HOURS, trial.intentional),
        wholly_directed=np.full(HOURS, trial.wholly_directed),
        directed_kwh=first_hour(trial.directed_kwh),
        return_kwh=first_hour(trial.return_kwh),
    )
    return _settle(service, _short_month(definition, trial))


def try_intervals(definition: Definition, trial: IntervalTrial) -> TriedHour:
    def mean(values: list[int]) -> Ints:
        return np.array([divide_rounding(sum(values), len(values))])

    market = Market(
        definition,
        on_peak=np.array([True]),
        index_price=mean(trial.prices),
        interval_prices=np.array([trial.prices]),
        instructed_prices=np.array([trial.instructed_prices]),
    )
    service = Service("", "", definition.code, np.array([trial.scheduled_kwh]), mean(trial.actual_kw))
    service = replace(service, actual_kw=np.array([trial.actual_kw]))
    if trial.market_kw:
        service = replace(service, market_kwh=mean(trial.market_kw), market_kw=np.array([trial.market_kw]))
    return _settle(service, market)


def _settle(service: Service, market: Market) -> TriedHour:
    definition = market.definition
    [settled] = settle_services([service], {definition.code: market})
    hours = settled.hours
    deviation_kwh = int(hours["deviation_kwh"][0])
    limits = [int(hours[f"band{number}_limit_kwh"][0]) for number in range(1, len(definition.bands))]
    return TriedHour(
        deviation_kwh=deviation_kwh,
        limits_kwh=[None if limit == NO_LIMIT else limit for limit in limits],
        portions=[_read_portion(settled, name) for name in settled.card if any(side[0] for side in hours.sides(name))],
        amount_cents=int(hours.amount_cents[0]),
        penalty_cents=int(hours.penalty_cents[0]),
        banked_kwh=int(hours.banked_kwh[0] + hours["return_kwh"][0]),
        no_credit=deviation_kwh > 0 and bool(hours.flagged(Flag.NO_CREDIT)[0]),
        rewarded=bool(hours.flagged(Flag.REWARDED)[0]),
    )


def _short_month(definition: Definition, trial: Trial) -> Market:
    """The hour, then for its day and for the month: its class's high and low, and the high in the other class."""
    highs = trial.day_class_high, None, trial.day_high, trial.class_high, None, trial.month_high
    lows = None, trial.day_class_low, None, None, trial.class_low, None

    def index(own: int) -> Ints:
        price = own if trial.cost is None else max(own, trial.cost)
        extremes = [
            max(price, high) if high is not None else min(price, low) if low is not None else price
            for high, low in zip(highs, lows, strict=True)
        ]
        return np.array([own, *extremes])

    is_first = np.arange(HOURS) == 0
    return Market(
        definition.with_readings(price_basis="hourly"),
        on_peak=np.array([True, True, True, False, True, True, False]) != trial.off_peak,
        index_price=index(trial.price),
        cost=np.full(HOURS, trial.cost or 0),
        disposal_cost=np.full(HOURS, trial.disposal_cost),
        spill=np.full(HOURS, trial.spill),
        constraint=np.full(HOURS, trial.constraint),
        long_index_price=None if trial.long_price is None else index(trial.long_price),
        has_cost=is_first & (trial.cost is not None),
        days=np.array([0, 0, 0, 0, 1, 1, 1]),
    )


def _is_floored(settled: Settled, name: str, direction: Direction) -> bool:
    floor = (
        getattr(settled.market.definition.bands[BANDS.index(name)], direction).floor_price if name in BANDS else None
    )
    rate = settled.card[name][direction]
    return floor is not None and (rate.price[0], rate.percent_bp[0]) == (to_units(floor, PRICE_PLACES), PAR_BP)


def _read_portion(settled: Settled, name: str) -> TriedPortion:
    kwh, cents, penalty_cents, banked_kwh = (
        int(settled.hours[f"{name}_{suffix}"][0]) for suffix in ("kwh", "cents", "penalty_cents", "banked_kwh")
    )
    direction: Direction = "long" if (kwh or -cents) > 0 else "short"
    rate = settled.card[name][direction]
    return TriedPortion(
        name="Uninstructed"
        if (name, rate.price_source) == ("band1", "interval")
        else name.capitalize().replace("Band", "Band "),
        direction=direction,
        kwh=abs(kwh),
        settle=rate.settle,
        price=int(rate.price[0]),
        price_source=rate.price_source,
        percent_bp=int(rate.percent_bp[0]),
        amount_cents=cents,
        penalty_cents=penalty_cents,
        banked_kwh=banked_kwh,
        clause=rate.clause_at(0),
        price_note="its floor" if _is_floored(settled, name, direction) else PRICE_NOTES.get(rate.price_source, ""),
    )
