"""Settles whole customers: each resource's hours, then the offset rule, then their part in the pool."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from customers.values.units import Ints
from tariffs.engine.hours import settle_block
from tariffs.engine.intervals import settle_intervals
from tariffs.engine.market import Market
from tariffs.engine.pool import Stake
from tariffs.engine.rates import RateCard, build_card
from tariffs.engine.results import SettledHours
from tariffs.engine.service import Service, Terms

# Small enough that a block's arrays stay in the processor's cache.
BLOCK_ROWS = 16


@dataclass(frozen=True, eq=False)
class Settled:
    service: Service
    market: Market
    card: RateCard
    arrays: dict[str, Ints]

    @property
    def hours(self) -> SettledHours:
        return SettledHours(self.arrays)


def settle_services(
    services: Sequence[Service], markets: Mapping[str, Market], offset_waives: str = "smaller"
) -> list[Settled]:
    """One result for each service, in order. A customer's services must all be in the same call."""
    alike: dict[tuple[Market, Terms], list[Service]] = defaultdict(list)
    for service in services:
        alike[service.own_market or markets[service.tariff], service.terms].append(service)
    settled: dict[Service, Settled] = {}
    for (market, terms), group in alike.items():
        card = build_card(market, terms)
        if market.definition.by_interval:
            settled |= {each: Settled(each, market, card, settle_intervals(market, each)) for each in group}
            continue
        for start in range(0, len(group), BLOCK_ROWS):
            block = group[start : start + BLOCK_ROWS]
            table = settle_block(market, card, block)
            for row, service in enumerate(block):
                arrays = {name: values[row] for name, values in table.items()}
                settled[service] = Settled(service, market, card, arrays)
    results = [settled[service] for service in services]
    for own in _by_customer([result for result in results if result.market.definition.offset_clause]).values():
        _waive_offsets(own, offset_waives)
    return results


def pool_stakes(results: Sequence[Settled]) -> dict[str, Stake]:
    """Each customer's penalties and weight under the pool's tariffs."""
    return {
        customer: Stake(
            penalty_cents=_total([result.hours.penalty_cents for result in own]),
            weight_kwh=_total([np.maximum(result.arrays["actual_kwh"], 0) for result in own]),
        )
        for customer, own in _by_customer([result for result in results if result.market.definition.pool]).items()
    }


def _waive_offsets(results: list[Settled], offset_waives: str) -> None:
    loads = [result for result in results if result.market.definition.applies_to == "load"]
    generators = [result for result in results if result.market.definition.applies_to == "generator"]
    if not loads or not generators:
        return
    (load_sign, load_cents), (generator_sign, generator_cents) = _side(loads), _side(generators)
    offsetting = (load_sign * generator_sign < 0) & (load_cents > 0) & (generator_cents > 0)
    if offset_waives == "smaller":
        waives_generators = generator_cents <= load_cents
    else:
        waives_generators = np.full_like(offsetting, {"generator": True, "load": False}[offset_waives])
    for side, waived in (
        (generators, offsetting & waives_generators),
        (loads, offsetting & ~waives_generators),
    ):
        for result in side:
            result.arrays["waived_cents"] = result.hours.penalty_cents * waived


def _side(results: list[Settled]) -> tuple[Ints, Ints]:
    undirected_kwh = _total([result.hours["deviation_kwh"] - result.hours["directed_kwh"] for result in results])
    return np.sign(undirected_kwh), _total([result.hours.penalty_cents for result in results])


def _total(rows: list[Ints]) -> Ints:
    return sum(rows[1:], start=rows[0])


def _by_customer(results: Sequence[Settled]) -> dict[str, list[Settled]]:
    grouped = defaultdict(list)
    for result in results:
        grouped[result.service.customer].append(result)
    return grouped
