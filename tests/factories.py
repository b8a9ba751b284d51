"""Small builders of test data. All but the first two need the provider in scope."""

from datetime import date

import numpy as np
from django.db import connection

from customers.access.actors import Actor
from customers.access.tenancy import provider_lock, provider_scope
from customers.actions.checking import Way
from customers.actions.hourly import write_patches
from customers.actions.records import enter_record
from customers.actions.resources import save_resource
from customers.models import Customer, Member, Provider, Quality, Resource, Source, User
from customers.queries.hourly import Patch
from customers.values.months import Month
from customers.values.units import MWH_PLACES, PRICE_PLACES, to_units
from tariffs.actions.versions import adopt_tariff
from tariffs.definitions import shipped_definitions
from tariffs.models import Agreement, PriceIndex, Tariff

JUNE = Month("2025-06")
PASSWORD = "a long test password"


def make_provider(slug="cascade", **fields):
    defaults = {
        "name": f"{slug.title()} Power",
        "timezone": "America/Los_Angeles",
        "address": "1 Dam Road\nPortland, OR 97204",
        "billing_email": f"billing@{slug}.example",
        "remittance": "ACH 000000000, account 12345",
    }
    return Provider.objects.create(slug=slug, **defaults | fields)


def make_member(provider, *roles, customers=(), email=None):
    name = "-".join([*roles, *(customer.code.lower() for customer in customers)])
    user = User.objects.create_user(email or f"{name}@{provider.slug}.example", PASSWORD, name=name.title())
    with provider_scope(provider):
        member = Member.objects.create(user=user, **{f"is_{role}": True for role in roles})
        member.customers.set(customers)
    return member


def make_customer(code="ALDER"):
    details = {
        "name": f"{code.title()} Electric",
        "address": "2 Main St",
        "billing_email": f"ap@{code.lower()}.example",
    }
    return Customer.objects.get_or_create(code=code, defaults=details)[0]


def make_index(code="mid-c"):
    return PriceIndex.objects.get_or_create(code=code)[0]


def make_tariff(provider, code="pge-4", definition=None, **readings):
    """Adopt a shipped tariff, or the given definition, on the index `mid-c` (and `cost`, `disposal` and `fifteen`)."""
    if tariff := Tariff.objects.filter(code=code).first():
        return tariff
    definition = (definition or shipped_definitions()[code]).with_readings(**readings)
    return adopt_tariff(
        Actor.system(provider),
        definition,
        start_month=Month("2015-01"),
        price_index=make_index(),
        cost_index=make_index("cost") if definition.pricing.greater_of_cost else None,
        disposal_index=make_index("disposal") if definition.uses_disposal else None,
        instructed_price_index=make_index("fifteen") if definition.by_interval else None,
    ).tariff


def make_agreement(provider, customer="ALDER", resource="ALDER-LOAD", tariff="pge-4", *, traits=None, **terms):
    """An agreement, with whichever of its customer, resource and tariff do not exist yet."""
    actor, tariff = Actor.system(provider), make_tariff(provider, tariff)
    resource = Resource.objects.filter(code=resource).first() or save_resource(
        actor, Resource(code=resource, **{"kind": tariff.applies_to, **(traits or {})})
    )
    terms.setdefault("start_date", date(2015, 1, 1))
    agreement = Agreement(customer=make_customer(customer), resource=resource, tariff=tariff, **terms)
    enter_record(actor, agreement, Way.PROGRAM)
    return agreement


def put_series(provider, series, usual=None, at=None, *, month=JUNE, quality=Quality.ACTUAL):
    """Store `usual` (MWh or $/MWh) in every hour, and `at` by position. None in `at` is a gap."""
    places = PRICE_PLACES if series.kind == "price" else MWH_PLACES
    count = provider.hours(month).count
    value = np.full(count, to_units(usual or 0, places))
    mentioned, qualities = np.full(count, usual is not None), np.full(count, int(quality))
    for position, number in (at or {}).items():
        mentioned[position], value[position] = True, to_units(number or 0, places)
        qualities[position] = Quality.MISSING if number is None else quality
    with provider_lock(provider):
        source = Source(kind=Source.Kind.EDIT, name="Typed", reason="Test data")
        write_patches(source, Month(month), [Patch(series.pk, value, mentioned, qualities)])


def put_schedule(provider, resource, usual=None, at=None, **options):
    put_series(provider, _own_series(resource, "schedule"), usual, at, **options)


def put_meter(provider, resource, usual=None, at=None, **options):
    put_series(provider, _own_series(resource, "meter"), usual, at, **options)


def put_prices(provider, usual=None, at=None, *, index="mid-c", **options):
    put_series(provider, make_index(index).series, usual, at, **options)


def put_simple_month(provider, month=JUNE):
    """Three loads on pge-4 at $40. ALDER is 30 MWh short in hour 34: $1,330.00, of which $130.00 is
    penalty, shared by BIRCH ($97.50) and CEDAR ($32.50)."""
    put_prices(provider, 40, month=month)
    for customer, mwh, at in (("ALDER", 100, {34: 130}), ("BIRCH", 150, None), ("CEDAR", 50, None)):
        resource = f"{customer}-LOAD"
        if not Agreement.objects.filter(resource__code=resource).exists():
            make_agreement(provider, customer, resource)
        put_schedule(provider, resource, mwh, month=month)
        put_meter(provider, resource, mwh, at, month=month)


def run_jobs():
    """Run the tasks queued so far. A test inside a transaction never commits, so they wait for this."""
    while connection.run_on_commit:
        connection.run_on_commit.pop(0)[1]()


def _own_series(resource, kind):
    return Resource.objects.get(code=str(resource)).feeds.filter(series__kind=kind).first().series
