"""Deviations and their portions, in the hours that have data. They need no price, and have no amount."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from billing.settlement.manifest import FrozenCustomer, FrozenResource, FrozenService
from billing.settlement.queries.freezing import Frozen
from billing.settlement.queries.inputs import Inputs
from customers.values.units import MAX_KWH
from tariffs.engine.arithmetic import OutOfBounds
from tariffs.engine.market import Market
from tariffs.engine.results import SettledHours
from tariffs.engine.settle import settle_services

RESOURCES_AT_ONCE = 50


class Measured(NamedTuple):
    customer: FrozenCustomer
    resource: FrozenResource
    service: FrozenService
    hours: SettledHours


def measure(frozen: Frozen, is_wanted: Callable[[FrozenService], bool]) -> Iterator[Measured]:
    """It reads a few resources at a time, so a caller that stops early reads little. None may settle by interval."""
    tariffs = frozen.manifest.tariffs
    wanted = [
        (customer, resource, service)
        for customer in frozen.customers
        for resource in customer.resources
        for service in resource.hourly_services
        if service.tariff in tariffs and is_wanted(service)
    ]
    zeros = np.zeros(frozen.manifest.hour_count, dtype=np.int64)
    markets = {
        code: Market(tariffs[code].definition, zeros > 0, zeros, zeros) for code in {each.tariff for *_, each in wanted}
    }
    for start in range(0, len(wanted), RESOURCES_AT_ONCE):
        batch = wanted[start : start + RESOURCES_AT_ONCE]
        inputs = Inputs(frozen.manifest, [resource for _, resource, _ in batch])
        for customer, resource, terms in batch:
            service, missing, _ = inputs.unpriced_service(customer.code, resource, terms)
            sound = ~missing & (np.maximum(np.abs(service.scheduled_kwh), np.abs(service.actual_kwh)) <= MAX_KWH)
            try:
                [settled] = settle_services([replace(service, in_service=service.in_service & sound)], markets)
            except OutOfBounds:
                continue  # the checks name its events
            yield Measured(customer, resource, terms, settled.hours)
