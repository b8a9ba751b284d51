"""Settles a customer's month four times, moving from a statement's inputs to its own."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from billing.folders.queries.statements.basis import Holder, market_of
from billing.intake.reading.billed import INPUTS, BilledHours
from customers.values.units import Bools, Ints
from tariffs.engine.results import Flag
from tariffs.engine.service import Service
from tariffs.engine.settle import Settled, settle_services

CAUSES = ("arithmetic", *INPUTS)


def hours_price(settled: Settled) -> Ints:
    """What the settlement used: the second index's, if there is one and the hour is long."""
    return np.where(settled.hours["deviation_kwh"] > 0, settled.market.side("long").price, settled.market.price)


def add_amounts(results: Sequence[Settled]) -> dict[str, Ints]:
    """By resource."""
    cents: dict[str, Ints] = {}
    for result in results:
        cents[result.service.resource] = cents.get(result.service.resource, 0) + result.hours.amount_cents
    return cents


class Resettled:
    """One customer's month on its own inputs, and on as many of a statement's as are asked for."""

    def __init__(self, holder: Holder, billed: Mapping[str, BilledHours], offset_waives: str) -> None:
        self.holder, self.billed, self.offset_waives = holder, billed, offset_waives
        self.own = self._settle([held.service for held in holder.held])
        self._amounts: dict[tuple[str, ...], dict[str, Ints]] = {(): add_amounts(self.own)}

    def amounts(self, stated: Collection[str] = ()) -> dict[str, Ints]:
        """By resource, with the statement's values of these inputs."""
        key = tuple(role for role in stated if role in self.differing)
        if key not in self._amounts:
            self._amounts[key] = add_amounts(self._settle(self.services(key)))
        return self._amounts[key]

    def services(self, stated: Collection[str]) -> list[Service]:
        return [self._restate(result.service, stated) for result in self.own]

    def split(self, resource: str, billed_cents: Ints) -> dict[str, Ints]:
        """The four causes, which add up to billed less recomputed."""
        steps = [billed_cents]
        steps += [self.amounts(INPUTS[at:]).get(resource, np.zeros_like(billed_cents)) for at in range(len(CAUSES))]
        return {cause: steps[at] - steps[at + 1] for at, cause in enumerate(CAUSES)} | {"recomputed": steps[-1]}

    @cached_property
    def differing(self) -> dict[str, dict[Service, Bools]]:
        """By input, each service's hours in which the statement's value replaces its own."""
        by_resource = defaultdict(list)
        for result in (*self.own, *(self._settle([held.service])[0] for held in self.holder.sold)):
            by_resource[result.service.resource].append(result)
        found: dict[str, dict[Service, Bools]] = defaultdict(dict)
        for result in self.own:
            service = result.service
            for role, given in (billed.inputs if (billed := self.billed.get(service.resource)) else {}).items():
                if role == "price":
                    hours = _find_other_prices(result, by_resource[service.resource], given.values)
                else:
                    own = service.scheduled_kwh if role == "schedule" else service.actual_kwh
                    hours = (given.values != own) & result.hours.flagged(Flag.IN_SERVICE)
                if (hours := hours & given.known).any():
                    found[role][service] = hours
        return dict(found)

    def _restate(self, own: Service, stated: Collection[str]) -> Service:
        service = own
        for role in stated:
            if (hours := self.differing.get(role, {}).get(own)) is None:
                continue
            values = self.billed[own.resource].inputs[role].values
            if role == "schedule":
                service = replace(service, scheduled_kwh=_put(own.scheduled_kwh, values, hours))
            elif role == "meter":
                power = own.actual_kw if own.actual_kw is None else _put(own.actual_kw, values, hours)
                service = replace(service, actual_kwh=_put(own.actual_kwh, values, hours), actual_kw=power)
            else:
                market = market_of(own)
                indexes = {
                    name: getattr(market, name) for name in ("index_price", "long_index_price", "interval_prices")
                }
                changed = {name: _put(old, values, hours) for name, old in indexes.items() if old is not None}
                service = replace(service, own_market=replace(market, **changed))  # type: ignore[arg-type]
        return service

    def _settle(self, services: list[Service]) -> list[Settled]:
        return settle_services(services, {}, self.offset_waives)


def _put(own: Ints, stated: Ints, hours: Bools) -> Ints:
    """An hour's value stands for each of its intervals."""
    return np.where(hours, stated, own) if own.ndim == 1 else np.where(hours[:, None], stated[:, None], own)


def _find_other_prices(result: Settled, same_resource: list[Settled], stated: Ints) -> Bools:
    """A price in an hour of another agreement bears on this one's highs and averages, if they share the index."""
    other = np.ones(len(stated), np.bool_)
    for each in same_resource:
        for side in (each.market, each.market.side("long")):
            other &= (stated != side.price) & (stated != side.index_price)
    for each in same_resource:
        served = each.hours.flagged(Flag.IN_SERVICE)
        shares_index = np.array_equal(each.market.index_price, result.market.index_price)
        other[served] = ((stated != hours_price(each)) & shares_index)[served]
    return other
