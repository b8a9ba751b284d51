"""Band limits, and the split of a deviation among them. Arrays are resources by hours."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from customers.values.units import LIMIT_PERCENT_PLACES, MAX_KWH, MWH_PLACES, Bools, Ints, to_units
from tariffs.engine.arithmetic import check_bound
from tariffs.engine.definition import Definition, Limit
from tariffs.engine.service import Service

MILLION = 10**6
UNLIMITED = 2**40


def limit_kwh(base_kwh: Ints, limit: Limit) -> Ints:
    return _greater_of(base_kwh, to_units(limit.percent, LIMIT_PERCENT_PLACES), to_units(limit.floor_mw, MWH_PLACES))


def upper_limits(
    definition: Definition, services: Sequence[Service], base_kwh: Ints, testing: Bools | None
) -> list[Ints]:
    """The upper limit of every band but the last. The services share their terms."""
    terms = services[0].terms
    limits: list[Ints] = []
    for band, above in pairwise(definition.bands):
        rule = band.intermittent_limit if terms.intermittent and band.intermittent_limit else band.limit
        if (terms.intermittent and "intermittent" in above.exempt) or (terms.wind and "wind" in above.exempt):
            limit = np.full_like(base_kwh, UNLIMITED)
        elif isinstance(rule, Limit):
            limit = limit_kwh(base_kwh, rule)
        else:
            ppm = np.array([[service.bandwidth_ppm] for service in services], dtype=np.int64)
            floor_kwh = np.array([[service.bandwidth_kw] for service in services], dtype=np.int64)
            check_bound(ppm, 10 * MILLION, "A bandwidth percent")
            check_bound(floor_kwh, MAX_KWH, "A bandwidth")
            limit = _greater_of(base_kwh, ppm, floor_kwh)
        if testing is not None and "testing" in above.exempt:
            limit = np.where(testing, UNLIMITED, limit)
        limits.append(np.maximum(limit, limits[-1]) if limits else limit)
    return limits


def split(deviation_kwh: Ints, limits: list[Ints], banding: str) -> list[Ints]:
    """One signed portion for each band. A deviation exactly on a limit is inside it."""
    reached = [*(within(deviation_kwh, limit, banding) for limit in limits), deviation_kwh]
    return [reached[0], *(upper - lower for lower, upper in pairwise(reached))]


def within(deviation_kwh: Ints, limit: Ints, banding: str) -> Ints:
    """The part of a deviation that counts as inside a limit."""
    if banding == "whole":
        return deviation_kwh * (np.abs(deviation_kwh) <= limit)
    return np.maximum(np.minimum(deviation_kwh, limit), -limit)


def _greater_of(base_kwh: Ints, ppm: Ints | int, floor_kwh: Ints | int) -> Ints:
    return np.maximum((base_kwh * ppm + MILLION // 2) // MILLION, floor_kwh)
