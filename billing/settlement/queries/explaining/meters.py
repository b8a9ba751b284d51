"""Each meter's part in a settled hour, from the readings and multipliers that the run froze."""

from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

import numpy as np

from billing.settlement.manifest import FrozenResource
from billing.settlement.models import Run
from billing.settlement.queries.explaining.detail import Detail, describe_hours, dollars, mwh
from billing.settlement.queries.explaining.frozen import frozen_customer
from billing.settlement.queries.explaining.origins import name_feeds
from customers.models import Quality
from customers.models.resources import UNIT_MULTIPLIER
from customers.platform.sheets.blocks import Block, Column, Figures, Texts
from customers.queries.hourly import read_versions
from customers.values.fine import PARTS_PER_KWH, multiply_parts, to_exact_mwh
from customers.values.units import Bools, Ints, show_multiplier

METER_HEADINGS = ("meter", "meter_reading_mwh", "meter_multiplier", "meter_mwh", "meter_rounding_mwh")


class _Meter(NamedTuple):
    name: str
    multiplier_ppm: int
    hours: range
    parts: Ints
    qualities: Ints


class MeterDetail:
    """For one customer in one run."""

    def __init__(self, run: Run, customer_id: int) -> None:
        self.run, self.customer_id = run, customer_id

    def add_to(self, detail: Detail, sign: int = 1) -> Block:
        """With the columns under METER_HEADINGS. `sign` is −1 for rows that have been reversed.

        A sole meter is on the hour's first row; several have a row each. With the rounding, they add up to `actual`.
        """
        if (service := detail.service) is None:
            return detail.block
        at, is_first = detail.positions, detail.opens_hour
        meters = self._read(service.result.resource_id)
        reads = [is_first & (at >= meter.hours.start) & (at < meter.hours.stop) for meter in meters]
        are_several = sum(reads, np.zeros_like(at)) > 1
        rounding = sign * service.hours["actual_kwh"][at] * PARTS_PER_KWH
        sole, own_rows = [], []
        for meter, is_read in zip(meters, reads, strict=True):
            parts = sign * meter.parts[at] * is_read
            rounding = rounding - (share := _multiply(parts, meter.multiplier_ppm))
            columns = {
                "meter": meter.name,
                "meter_reading_mwh": _exact_mwh(parts, is_read),
                "meter_multiplier": _multiplier(meter.multiplier_ppm, len(at)),
                "meter_mwh": _exact_mwh(share, is_read),
            }
            block = Block(len(at), columns)
            sole.append((rows := np.flatnonzero(is_read & ~are_several), block.take(rows)))
            if len(rows := np.flatnonzero(is_read & are_several)):
                is_estimated = (meter.qualities[at[rows]] == Quality.ESTIMATED).astype(np.int64)
                own = block.take(rows).adding(
                    **describe_hours(self.run, service, at[rows]),
                    **dict.fromkeys(("amount", "penalty"), dollars(np.zeros_like(rows))),
                    item="meter",
                    estimated=Texts(("", "meter"), is_estimated),
                )
                own_rows.append((at[rows], own))
        rest = np.flatnonzero(~is_first | are_several | ~np.any([np.zeros_like(is_first), *reads], axis=0))
        beside = _in_order([*sole, (rest, Block(len(rest), {}))])
        block = detail.block.adding(**beside.columns, meter_rounding_mwh=_exact_mwh(rounding, is_first))
        return _in_order([(at, block), *own_rows]) if own_rows else block

    @cached_property
    def _resources(self) -> dict[int, FrozenResource]:
        return {one.id: one for one in frozen_customer(self.run.drafts.get(customer=self.customer_id)).resources}

    def _read(self, resource_id: int) -> list[_Meter]:
        resource = self._resources[resource_id]
        names = name_feeds(resource, self.customer_id)
        versions = read_versions(feed.version_id for feed in resource.meters if feed.version_id)
        return [
            _Meter(names[feed.name], feed.multiplier_ppm, range(feed.start, feed.stop), hourly.parts, hourly.quality)
            for feed in sorted(resource.meters, key=lambda feed: names[feed.name])
            if (hourly := versions.get(feed.version_id or 0))
        ]


def _in_order(parts: list[tuple[Ints, Block]]) -> Block:
    """All their rows, sorted by the key that each has."""
    order = np.argsort(np.concatenate([keys for keys, _ in parts]), kind="stable")
    return Block.stack([block for _, block in parts]).take(order)


def _multiply(parts: Ints, multiplier_ppm: int) -> Ints:
    if multiplier_ppm == UNIT_MULTIPLIER and not (parts % PARTS_PER_KWH).any():
        return parts
    return np.array([multiply_parts(each, multiplier_ppm) for each in parts.tolist()], dtype=object)


def _multiplier(ppm: int, count: int) -> Column:
    if ppm % UNIT_MULTIPLIER:
        return Decimal(show_multiplier(ppm))
    return Figures(np.full(count, ppm // UNIT_MULTIPLIER), 0)


def _exact_mwh(parts: Ints, given: Bools) -> Column:
    if not (parts[given] % PARTS_PER_KWH).any():
        return mwh((parts // PARTS_PER_KWH).astype(np.int64), given)
    cells = [to_exact_mwh(each) if show else None for each, show in zip(parts.tolist(), given.tolist(), strict=True)]
    return np.array(cells, dtype=object)
