"""Statements that the oracle settled, under every shipped tariff and its readings."""

from dataclasses import replace
from datetime import date
from fractions import Fraction

import numpy as np
from hypothesis import given, settings

from billing.folders.queries.statements.basis import Basis, Choices, Held, Holder
from billing.folders.queries.statements.causes import CAUSES, hours_price
from billing.folders.queries.statements.checking import check_statement
from billing.intake.reading import MonthValues
from billing.intake.reading.billed import Billed, BilledHours
from billing.settlement.manifest import FrozenService
from customers.values.months import month_hours
from tariffs.engine.settle import settle_services
from tests.factories import JUNE
from tests.tariffs.engine.months import HOURS, MOST_KWH, MOST_PRICE, mwh, random_month
from tests.tariffs.engine.test_properties import months, randoms, run_oracle, seeds_only

ALL = np.ones(HOURS, np.bool_)


def oracle_cents(month):
    outcomes, _ = run_oracle(month)
    return [np.array([int(own[at].amount * 100) if at in own else 0 for at in range(HOURS)]) for own in outcomes]


def own_inputs(month):
    results = settle_services(month.services, month.markets, month.offset_waives)
    return [
        {"schedule": each.service.scheduled_kwh, "meter": each.service.actual_kwh, "price": hours_price(each)}
        for each in results
    ]


def run_check(month, cents, inputs):
    dates = {"start_date": date(2025, 6, 1), "end_date": date(2025, 6, 1), "start": 0, "stop": HOURS}
    holders = {}
    for service in month.services:
        holder = holders.setdefault(service.customer, Holder(0, service.customer, "", [], {}))
        priced = replace(service, own_market=service.own_market or month.markets[service.tariff])
        holder.held.append(Held(priced, FrozenService(agreement_id=0, tariff=service.tariff, **dates)))
        holder.answers_for[service.resource] = ALL
    resources = {
        service.resource: BilledHours(
            amounts,
            service.in_service,
            {role: MonthValues(values, service.in_service, ~ALL) for role, values in own.items()},
        )
        for service, amounts, own in zip(month.services, cents, inputs, strict=True)
    }
    basis = Basis(month_hours(JUNE, "UTC"), HOURS, "", month.offset_waives, lambda: iter(holders.values()), 1)
    return check_statement(basis, Billed(JUNE, resources, [], [], True, False, False), "", Choices("charges"))


def restated(month, inputs, own, roles):
    """The oracle's month with a statement's values of these inputs, where they are not the ones that were used."""
    resources, hours = [], []
    for resource, served, stated, used in zip(month.resources, month.hours, inputs, own, strict=True):
        tariff, served = resource.tariff, dict(served)
        for at, role in ((at, role) for at in served for role in roles if stated[role][at] != used[role][at]):
            if role == "schedule":
                served[at] = replace(served[at], scheduled=mwh(stated[role][at]))
            elif role == "meter":
                served[at] = replace(served[at], actual=mwh(stated[role][at]), actual_mw=None)
            else:
                price = Fraction(int(stated[role][at]), 10**5)
                put = {"index": price, "long_index": price, "five_minute": [price] * 12}
                old = {name: values for name in put if (values := getattr(tariff, name))}
                tariff = replace(tariff, **{name: [*old[name][:at], put[name], *old[name][at + 1 :]] for name in old})
        resources.append(replace(resource, tariff=tariff))
        hours.append(served)
    return replace(month, resources=resources, hours=hours)


@settings(seeds_only, deadline=None)
@given(months)
def test_a_correct_statement_has_no_difference(month):
    findings = run_check(month, oracle_cents(month), own_inputs(month)).findings

    assert findings.total.hour_count == sum(map(len, month.hours))
    assert (findings.total.differing_count, findings.total.difference_cents, findings.explanations) == (0, 0, [])


@settings(seeds_only, deadline=None, max_examples=25)
@given(randoms)
def test_each_cause_is_the_oracles_and_they_add_up_to_billed_less_recomputed(random):
    def spoil(values, most):
        return np.array([random.randint(-most, most) if random.random() < 0.15 else each for each in values])

    month = random_month(random)
    own = own_inputs(month)
    inputs = [
        {
            role: spoil(values, MOST_PRICE if role == "price" else random.choice([MOST_KWH, 200_000]))
            for role, values in each.items()
        }
        for each in own
    ]
    stages = [oracle_cents(restated(month, inputs, own, CAUSES[first:])) for first in range(1, 5)]
    billed = [spoil(cents, 10**6) for cents in stages[0]]

    checked = run_check(month, billed, inputs)

    found = {(hour.resource, hour.position): [cents for _, cents in hour.causes] for hour in checked.worked}
    expected = {
        (service.resource, at): causes
        for service, steps in zip(month.services, zip(billed, *stages, strict=True), strict=True)
        for at, causes in enumerate((-np.diff(steps, axis=0)).T.tolist())
        if any(causes)
    }
    assert found == expected
    total = checked.findings.total
    assert sum(total.cause_cents.values()) == total.difference_cents == int(np.sum(billed) - np.sum(stages[-1]))
