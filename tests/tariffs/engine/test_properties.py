from collections import Counter
from fractions import Fraction

import numpy as np
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from customers.values.months import stretches
from tariffs.definitions import shipped_definitions
from tariffs.engine.accounts import close_accounts
from tariffs.engine.arithmetic import value_cents
from tariffs.engine.host import add_up, find_holders, share_sums, weigh_customers
from tariffs.engine.pool import share_amount, share_pool
from tariffs.engine.results import PORTIONS
from tariffs.engine.settle import pool_stakes, settle_services
from tariffs.engine.streaks import Tested as Measured
from tariffs.engine.streaks import propose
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
    energy = [
        hours[f"{name}_kwh"] for name in ("deviation", "directed", "band1", "band2", "band3", "return", "instructed")
    ]
    rows = np.array([hours.amount_cents, hours.penalty_cents, hours.banked_kwh, *energy]).T.tolist()
    for amount, penalty, *kwh in rows:
        banked, deviation, directed, *bands, returned, instructed = map(mwh, kwh)
        money = Fraction(amount, 100), Fraction(penalty, 100)
        yield oracle.Outcome(deviation, directed, tuple(bands), *money, banked, returned, instructed)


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
        if result.service.tariff != "eim-9":  # whose two portions may have opposite signs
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


def random_charges(random, month):
    """Rows of a first hour, a stop, a resource counted from 1, and 10⁻⁵ dollars."""
    for _ in range(random.choice([1, 5, 40])):
        start, most = random.randrange(HOURS), random.choice([600, 5000, 10**8, 10**15])
        stop = random.choice([start + 1, random.randint(start + 1, HOURS)])
        yield start, stop, random.randint(1, len(month.services)), random.choice([500, random.randint(-most, most)])


def engines_shares(rule, rows, results):
    start, stop, resource, units = np.array(rows).T
    sums, codes = (
        add_up(start, stop, resource * (rule == "direct"), units),
        sorted({each.service.customer for each in results}),
    )
    placed = Counter()
    if rule == "direct":
        holdings = [
            (number, hours.start, hours.stop, codes.index(each.service.customer) + 1)
            for number, each in enumerate(results, 1)
            for hours in stretches(each.service.in_service)
        ]
        for holder, cents in zip(find_holders(sums, holdings), sums.cents, strict=True):
            placed[[None, *codes][holder]] += cents
    else:
        weights = weigh_customers(results, rule)
        shares, total_kwh = share_sums(sums, np.stack([weights[code] for code in codes], axis=1))
        placed.update({**dict(zip(codes, shares.sum(axis=0), strict=True)), None: sums.cents[total_kwh == 0].sum()})
    assert sum(placed.values()) == sums.cents.sum()
    return {code: cents for code, cents in placed.items() if cents}


@settings(seeds_only, max_examples=60)
@given(months, randoms)
def test_each_share_of_a_host_charge_equals_the_oracles_and_with_what_is_retained_is_the_whole(month, random):
    rows, results = list(random_charges(random, month)), run_engine(month)[0]
    served = [
        (number, resource, position, hour, oracle.settle_hour(resource, position, hour))
        for number, (resource, hours) in enumerate(zip(month.resources, month.hours, strict=True), 1)
        for position, hour in hours.items()
    ]
    in_dollars = [(*row[:3], Fraction(row[3], 10**5)) for row in rows]

    for rule in ("direct", "load", "imbalance"):
        assert engines_shares(rule, rows, results) == oracle.pass_on(rule, in_dollars, served), rule


@settings(seeds_only, max_examples=150)
@given(randoms)
def test_the_proposed_hours_equal_the_oracles(random):
    tests = [(random.choice(["0", "1.5", "15"]), random.choice([0, 2, 20]), random.randint(1, 7)) for _ in range(3)]
    listed = [dict(zip(("percent", "floor_mw", "hours"), test, strict=True)) for test in tests]
    definition, earlier = (
        shipped_definitions()[oracle.ACS].with_readings(persistent_tests=listed),
        random.choice([0, 9]),
    )
    sizes, leaning = [0, 2000, 2001, 3000, 3001, 20_001, 30_000, 30_001, 99_000], random.choice([1, -1])
    deviation = np.array(
        [random.choice(sizes) * random.choice([leaning] * 5 + [-leaning]) for _ in range(earlier + 30)]
    )
    base = np.array([random.choice([0, 100_000, 200_000]) for _ in deviation])
    done = np.array([random.random() < 0.15 for _ in deviation])
    before, own = (Measured(deviation[part], base[part]) for part in (slice(earlier), slice(earlier, None)))

    proposals = propose(definition, own, done[earlier:], before if earlier else None)

    hours = {at - earlier: (mwh(base[at]), mwh(deviation[at]), done[at]) for at in range(len(base))}
    assert [position for each in proposals for position in each.hours] == sorted(oracle.propose(tests, hours))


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
