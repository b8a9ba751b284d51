"""The twelve intervals of each hour, from the power and prices that a run froze."""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from decimal import Decimal
from typing import NamedTuple

from billing.settlement.manifest import FrozenResource, FrozenService
from billing.settlement.models import Run
from billing.settlement.queries.explaining.detail import Cell, DetailRow
from billing.settlement.queries.explaining.frozen import frozen_customer
from billing.settlement.queries.inputs import Inputs
from customers.values.fine import INTERVALS_PER_HOUR
from customers.values.units import MONEY_PLACES, divide_rounding, from_units, to_mwh, to_price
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
        self._columns = *split_power(service), market.instructed_prices, market.interval_prices

    def at(self, position: int) -> list[Interval]:
        starts_at, scheduled_kw = self.hours.start_of(position), int(self._scheduled_kwh[position])
        rows = zip(*(column[position].tolist() for column in self._columns), strict=True)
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
    """For one customer in one run: the cells under INTERVAL_HEADINGS."""

    def __init__(self, run: Run, customer_id: int) -> None:
        self.run, self.customer_id = run, customer_id
        self._ids = dict(run.services.filter(customer=customer_id).values_list("resource__code", "resource"))
        self._code, self._services = "", list[ServiceIntervals]()

    def cells(self, row: DetailRow, sign: int = 1) -> list[Cell]:
        """A portion's MW and prices: its amount is −Σ MW × price ÷ 12. `sign` is −1 for a reversed row."""
        if not row.by_interval:
            return [None] * len(INTERVAL_HEADINGS)
        if row.resource != self._code:
            self._code = row.resource
            self._services = list(read_intervals(self.run, self.customer_id, self._ids[row.resource]))
        service = next(each for each in self._services if each.terms.start <= row.position < each.terms.stop)
        pairs = [
            (each.instructed_kw, each.instructed_price)
            if row.item == "instructed"
            else (each.uninstructed_kw, each.price)
            for each in service.at(row.position)
        ]
        return [*(to_mwh(sign * kw) for kw, _ in pairs), *(to_price(price) for _, price in pairs)]
