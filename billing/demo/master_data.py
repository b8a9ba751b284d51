"""Sets up a demo provider: its tariffs, customers, resources and agreements."""

from datetime import timedelta
from typing import Any

from billing.demo.cast import WITH_LOSSES_PPM, Company, Plant, Utility
from billing.demo.series.shapes import SHAPES
from billing.demo.series.tags import map_points
from customers.access.actors import Actor
from customers.actions.checking import Way
from customers.actions.providers import create_provider
from customers.actions.records import enter_record, save_record
from customers.actions.resources import save_resource
from customers.models import Customer, Feed, Provider, Resource, Series
from customers.values.months import Month
from tariffs.actions.versions import adopt_tariff
from tariffs.definitions import shipped_definitions
from tariffs.models import Agreement, PriceIndex, Tariff

INDEX_NAMES = {
    "mid-c": "Mid-Columbia hourly (synthetic)",
    "northwest": "Northwest hourly (synthetic)",
    "caiso": "California market price (synthetic)",
    "actual-cost": "Actual cost (synthetic)",
    "disposal": "Disposal cost (synthetic)",
    "palo-verde": "Palo Verde daily (synthetic)",
    "decremental": "Decremental cost (synthetic)",
    "load-hourly": "Hourly load price (synthetic)",
    "5-minute": "5-minute market (synthetic)",
    "15-minute": "15-minute market (synthetic)",
    "pinyon-node": "Pinyon Flats node (synthetic)",
}


def make_provider(utility: Utility, first_month: Month) -> Provider:
    return create_provider(
        None,
        slug=utility.slug,
        name=utility.name,
        timezone=utility.timezone,
        address=utility.address,
        billing_email=f"billing@{utility.slug}.example",
        phone="(555) 555-0140",
        remittance=f"Pay {utility.name} by ACH or wire\nExample Bank, routing 000000000\nAccount 0012345678",
        brand_color=utility.brand_color,
        invoice_prefix=utility.invoice_prefix,
        first_invoice_number=1001,
        go_live_month=first_month,
        publishes_month_to_date=True,
    )


def add_master_data(actor: Actor, utility: Utility, first_month: Month) -> None:
    indexes = {code: save_record(actor, PriceIndex(code=code, name=INDEX_NAMES[code])) for code in utility.indexes}
    for tariff, own in utility.tariffs.items():
        chosen: dict[str, Any] = {name: indexes[code] for name, code in own.items()}
        adopt_tariff(
            actor,
            shipped_definitions()[tariff],
            start_month=first_month,
            confirmed=tariff in ("pge-4r", "ferc-4"),
            **chosen,
        )
    for company in utility.companies:
        customer = _add_customer(actor, company)
        for plant in company.plants:
            agreement = Agreement(
                customer=customer,
                resource=_add_resource(actor, plant, first_month),
                tariff=Tariff.objects.get(code=plant.tariff),
                start_date=first_month.first_date,
                price_index=indexes.get(plant.node),
                **plant.terms,
            )
            enter_record(actor, agreement, Way.PROGRAM)
    if utility.schedules_by_tags:
        map_points(actor)


def _add_customer(actor: Actor, company: Company) -> Customer:
    customer = Customer(code=company.code, name=company.name, address=company.address, billing=company.billing)
    if not company.billing:
        customer.billing_email = f"payables@{company.code.lower()}.example"
    return save_record(actor, customer)


def _add_resource(actor: Actor, plant: Plant, first_month: Month) -> Resource:
    technology = SHAPES[plant.shape].technology
    resource = Resource(
        code=plant.code,
        name=plant.name,
        kind=Resource.Kind.GENERATOR if technology else Resource.Kind.LOAD,
        technology=technology,
        capacity_kw=plant.capacity_mw * 1000,
        intermittent=technology in ("wind", "solar"),
        serves_load_outside=plant.code == "MESQUITE-SOLAR",
    )
    if plant.code == "GINKGO-PEAKER":
        resource.testing_start_date = first_month.first_date - timedelta(days=20)
    save_resource(actor, resource)
    if plant.second_meter:
        meter = save_record(actor, Series(kind=Series.Kind.METER, name=plant.second_meter))
        save_record(actor, Feed(resource=resource, series=meter, multiplier_ppm=WITH_LOSSES_PPM))
    return resource
