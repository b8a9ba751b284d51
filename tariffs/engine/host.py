"""Passing on a host's charges: adding its rows up by span, and sharing each sum by weight."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from customers.values.units import Ints
from tariffs.engine.arithmetic import round_divide
from tariffs.engine.pool import largest_remainder
from tariffs.engine.settle import Settled

# A row's amount is in 10⁻⁵ dollars.
UNITS_PER_CENT = 1000
# Sums times customers that are shared at once, which bounds the memory.
CELLS_AT_ONCE = 2**20
PAST_ANY_HOUR = 1000


class Sums(NamedTuple):
    """One charge code's, in order of span and resource. A span is half-open positions, and no resource is 0."""

    start: Ints
    stop: Ints
    resource: Ints
    cents: Ints


def add_up(start: Ints, stop: Ints, resource: Ints, units: Ints) -> Sums:
    """Rows with the same span and resource make one sum, rounded to a cent. One of nothing is left out."""
    start, stop, resource, units = merge_rows(start, stop, resource, units)
    cents = round_divide(units, UNITS_PER_CENT)
    return Sums(*(column[cents != 0] for column in (start, stop, resource, cents)))


def merge_rows(start: Ints, stop: Ints, resource: Ints, units: Ints) -> tuple[Ints, Ints, Ints, Ints]:
    """One row, exact, for each span and resource."""
    order = np.lexsort((resource, stop, start))
    keys = np.stack([start, stop, resource])[:, order]
    firsts = np.flatnonzero(np.diff(keys, prepend=-1).any(axis=0))
    return keys[0, firsts], keys[1, firsts], keys[2, firsts], np.add.reduceat(units[order], firsts)


def weigh_hours(rule: str, applies_to: str, actual_kwh: Ints, deviation_kwh: Ints) -> Ints:
    """One resource's weight in each hour, under the rule `load` or `imbalance`."""
    return np.abs(deviation_kwh) if rule == "imbalance" else np.maximum(actual_kwh, 0) * (applies_to == "load")


def weigh_customers(results: Sequence[Settled], rule: str) -> dict[str, Ints]:
    weights_kwh: dict[str, Ints] = {}
    for result in results:
        hours, customer = result.hours, result.service.customer
        own = weigh_hours(rule, result.market.definition.applies_to, hours["actual_kwh"], hours["deviation_kwh"])
        weights_kwh[customer] = weights_kwh.get(customer, 0) + own
    return weights_kwh


def weigh_spans(hourly_kwh: Ints, start: Ints, stop: Ints) -> Ints:
    """Adds up the first axis, which is hours, over each span."""
    reached = np.cumsum(np.concatenate([np.zeros_like(hourly_kwh[:1]), hourly_kwh]), axis=0)
    return reached[stop] - reached[start]


def share_sums(sums: Sums, hourly_kwh: Ints) -> tuple[Ints, Ints]:
    """Each sum's shares and total weight. The weights have a column for each customer, in order of code."""
    shares = np.zeros((len(sums.cents), hourly_kwh.shape[1]), dtype=np.int64)
    total_kwh = np.zeros_like(sums.cents)
    step = max(CELLS_AT_ONCE // max(hourly_kwh.shape[1], 1), 1)
    for first in range(0, len(shares), step):
        rows = slice(first, first + step)
        weights, cents = weigh_spans(hourly_kwh, sums.start[rows], sums.stop[rows]), sums.cents[rows]
        shares[rows] = largest_remainder(np.abs(cents), weights) * np.sign(cents)[:, np.newaxis]
        total_kwh[rows] = weights.sum(axis=1)
    return shares, total_kwh


def find_holders(sums: Sums, holdings: Sequence[tuple[int, int, int, int]]) -> Ints:
    """The customer that holds each sum's resource in its first hour, or 0.

    A holding is a resource, its first position, its stop and a customer.
    """
    resource, start, stop, customer = np.array([(0, 0, 0, 0), *sorted(holdings)], dtype=np.int64).T
    at = np.searchsorted(resource * PAST_ANY_HOUR + start, sums.resource * PAST_ANY_HOUR + sums.start, "right") - 1
    return customer[at] * ((resource[at] == sums.resource) & (sums.start < stop[at]))
