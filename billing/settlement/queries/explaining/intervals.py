"""The twelve intervals of each hour, from the power and prices that a run froze."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from billing.settlement.manifest import FrozenResource, FrozenService
from billing.settlement.models import Run
from billing.settlement.queries.explaining.detail import Detail, mwh
from billing.settlement.queries.explaining.frozen import frozen_customer
from billing.settlement.queries.inputs import Inputs
from customers.platform.sheets.blocks import Figures
from customers.values.fine import INTERVALS_PER_HOUR
from customers.values.units import MONEY_PLACES, PRICE_PLACES, divide_rounding, from_units
from tariffs.engine.intervals import INTERVAL_DIVISOR, split_power

LENGTH = timedelta(hours=1) / INTERVALS_PER_HOUR
# An interval's amount is never rounded in settling. It is shown to this many places.
SHOWN_PLACES = 4
INTERVAL_HEADINGS = tuple(f"{what}_{number}" for what in ("mw", "price") for number in range(1, INTERVALS_PER_HOUR + 1))


class Interval(NamedTuple):
    """Power is average kW. The two portions are long when positive."""

    number: int  # from 1
    starts_at: datetime  # local
    scheduled_kw: int
    instructed_kw: int
    uninstructed_kw: int
    instructed_price: int
    price: int

    @property
    def clock(self) -> str:
        return f"{self.starts_at:%H:%M}"

    @property
    def market_kw(self) -> int:
        return self.scheduled_kw + self.instructed_kw

    @property
    def actual_kw(self) -> int:
        return self.market_kw + self.uninstructed_kw

    @property
    def instructed_dollars(self) -> Decimal:
        return add_intervals([self])[0]

    @property
    def uninstructed_dollars(self) -> Decimal:
        return add_intervals([self])[1]


def add_intervals(intervals: Sequence[Interval]) -> tuple[Decimal, Decimal]:
    """Their instructed and uninstructed dollars."""

    def dollars(product: int) -> Decimal:
        return from_units(
            divide_rounding(-product * 10 ** (SHOWN_PLACES - MONEY_PLACES), INTERVAL_DIVISOR), SHOWN_PLACES
        )

    instructed = sum(each.instructed_kw * each.instructed_price for each in intervals)
    return dollars(instructed), dollars(sum(each.uninstructed_kw * each.price for each in intervals))


class ServiceIntervals:
    def __init__(self, inputs: Inputs, resource: FrozenResource, terms: FrozenService) -> None:
        self.resource, self.terms, self.hours = resource, terms, inputs.manifest.hours
        service, market = inputs.service("", resource, terms)[0], inputs.market(terms)
        assert market.instructed_prices is not None and market.interval_prices is not None
        self._scheduled_kwh = service.scheduled_kwh
        self.columns = *split_power(service), market.instructed_prices, market.interval_prices

    def at(self, position: int) -> list[Interval]:
        starts_at, scheduled_kw = self.hours.start_of(position), int(self._scheduled_kwh[position])
        rows = zip(*(column[position].tolist() for column in self.columns), strict=True)
        return [
            Interval(at + 1, (starts_at + at * LENGTH).astimezone(self.hours.zone), scheduled_kw, *row)
            for at, row in enumerate(rows)
        ]


def settles_by_interval(run: Run, customer_id: int) -> bool:
    tariff_ids = [tariff.id for tariff in run.manifest.tariffs.values() if tariff.definition.by_interval]
    return bool(tariff_ids) and run.services.filter(customer=customer_id, tariff__in=tariff_ids).exists()


def read_intervals(run: Run, customer_id: int, resource_id: int | None = None) -> Iterator[ServiceIntervals]:
    """Of each of a customer's services that settles by interval. One resource's readings are held at a time."""
    for resource in frozen_customer(run.drafts.get(customer=customer_id)).resources:
        own = [each for each in resource.hourly_services if run.manifest.tariffs[each.tariff].definition.by_interval]
        if own and resource_id in (None, resource.id):
            inputs = Inputs(run.manifest, [resource])
            yield from (ServiceIntervals(inputs, resource, terms) for terms in own)


class IntervalDetail:
    """For one customer in one run."""

    def __init__(self, run: Run, customer_id: int) -> None:
        self.run = run
        self._resources = {one.id: one for one in frozen_customer(run.drafts.get(customer=customer_id)).resources}

    def add_to(self, detail: Detail, sign: int = 1) -> Detail:
        """With each portion's MW and prices: its amount is −Σ MW × price ÷ 12. `sign` is −1 for reversed rows."""
        if (service := detail.service) is None:
            return detail
        card, items = service.card, np.array(detail.block.cells("item"), dtype=object)
        priced = [name for name in card.portions if card.rate(name, "short").price_source == "interval"]
        if not (given := np.isin(items, priced)).any():
            return detail
        resource = self._resources[service.result.resource_id]
        terms = next(each for each in resource.hourly_services if each.start == service.result.start)
        intervals = ServiceIntervals(Inputs(self.run.manifest, [resource]), resource, terms)
        instructed_kw, kw, instructed_price, price = (column[detail.positions].T for column in intervals.columns)
        columns = [
            *(mwh(each, given) for each in sign * np.where(items == "instructed", instructed_kw, kw)),
            *(Figures(each, PRICE_PLACES, given) for each in np.where(items == "instructed", instructed_price, price)),
        ]
        return replace(detail, block=detail.block.adding(**dict(zip(INTERVAL_HEADINGS, columns, strict=True))))
