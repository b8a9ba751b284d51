"""The benchmark's month: loads on `pge-4`, five to a customer, over 744 hours."""

from dataclasses import dataclass

import numpy as np

from billing.benchmark.baseline import Load
from billing.demo.series.shapes import make_prices
from customers.access.actors import Actor
from customers.access.tenancy import provider_lock
from customers.actions.hourly import write_patches
from customers.actions.records import save_record
from customers.actions.resources import add_own_feeds
from customers.models import Customer, Provider, Resource, Series, Source
from customers.queries.hourly import Patch
from customers.values.months import Month, MonthHours, month_hours
from customers.values.units import Ints, to_mwh
from tariffs.actions.versions import adopt_tariff
from tariffs.definitions import shipped_definitions
from tariffs.models import Agreement, PriceIndex

MONTH = Month("2025-07")
TIMEZONE = "America/Los_Angeles"
TARIFF = "pge-4"
RESOURCES_EACH = 5


@dataclass(frozen=True)
class Portfolio:
    hours: MonthHours
    scheduled_kwh: Ints  # resources by hours
    actual_kwh: Ints
    prices: Ints

    @classmethod
    def generate(cls, resource_count: int, month: Month = MONTH) -> "Portfolio":
        """About a fifth of the hours leave band 1, and one in a hundred reaches band 3."""
        hours = month_hours(month, TIMEZONE)
        random, shape = np.random.default_rng(resource_count), (resource_count, hours.count)
        scheduled_kwh = random.integers(20, 200, (resource_count, 1)) * random.integers(600, 1000, shape)
        miss = random.integers(-45, 46, shape) + random.integers(-45, 46, shape)
        miss += (random.integers(0, 100, shape) == 0) * random.choice([-350, 350], shape)
        actual_kwh = scheduled_kwh * (1000 + miss) // 1000
        return cls(hours, scheduled_kwh, actual_kwh, make_prices("benchmark", hours))

    def __len__(self) -> int:
        return len(self.scheduled_kwh)

    def as_decimals(self) -> list[Load]:
        rows = zip(self.scheduled_kwh.tolist(), self.actual_kwh.tolist(), strict=True)
        return [(customer_code(row), [*map(to_mwh, s)], [*map(to_mwh, a)]) for row, (s, a) in enumerate(rows)]


def resource_code(row: int) -> str:
    return f"R{row:05}"


def customer_code(row: int, resources_each: int = RESOURCES_EACH) -> str:
    return f"C{row // resources_each:04}"


def make_provider(slug: str) -> Provider:
    return Provider.objects.create(
        slug=slug,
        name=f"Benchmark {slug}",
        timezone=TIMEZONE,
        address="1 Example Street",
        billing_email="billing@benchmark.example",
        remittance="By wire",
    )


def store_master_data(
    provider: Provider,
    resource_count: int,
    first_month: Month = MONTH,
    tariff_code: str = TARIFF,
    resources_each: int = RESOURCES_EACH,
) -> None:
    actor, definition = Actor.system(provider), shipped_definitions()[tariff_code]
    index, by_interval = save_record(actor, PriceIndex(code="index")), bool(definition.by_interval)
    instructed = save_record(actor, PriceIndex(code="instructed")) if by_interval else None
    tariff = adopt_tariff(
        actor, definition, start_month=first_month, price_index=index, instructed_price_index=instructed
    ).tariff
    codes = [customer_code(row, resources_each) for row in range(0, resource_count, resources_each)]
    customers = Customer.objects.bulk_create(
        Customer(code=code, name=code, address="2 Example Street", billing_email=f"{code}@benchmark.example")
        for code in codes
    )
    resources = Resource.objects.bulk_create(
        Resource(code=resource_code(row), kind=definition.applies_to) for row in range(resource_count)
    )
    add_own_feeds(resources)
    if by_interval:
        add_own_feeds(resources, [Series.Kind.MARKET])
    Agreement.objects.bulk_create(
        Agreement(
            customer=customers[row // resources_each],
            resource=resource,
            tariff=tariff,
            start_date=first_month.first_date,
            market_schedule=by_interval,
        )
        for row, resource in enumerate(resources)
    )


def store_hours(provider: Provider, portfolio: Portfolio) -> None:
    ids = {(kind, name): pk for kind, name, pk in Series.objects.values_list("kind", "name", "pk")}
    every_hour = np.ones(portfolio.hours.count, dtype=np.bool_)
    patches = [Patch(ids["price", "index"], portfolio.prices, every_hour)]
    for kind, table in (("schedule", portfolio.scheduled_kwh), ("meter", portfolio.actual_kwh)):
        patches += [Patch(ids[kind, resource_code(row)], values, every_hour) for row, values in enumerate(table)]
    with provider_lock(provider):
        write_patches(Source(kind=Source.Kind.EDIT, name="Generated"), portfolio.hours.month, patches)
