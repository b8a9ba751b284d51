"""Hours worked in docs/tariffs.md, and one for each reading and boundary."""

import pytest

from customers.values.units import to_units
from tariffs.definitions import check_definition, shipped_definitions
from tariffs.queries.calculator import Trial, try_hour

BPA, CVP, DSW = "bpa-gi-2002", "wapa-cvp-gi", "wapa-dsw-gi2"
PRICES = {"cost", "disposal_cost", "class_high", "class_low", "month_high"}


def hour(code, scheduled, actual, price, readings=None, **given):
    """MWh and dollars in. `readings` are by path, such as `directives.settle`."""
    content = shipped_definitions()[code].model_dump()
    for path, value in (readings or {}).items():
        *parents, key = (int(step) if step.isdigit() else step for step in path.split("."))
        part = content
        for parent in parents:
            part = part[parent]
        part[key] = value
    given = {
        name: value if value is True else to_units(value, 5 if name in PRICES else 3) for name, value in given.items()
    }
    trial = Trial(
        scheduled_kwh=to_units(scheduled, 3), actual_kwh=to_units(actual, 3), price=to_units(price, 5), **given
    )
    return try_hour(check_definition(content), trial)


@pytest.mark.parametrize(
    ("inputs", "given", "portions", "penalty_cents"),
    [
        (("pge-4", 100, 130, 40), {}, [(5_000, 200_00), (20_000, 880_00), (5_000, 250_00)], 130_00),
        (("pge-4", 100, 130, 40, {"banding": "whole"}), {}, [(30_000, 1500_00)], 300_00),
        (("pge-4", 100, 130, -40), {}, [(5_000, -200_00), (20_000, -720_00), (5_000, -150_00)], 130_00),
        (("pge-4", 4, 1, 40), {}, [(2_000, -80_00), (1_000, -30_00)], 10_00),
        (("pge-10", 200, 140, 40), {"intermittent": True}, [(3_000, 120_00), (57_000, 2508_00)], 200_00),
        (("pge-10", 100, 70, 40), {"directed_kwh": -20}, [(20_000, 800_00), (5_000, 200_00), (5_000, 220_00)], 20_00),
        ((BPA, 200, 180, 40), {"class_high": 90}, [(3_000, 0), (12_000, 528_00), (5_000, 562_50)], 410_50),
        ((BPA, 200, 180, 40), {"intentional": True, "month_high": 90}, [(20_000, 2250_00)], 1450_00),
        ((CVP, 100, 88, 40), {"bandwidth_kw": 5, "cost": 44}, [(5_000, 0), (7_000, 462_00)], 154_00),
        ((DSW, 380, 420, 20), {"off_peak": True}, [(6_300, -126_00), (25_200, -378_00), (8_500, -102_00)], 194_00),
    ],
)
def test_a_worked_example_comes_out_to_the_cent(inputs, given, portions, penalty_cents):
    tried = hour(*inputs, **given)

    assert [(portion.kwh, portion.amount_cents) for portion in tried.portions] == portions
    assert (tried.amount_cents, tried.penalty_cents) == (sum(cents for _, cents in portions), penalty_cents)


@pytest.mark.parametrize(
    ("inputs", "given", "reading", "by_default", "when_changed"),
    [
        (("pge-4", 100, 130, -40), {}, {"negative_prices": "signed"}, (-1070_00, 130_00), (-1330_00, 0)),
        (("pge-10", 100, 70, -40), {}, {"negative_prices": "mirror"}, (-1330_00, 0), (-1070_00, 130_00)),
        (("pge-10", 100, 70, 40), {}, {"bands.2.short.percent": 135}, (1330_00, 130_00), (1350_00, 150_00)),
        (
            ("pge-10", 200, 190, 40),
            {"intermittent": True},
            {"bands.0.intermittent_limit": None},
            (428_00, 0),
            (400_00, 0),
        ),
        (
            ("pge-10", 200, 190, 40),
            {"intermittent": True},
            {"pool.intermittent_penalty_limit": None},
            (428_00, 0),
            (428_00, 28_00),
        ),
        (("pge-10", 200, 189, 40), {"intermittent": True}, {"banding": "whole"}, (472_00, 4_00), (484_00, 44_00)),
        (
            (BPA, 200, 220, 40),
            {"class_low": -20},
            {"negative_month_low": "signed"},
            (-432_00, 248_00),
            (-357_00, 323_00),
        ),
        (
            (BPA, 200, 180, 40),
            {"intentional": True, "month_high": 90},
            {"intentional_short.high": "class"},
            (2250_00, 1450_00),
            (2000_00, 1200_00),
        ),
        ((CVP, 100, 88, 40), {"wholly_directed": True}, {"directives.settle": "cash"}, (0, 0), (480_00, 0)),
    ],
)
def test_each_reading_changes_the_amount_or_the_penalty(inputs, given, reading, by_default, when_changed):
    tried = hour(*inputs, **given), hour(*inputs, reading, **given)

    assert [(one.amount_cents, one.penalty_cents) for one in tried] == [by_default, when_changed]


@pytest.mark.parametrize("banding", ["portion", "whole"])
@pytest.mark.parametrize(
    ("scheduled", "on_limit", "beyond", "band"),
    [
        ("100", "105", "105.001", 1),
        ("100", "75", "74.999", 2),
        ("10", "8", "7.999", 1),
        ("-100", "-95", "-94.999", 1),
        ("100.010", "105.011", "105.012", 1),  # 5% is 5.0005 MWh, which rounds up
    ],
)
def test_a_deviation_on_a_limit_is_inside_it_and_one_kwh_more_is_not(banding, scheduled, on_limit, beyond, band):
    reached = [hour("pge-4", scheduled, mwh, 40, {"banding": banding}).portions[-1].name for mwh in (on_limit, beyond)]

    assert reached == [f"Band {band}", f"Band {band + 1}"]


def test_half_a_cent_rounds_away_from_zero_in_both_directions():
    assert [hour("pge-4", 100, actual, 5).amount_cents for actual in ("100.001", "99.999")] == [1, -1]


def test_a_no_credit_hour_keeps_a_charge_and_drops_a_credit():
    credit, charge = (hour(BPA, 200, 210, price, spill=True) for price in (40, -40))

    assert (credit.amount_cents, credit.penalty_cents, credit.banked_kwh) == (0, 0, 0)
    assert (charge.amount_cents, charge.banked_kwh) == (252_00, 0)


def test_a_negative_price_cites_its_own_clause_and_flags_a_reward():
    mirrored, signed = hour("pge-4", 100, 110, -40), hour("pge-10", 100, 90, -40)

    assert mirrored.portions[1].clause == "Schedule 4 (d)(3)(B)(1)"
    assert (mirrored.rewarded, signed.rewarded) == (False, True)


def test_the_largest_hour_is_exact():
    tried = hour("pge-4", -50_000, 50_000, 20_000, {"banding": "whole", "bands.2.short.percent": 1000})

    assert tried.amount_cents == 100_000 * 20_000 * 10 * 100
