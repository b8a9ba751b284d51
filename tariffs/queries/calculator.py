"""One made-up hour, settled by the real engine."""

from dataclasses import dataclass

import numpy as np

from customers.values.units import Ints
from tariffs.engine.definition import Definition
from tariffs.engine.market import Market
from tariffs.engine.rates import Direction
from tariffs.engine.results import NO_LIMIT, Flag
from tariffs.engine.service import Service, Terms
from tariffs.engine.settle import Settled, settle_services


@dataclass(frozen=True, kw_only=True)
class Trial:
    """Under `month_average`, `price` is that average. A month's extreme that is not given is the hour's price."""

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
    market = _four_hour_month(definition, trial)

    def first_hour(value: int) -> Ints:
        return np.array([value, 0, 0, 0])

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
        testing=np.full(4, trial.testing),
        intentional=np.full(4, trial.intentional),
        wholly_directed=np.full(4, trial.wholly_directed),
        directed_kwh=first_hour(trial.directed_kwh),
        return_kwh=first_hour(trial.return_kwh),
    )
    [settled] = settle_services([service], {definition.code: market})
    hours = settled.hours
    deviation_kwh = int(hours["deviation_kwh"][0])
    limits = [int(hours[f"band{number}_limit_kwh"][0]) for number in range(1, len(definition.bands))]
    return TriedHour(
        deviation_kwh=deviation_kwh,
        limits_kwh=[None if limit == NO_LIMIT else limit for limit in limits],
        portions=[_read_portion(settled, name) for name in settled.card if hours[f"{name}_kwh"][0]],
        amount_cents=int(hours.amount_cents[0]),
        penalty_cents=int(hours.penalty_cents[0]),
        banked_kwh=int(hours.banked_kwh[0] + hours["return_kwh"][0]),
        no_credit=deviation_kwh > 0 and bool(hours.flagged(Flag.NO_CREDIT)[0]),
        rewarded=bool(hours.flagged(Flag.REWARDED)[0]),
    )


def _four_hour_month(definition: Definition, trial: Trial) -> Market:
    """The hour itself, its class's high and low, and the month's high in the other class."""
    price = trial.price if trial.cost is None else max(trial.price, trial.cost)
    extremes = [price if given is None else given for given in (trial.class_high, trial.class_low, trial.month_high)]
    return Market(
        definition.with_readings(price_basis="hourly"),
        on_peak=np.array([not trial.off_peak] * 3 + [trial.off_peak]),
        index_price=np.array([trial.price, *extremes]),
        cost=np.array([price, *extremes]),
        disposal_cost=np.full(4, trial.disposal_cost),
        spill=np.full(4, trial.spill),
        constraint=np.full(4, trial.constraint),
    )


def _read_portion(settled: Settled, name: str) -> TriedPortion:
    kwh, cents, penalty_cents, banked_kwh = (
        int(settled.hours[f"{name}_{suffix}"][0]) for suffix in ("kwh", "cents", "penalty_cents", "banked_kwh")
    )
    direction: Direction = "long" if kwh > 0 else "short"
    rate = settled.card[name][direction]
    return TriedPortion(
        name=name.capitalize().replace("Band", "Band "),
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
    )
