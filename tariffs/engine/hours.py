"""One resource, one hour: deviation, portions, amounts and penalties, for a block of resources at once."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from customers.values.units import MAX_KWH, Bools, Ints
from tariffs.engine import bands
from tariffs.engine.arithmetic import PAR_BP, check_bound, largest, round_divide, value_cents
from tariffs.engine.market import Market
from tariffs.engine.rates import Direction, HourlyRate, RateCard
from tariffs.engine.results import NO_LIMIT, Flag
from tariffs.engine.service import Service

Table = dict[str, Ints]


def settle_block(market: Market, card: RateCard, services: Sequence[Service]) -> Table:
    """Settle services that share a tariff and terms. Each array has a row for each service."""
    definition, terms = market.definition, services[0].terms
    block = _Block(services, len(market.price))
    account = definition.account_for(settle_in_energy=terms.settle_in_energy)
    scheduled, actual = block.energy("scheduled_kwh"), block.energy("actual_kwh")
    deviation = actual - scheduled if definition.applies_to == "generator" else scheduled - actual
    table = {"scheduled_kwh": scheduled, "actual_kwh": actual, "deviation_kwh": deviation}
    if account and account.return_energy and block.has("return_kwh"):
        table["return_kwh"] = block.energy("return_kwh")
        deviation -= table["return_kwh"]

    portions: Table = {}
    rest = deviation
    if definition.directives and (block.has("directed_kwh") or block.has("wholly_directed")):
        quantity, wholly = block.energy("directed_kwh"), block.mask("wholly_directed")
        partly = np.clip(deviation, np.minimum(quantity, 0), np.maximum(quantity, 0))
        portions["directed"] = np.where(wholly, deviation, partly)
        rest = rest - portions["directed"]
        block.flag(Flag.DIRECTIVE, wholly | (quantity != 0))

    no_credit = market.no_credit
    if definition.clause_for_event("intentional") and block.has("intentional"):
        intentional = block.mask("intentional")
        block.flag(Flag.INTENTIONAL, intentional)
        if definition.no_credit.intentional:
            no_credit = no_credit | intentional
        if definition.intentional_short:
            portions["intentional"] = np.minimum(rest, 0) * intentional
            rest = rest - portions["intentional"]

    testing = None
    if block.has("testing") and any("testing" in band.exempt for band in definition.bands):
        testing = block.mask("testing")
        block.flag(Flag.TESTING, testing)
    base = np.abs(scheduled if definition.base == "schedule" else actual)
    limits = bands.upper_limits(definition, services, base, testing)
    banded = {f"band{n}": kwh for n, kwh in enumerate(bands.split(rest, limits, definition.banding), 1)}
    for name, limit in zip(banded, limits, strict=False):
        unlimited = limit.max() == bands.UNLIMITED
        table[f"{name}_limit_kwh"] = np.where(limit == bands.UNLIMITED, NO_LIMIT, limit) if unlimited else limit

    penalised: Table = {}
    if terms.intermittent and definition.pool and definition.pool.intermittent_penalty_limit:
        free_limit = bands.limit_kwh(base, definition.pool.intermittent_penalty_limit)
        free = bands.split(bands.within(rest, free_limit, definition.banding), limits, definition.banding)
        penalised = {name: kwh - part for (name, kwh), part in zip(banded.items(), free, strict=True)}

    par_rates = market.price * PAR_BP, market.side("long").price * PAR_BP
    pricer = _Pricer(block, par_rates, deviation > 0, no_credit if no_credit.any() else None)
    for name, kwh in (portions | banded).items():
        table[f"{name}_kwh"] = kwh
        if kwh.any():
            priced = pricer.price(kwh, card[name], penalised.get(name))
            table |= {f"{name}_{suffix}": values for suffix, values in priced.items()}
    if pricer.no_credit is not None:
        block.flag(Flag.NO_CREDIT, no_credit)
    table["flags"] = block.flags
    return table


class _Block:
    """Stacks the services' arrays, blanking the hours that are out of service."""

    def __init__(self, services: Sequence[Service], count: int) -> None:
        self.services = services
        self.shape = (len(services), count)
        self.in_service = self._stack("in_service", np.ones(self.shape, dtype=np.bool_))
        self.always = bool(self.in_service.all())
        self.flags = self.in_service.astype(np.int64)

    def has(self, name: str) -> bool:
        return any(getattr(service, name) is not None for service in self.services)

    def energy(self, name: str) -> Ints:
        kwh = self._stack(name, np.zeros(self.shape, dtype=np.int64))
        if not self.always:
            kwh *= self.in_service
        check_bound(kwh, MAX_KWH, name)
        return kwh

    def mask(self, name: str) -> Bools:
        return self._stack(name, np.zeros(self.shape, dtype=np.bool_)) & self.in_service

    def flag(self, flag: Flag, hours: Bools) -> None:
        self.flags |= (hours & self.in_service) * flag.value

    def _stack(self, name: str, table: NDArray[Any]) -> NDArray[Any]:
        for row, service in zip(table, self.services, strict=True):
            if (values := getattr(service, name)) is not None:
                np.copyto(row, values, casting="safe")
        return table


@dataclass
class _Pricer:
    block: _Block
    par_rates: tuple[Ints, Ints]  # short, then long
    is_long: Bools
    no_credit: Bools | None

    def price(self, kwh: Ints, rates: dict[Direction, HourlyRate], penalised_kwh: Ints | None) -> Table:
        short, long = rates["short"], rates["long"]
        priced: Table = {}
        if short.banked_bp.any() or long.banked_bp.any():
            banked = round_divide(kwh * self._by_direction(short.banked_bp, long.banked_bp), PAR_BP)
            priced["banked_kwh"] = banked if self.no_credit is None else banked * ~(self.no_credit & self.is_long)
        if not {short.settle, long.settle} & {"cash", "lost"}:
            return priced

        rate = self._by_direction(-short.cash_rate, -long.cash_rate)
        largest_rate = max(largest(short.cash_rate), largest(long.cash_rate), *map(largest, self.par_rates))
        priced["cents"] = cents = value_cents(kwh, rate, largest_rate)
        sides = zip((short, long), self.par_rates, strict=True)
        if any(side.settle == "cash" and (side.cash_rate != par_rate).any() for side, par_rate in sides):
            counted, charged = kwh, cents
            if penalised_kwh is not None:
                counted, charged = penalised_kwh, value_cents(penalised_kwh, rate, largest_rate)
            excess = charged + value_cents(counted, self._by_direction(*self.par_rates), largest_rate)
            if short.settle != long.settle:
                excess *= self.is_long == (long.settle == "cash")
            self._flag_rewards(excess, short, long)
            priced["penalty_cents"] = np.maximum(excess, 0, out=excess)
        if self.no_credit is not None:
            kept = ~(self.no_credit & self.is_long & (cents <= 0))
            for name in priced.keys() & {"cents", "penalty_cents"}:
                priced[name] *= kept
        return priced

    def _flag_rewards(self, excess_cents: Ints, short: HourlyRate, long: HourlyRate) -> None:
        if short.price.min() < 0 or long.price.min() < 0:
            rewarded = (excess_cents < 0) & (self._by_direction(short.price, long.price) < 0)
            if self.no_credit is not None:
                rewarded &= ~(self.no_credit & self.is_long & (long.cash_rate >= 0))
            self.block.flag(Flag.REWARDED, rewarded)

    def _by_direction(self, short: Ints, long: Ints) -> Ints:
        # Arithmetic, not np.where: directions are close to random, and branching on them is slow.
        return short if np.array_equal(short, long) else short + self.is_long * (long - short)
