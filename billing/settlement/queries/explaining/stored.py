"""A service's stored arrays and rate card, unpacked once and read hour by hour."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from django.db.models import QuerySet

from billing.settlement.models import Card, Run, ServiceResult
from billing.settlement.queries.lines import Rated, name_portion
from customers.errors import Refused
from customers.values.units import Ints
from tariffs.engine.rates import DIRECTIONS, Direction, HourlyRate
from tariffs.engine.results import BANDS, NO_LIMIT, PORTIONS, Flag, SettledHours
from tariffs.engine.settle import Settled

ESTIMATES = {Flag.SCHEDULE_ESTIMATED: "schedule", Flag.ACTUAL_ESTIMATED: "meter", Flag.PRICE_ESTIMATED: "price"}


@dataclass(frozen=True)
class StoredPortion:
    """The part of an hour's deviation that one rate settles, before any offset waiver."""

    name: str  # directed, intentional, instructed or bandN
    direction: Direction
    settle: str  # cash, account, energy or lost
    kwh: int  # long is positive
    price: int | None  # None if it goes to the account, or is priced by interval
    price_source: str
    percent_bp: int
    amount_cents: int
    penalty_cents: int
    banked_kwh: int
    clause: str
    credit_withheld: bool  # long, in an hour that gives no credit

    @property
    def by_interval(self) -> bool:
        return self.price_source == "interval"

    @property
    def label(self) -> str:
        return name_portion(self.name, by_interval=self.by_interval)


class StoredCard:
    def __init__(self, card: Card) -> None:
        self._card = card
        self._rates: dict[tuple[str, Direction], HourlyRate] = {}
        self.price, self.on_peak = card.hours["price"], card.hours["on_peak"].astype(bool)
        self.long_price = card.hours.get("long_price", self.price)
        self.portions = [name for name in PORTIONS if name in card.rules]
        self.bands = [name for name in BANDS if name in card.rules]

    def rate(self, portion: str, direction: Direction) -> HourlyRate:
        if (portion, direction) not in self._rates:
            self._rates[portion, direction] = self._card.rate(portion, direction)
        return self._rates[portion, direction]


class FreshCard:
    """The engine's own card, read as a stored one is."""

    def __init__(self, settled: Settled) -> None:
        self._rates, market = settled.card, settled.market
        self.price, self.long_price, self.on_peak = market.price, market.side("long").price, market.on_peak
        self.portions = [name for name in PORTIONS if name in settled.card]
        self.bands = [name for name in BANDS if name in settled.card]

    def rate(self, portion: str, direction: Direction) -> HourlyRate:
        return self._rates[portion][direction]


class WorkedHours:
    def __init__(self, hours: SettledHours, card: StoredCard | FreshCard) -> None:
        self.hours, self.card = hours, card

    @cached_property
    def amount_cents(self) -> Ints:
        return self.hours.amount_cents

    @cached_property
    def penalty_cents(self) -> Ints:
        return self.hours.penalty_cents

    @cached_property
    def price(self) -> Ints:
        """Each hour's own: that of the second index, if there is one and the hour is long."""
        return np.where(self.hours["deviation_kwh"] > 0, self.card.long_price, self.card.price)

    @property
    def rated(self) -> Rated:
        card = self.card
        return Rated(self.hours, {name: {way: card.rate(name, way) for way in DIRECTIONS} for name in card.portions})

    def at(self, name: str, position: int) -> int:
        values = self.hours.arrays.get(name)
        return 0 if values is None else int(values[position])

    def flags_at(self, position: int) -> Flag:
        return Flag(self.at("flags", position))

    def estimates_at(self, position: int) -> tuple[str, ...]:
        flags = self.at("flags", position)
        return tuple(name for flag, name in ESTIMATES.items() if flags & flag.value)

    def limits_at(self, position: int) -> tuple[int | None, ...]:
        """The upper limit of every band but the last. None where the resource is exempt from the next."""
        limits = [self.at(f"{band}_limit_kwh", position) for band in self.card.bands[:-1]]
        return tuple(None if limit == NO_LIMIT else limit for limit in limits)

    def portions_at(self, position: int) -> list[StoredPortion]:
        return [portion for name in self.card.portions if (portion := self.portion_at(name, position))]

    def portion_at(self, name: str, position: int) -> StoredPortion | None:
        kwh, cents = self.at(f"{name}_kwh", position), self.at(f"{name}_cents", position)
        if not (kwh or cents):
            return None
        direction: Direction = "long" if (kwh or -cents) > 0 else "short"
        rate = self.card.rate(name, direction)
        no_credit = bool(self.at("flags", position) & Flag.NO_CREDIT.value)
        return StoredPortion(
            name=name,
            direction=direction,
            settle=rate.settle,
            kwh=kwh,
            price=None if rate.price_source in ("none", "interval") else int(rate.price[position]),
            price_source=rate.price_source,
            percent_bp=int(rate.percent_bp[position]),
            amount_cents=cents,
            penalty_cents=self.at(f"{name}_penalty_cents", position),
            banked_kwh=self.at(f"{name}_banked_kwh", position),
            clause=rate.clause_at(position),
            credit_withheld=no_credit and direction == "long" and not cents and rate.settle != "lost",
        )


class StoredService(WorkedHours):
    def __init__(self, result: ServiceResult, card: StoredCard) -> None:
        super().__init__(SettledHours(dict(result.hours)), card)
        self.result, self.positions = result, range(result.start, result.stop)


def require_finished(run: Run) -> None:
    if run.state != Run.State.FINISHED:
        raise Refused(f"{run} has not finished, so it has no results to show.")


def read_services(run: Run, **filters: object) -> Iterator[StoredService]:
    """By resource code, then date. Each result has its resource and tariff loaded."""
    require_finished(run)
    results: QuerySet[ServiceResult] = run.services.filter(**filters).select_related("resource", "tariff")
    cards: dict[int, StoredCard] = {}
    for result in results.order_by("resource__code", "start").iterator(100):
        if result.card_id not in cards:
            cards[result.card_id] = StoredCard(result.card)
        yield StoredService(result, cards[result.card_id])
