"""The rules that look beyond one hour of one resource: averages, the offset rule and the pool."""

import numpy as np
import pytest

from tariffs.definitions import shipped_definitions
from tariffs.engine.market import Market
from tariffs.engine.pool import Stake, share_amount, share_pool
from tariffs.engine.service import Service
from tariffs.engine.settle import settle_services


@pytest.mark.parametrize(
    ("basis", "cents"), [("month_average", [20_00, 20_00, 5_00]), ("hourly", [10_00, 30_00, 5_00])]
)
def test_the_price_basis_is_the_classs_average_or_the_hours_own(basis, cents):
    definition = shipped_definitions()["wapa-dsw-gi2"].with_readings(price_basis=basis)
    market = Market(definition, np.array([True, True, False]), np.array([10, 30, 5]) * 10**5)

    [result] = settle_services([Service("A", "R", "t", np.full(3, 9_000), np.full(3, 8_000))], {"t": market})

    assert result.hours.amount_cents.tolist() == cents


@pytest.mark.parametrize(
    ("waives", "generated_mwh", "penalty_cents"),
    [
        ("smaller", 120, [0, 60_00]),
        ("smaller", 106, [20_00, 0]),
        ("smaller", 110, [20_00, 0]),  # a tie
        ("generator", 120, [20_00, 0]),
        ("load", 106, [0, 4_00]),
        ("load", 105, [20_00, 0]),  # the generator has no penalty, so none is waived
        ("smaller", 90, [20_00, 20_00]),  # both are short
    ],
)
def test_the_offset_rule_waives_one_side_when_a_short_load_meets_a_long_generator(waives, generated_mwh, penalty_cents):
    metered = {"pge-4": 110, "pge-10": generated_mwh}
    markets = {code: Market(shipped_definitions()[code], np.array([True]), np.array([40 * 10**5])) for code in metered}
    services = [Service("A", code, code, np.array([100_000]), np.array([mwh * 1000])) for code, mwh in metered.items()]

    assert [result.hours.penalty_cents[0] for result in settle_services(services, markets, waives)] == penalty_cents


def pool_of(cents, **weights):
    stakes = {code: Stake(np.array([0]), np.array([weight])) for code, weight in weights.items()}
    shared = share_pool({"offender": Stake(np.array([cents]), np.array([9])), **stakes}, 1)
    return {code: -credit[0] for code, credit in shared.credit_cents.items() if credit[0]}, shared.undistributed_cents[
        0
    ]


def test_spare_cents_go_to_the_largest_fractions_and_ties_to_the_first_code_point():
    assert pool_of(2, a=1, Ä=1, Z=1, B=1) == ({"B": 1, "Z": 1}, 0)
    assert pool_of(1, C9=1, C10=1) == ({"C10": 1}, 0)
    assert pool_of(10, A=1, B=2) == ({"A": 3, "B": 7}, 0)


def test_a_pool_that_nobody_has_weight_in_is_undistributed():
    assert pool_of(500, A=0) == ({}, 500)


def test_a_shared_refund_mirrors_the_charge():
    assert share_amount(-100, {"C": 1, "B": 1, "A": 1}) == {"A": -34, "B": -33, "C": -33}
