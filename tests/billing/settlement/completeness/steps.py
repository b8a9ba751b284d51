from billing.settlement.queries.completeness import read_frozen
from customers.access.actors import Actor
from customers.actions.records import save_record
from customers.actions.resources import save_resource
from customers.models import Feed, Resource, Series
from tests.billing.settlement.completeness_oracle import assert_complete, assert_instalments_complete
from tests.billing.settlement.steps import settle
from tests.factories import JUNE, put_meter, put_series


def add_orphan(provider, code="DOGWOOD-LOAD", mwh=3, month=JUNE):
    """A resource with meter values and no agreement."""
    if not Resource.objects.filter(code=code).exists():
        save_resource(Actor.system(provider), Resource(code=code, kind="load"))
    put_meter(provider, code, mwh, month=month)


def add_feed(provider, resource, name, kind="meter", multiplier="1", mwh=None, **dates):
    series = Series.objects.get_or_create(kind=kind, name=name)[0]
    if mwh is not None:
        put_series(provider, series, mwh)
    ppm = round(float(multiplier) * 10**6)
    feed = Feed(resource=Resource.objects.get(code=resource), series=series, multiplier_ppm=ppm, **dates)
    return save_record(Actor.system(provider), feed)


def checked(analyst, month=JUNE):
    """Settle, and hold the run to the oracle."""
    run = settle(analyst, month)
    assert_complete(run)
    assert_instalments_complete(run)
    return run


def listed(run):
    """Each entry's name, reason, hours, MWh, share billed, and whether it needs an answer."""
    return [
        (one.name, one.reason, one.hour_count, one.kwh // 1000, one.billed_percent, one.needs_answer)
        for one in read_frozen(run).energy
    ]
