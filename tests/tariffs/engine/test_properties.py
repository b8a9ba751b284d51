from fractions import Fraction

import numpy as np
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from tariffs.engine.accounts import close_accounts
from tariffs.engine.arithmetic import value_cents
from tariffs.engine.pool import share_amount, share_pool
from tariffs.engine.results import PORTIONS
from tariffs.engine.settle import pool_stakes, settle_services
from tests.tariffs.engine import oracle
from tests.tariffs.engine.months import HOURS, MOST_KWH, MOST_PRICE, mwh, random_month

# Hypothesis chooses the seed: drawing each of a month's thousands of values through it is too slow.
randoms = st.randoms(use_true_random=True)
months = randoms.map(random_month)
# A smaller seed is no simpler a month, so there is nothing to shrink.
seeds_only = settings(phases=[Phase.generate])
CLASSES = {"on_peak": True, "off_peak": False, "all": None}


def run_engine(month, services=None):
    results = settle_services(services or month.services, month.markets, month.offset_waives)
    return results, share_pool(pool_stakes(results), HOURS)


def run_oracle(month):
    """Each resource's outcomes by hour, and each hour's pool."""
    outcomes = [
        {position: oracle.settle_hour(resource, position, hour) for position, hour in hours.items()}
        for resource, hours in zip(month.resources, month.hours, strict=True)
    ]
    pools = []
    for position in range(HOURS):
        settled = [
            (resource, hours[position], outcome[position])
            for resource, hours, outcome in zip(month.resources, month.hours, outcomes, strict=True)
            if position in hours
        ]
        for customer in {resource.customer for resource in month.resources}:
            own = [(resource, outcome) for resource, _, outcome in settled if resource.customer == customer]
            oracle.waive_offset(own, month.offset_waives)
        pools.append(oracle.share_pool(settled))
    return outcomes, pools


def outcomes_of(hours):
    energy = [hours[f"{name}_kwh"] for name in ("deviation", "directed", "band1", "band2", "band3", "return")]
    rows = np.array([hours.amount_cents, hours.penalty_cents, hours.banked_kwh, *energy]).T.tolist()
    for amount, penalty, *kwh in rows:
        banked, deviation, directed, *bands, returned = map(mwh, kwh)
        money = Fraction(amount, 100), Fraction(penalty, 100)
        yield oracle.Outcome(deviation, directed, tuple(bands), *money, banked, returned)


@settings(seeds_only, max_examples=150)
@given(months)
def test_every_hour_account_and_pool_credit_equals_the_oracles(month):
    results, pool = run_engine(month)
    outcomes, pools = run_oracle(month)

    for result, resource, expected in zip(results, month.resources, outcomes, strict=True):
        for position, outcome in enumerate(outcomes_of(result.hours)):
            assert outcome == expected.get(position, oracle.Outcome()), (resource, position)
        openings = {(resource.customer, result.service.resource, name): month.opening_kwh for name in CLASSES}
        accounts = {
            CLASSES[closed.peak_class]: (
                mwh(closed.movement_kwh),
                Fraction(closed.amount_cents, 100),
                mwh(closed.closing_kwh),
            )
            for closed in close_accounts([result], openings)
        }
        assert accounts == oracle.close_accounts(resource, expected, mwh(month.opening_kwh))
    for position, (credits, undistributed) in enumerate(pools):
        credited = {code: -cents[position] for code, cents in pool.credit_cents.items() if cents[position]}
        assert credited == {code: cents for code, cents in credits.items() if cents}
        assert pool.undistributed_cents[position] == undistributed


@settings(seeds_only, max_examples=40)
@given(months)
def test_portions_add_up_to_the_deviation_and_credits_plus_undistributed_to_the_penalties(month):
    results, pool = run_engine(month)

    for result in results:
        portions = np.array([result.hours[f"{portion}_kwh"] for portion in PORTIONS])
        assert (portions.sum(axis=0) == result.hours["deviation_kwh"]).all()
        assert (abs(portions).sum(axis=0) == abs(result.hours["deviation_kwh"])).all()
    penalties = sum(result.hours.penalty_cents for result in results if result.service.tariff in oracle.POOLED)
    assert (pool.undistributed_cents - sum(pool.credit_cents.values()) == penalties).all()


@settings(seeds_only, max_examples=30)
@given(months, randoms)
def test_neither_the_order_of_resources_nor_settling_customers_apart_changes_a_cent(month, random):
    def cents(results):
        credits = share_pool(pool_stakes(results), HOURS).credit_cents
        amounts = {result.service.resource: result.hours.amount_cents for result in results}
        return {key: values.tolist() for key, values in (amounts | credits).items()}

    shuffled = random.sample(month.services, len(month.services))
    apart = [
        result
        for customer in dict.fromkeys(service.customer for service in shuffled)
        for result in run_engine(month, [service for service in shuffled if service.customer == customer])[0]
    ]

    assert cents(run_engine(month)[0]) == cents(run_engine(month, shuffled)[0]) == cents(apart)


@given(st.integers(-3 * MOST_KWH, 3 * MOST_KWH), st.integers(-MOST_PRICE, MOST_PRICE), st.integers(-80_000, 100_000))
def test_energy_times_price_times_percent_is_exact_up_to_the_bounds(kwh, price, percent_bp):
    rate = price * percent_bp

    [cents] = value_cents(np.array([kwh]), np.array([rate]), abs(rate)).tolist()

    assert Fraction(cents, 100) == oracle.rounded(mwh(kwh) * Fraction(price, 10**5) * Fraction(percent_bp, 10**4), 2)


@given(st.integers(-(10**14), 10**14), st.lists(st.integers(1, 10**12), min_size=1, max_size=6))
def test_a_shared_amount_is_kept_whole_and_each_share_is_within_a_cent(cents, weights):
    shares = share_amount(cents, {str(number): weight for number, weight in enumerate(weights)})

    assert sum(shares.values()) == cents
    assert all(abs(shares[str(n)] - Fraction(cents * weight, sum(weights))) < 1 for n, weight in enumerate(weights))
