"""A demo month's schedules, meter values and prices."""

import numpy as np

from billing.demo.cast import Utility
from billing.demo.happenings import HAPPENINGS
from billing.demo.shapes import SHAPES, make_energy, make_prices
from customers.actors import Actor
from customers.hourly import Patch, write_patches
from customers.models import Series, Source
from customers.months import Month
from customers.tenancy import provider_lock


def add_hourly_data(actor: Actor, utility: Utility, month: Month) -> None:
    hours = actor.provider.hours(month)
    values = {}
    for plant in (plant for company in utility.companies for plant in company.plants):
        scheduled_kwh, actual_kwh = make_energy(plant.code, SHAPES[plant.shape], plant.capacity_mw, hours)
        for happening in HAPPENINGS[utility.slug]:
            if happening.resource == plant.code:
                actual_kwh[happening.positions(hours)] += happening.effect_kwh
        values["schedule", plant.code], values["meter", plant.code] = scheduled_kwh, actual_kwh
    for code in {code for codes in utility.tariffs.values() for code in codes} - {"disposal"}:
        values["price", code] = make_prices(code, hours)
    with provider_lock(actor.provider):
        for kind in Series.Kind.values:
            patches = [
                Patch(series.pk, values[kind, series.name], np.ones(hours.count, dtype=np.bool_))
                for series in Series.objects.filter(kind=kind)
                if (kind, series.name) in values
            ]
            write_patches(Source(kind="file", name=f"{kind}s-{month}.csv", created_by=actor.user), month, patches)
