"""Intervals, host charges and streaks, put in as the product takes them."""

from decimal import Decimal

import pytest

from billing.api.web.endpoints.hours import read_intervals
from billing.intake.actions.host.statements import store_statement
from billing.intake.actions.storing import store_hours
from billing.intake.models import HostStatement
from billing.intake.queries.posted import PostedHour
from billing.intake.reading.host import HostRow, HostRows
from billing.settlement.actions.runs import start_month_end
from billing.settlement.models import HostRule
from billing.settlement.queries.problems import CannotSettle
from customers.actions.records import save_record
from customers.models import Quality, Series
from customers.values.months import Month
from customers.values.units import to_units
from tests.factories import JUNE, make_agreement, put_meter, put_prices, put_schedule, put_series

ADMIN = "/p/cascade/admin/"


def series_of(name, kind):
    return Series.objects.get(kind=kind, name=name)


def put_intervals(actor, series, at, month=JUNE):
    """By position, the MW or prices of an hour's 2, 4 or 12 parts."""
    hours, values = actor.provider.hours(month), []
    for position, numbers in at.items():
        value, rest, shape = read_intervals(series, list(map(Decimal, numbers)))
        values.append(PostedHour(series, hours.start_of(position), value, Quality.ACTUAL, rest, shape))
    store_hours(actor, name="Intervals", reason="", values=values)


def put_market_month(actor):
    """PLANT keeps to 100 MW but in hour 34, where it is dispatched to 112 at $30, and makes 124 at $20 and then
    100 at $80. So it is paid $360.00 for instructed energy, and pays $360.00 for uninstructed."""
    provider = actor.provider
    agreement = make_agreement(provider, "ALDER", "PLANT", "eim-9", market_schedule=True)
    put_prices(provider, 40)
    put_prices(provider, 30, index="fifteen")
    put_schedule(provider, "PLANT", 100)
    put_meter(provider, "PLANT", 100)
    put_series(provider, series_of("PLANT", "market"), 100, {34: 112})
    put_intervals(actor, series_of("PLANT", "meter"), {34: [124, 100]})
    put_intervals(actor, series_of("mid-c", "price"), {34: [20, 80]})
    return agreement


def put_streak(provider, at, month=JUNE, resource="HYDRO"):
    """A generator on bpa-gi-acs that schedules 100 MW, at $40."""
    if not Series.objects.filter(name=resource).exists():
        make_agreement(provider, "ALDER", resource, "bpa-gi-acs")
    put_prices(provider, 40, month=month)
    put_schedule(provider, resource, 100, month=month)
    put_meter(provider, resource, 100, at, month=month)


def put_rules(actor, month=JUNE, **rules):
    for code, rule in rules.items():
        save_record(actor, HostRule(code=code, name=f"Charge {code}", rule=rule, start_month=Month(month)))


def put_charges(actor, *rows, month=JUNE, period=None, name="statement.csv"):
    """A row is a code, a first position, a stop, dollars and perhaps a resource."""
    start_of = actor.provider.hours(month).start_of
    listed = [
        HostRow(code, start_of(start), start_of(stop), to_units(dollars, 5), *rest)
        for code, start, stop, dollars, *rest in rows
    ]
    return store_statement(actor, HostStatement(name=name), HostRows.of(listed), period).statement


def statement_csv(provider, *rows):
    stamp = provider.hours(JUNE).stamp
    lines = [
        f"{code},{stamp(start)},{stamp(stop)},{dollars},{''.join(rest)}" for code, start, stop, dollars, *rest in rows
    ]
    return "\n".join(["code,start,end,amount,resource", *lines, ""]).encode()


def shares(run):
    """Cents by code and customer, with None for what is retained."""
    billed = run.lines.filter(kind="host").values_list("item", "customer__code", "amount_cents")
    retained = run.host_results.exclude(retained_cents=0).values_list("code", "retained_cents")
    return {(code, customer): cents for code, customer, cents in billed} | {
        (code, None): cents for code, cents in retained
    }


def refusal(actor, month=JUNE):
    with pytest.raises(CannotSettle) as refused:
        start_month_end(actor, Month(month))
    return refused.value.message
