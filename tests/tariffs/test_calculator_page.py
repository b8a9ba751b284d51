import pytest

from tariffs.definitions import shipped_definitions
from tests.factories import make_tariff
from tests.tariffs.pages import ADMIN, errors


@pytest.fixture
def calculate(provider, auditor, signed_in):
    client = signed_in(auditor)
    return lambda code, **typed: client.get(f"{ADMIN}/tariffs/{make_tariff(provider, code).pk}/calculator/", typed)


@pytest.mark.parametrize("code", shipped_definitions())
def test_the_calculator_opens_on_a_worked_hour(calculate, code):
    assert calculate(code).context["hour"].deviation_kwh == (12_000 if code == "eim-9" else -30_000)


def test_each_portion_is_shown_with_its_price_percent_and_clause(calculate):
    typed = {"scheduled_kwh": 200, "actual_kwh": 180, "price": 40, "class_high": 90, "class_low": 0, "month_high": 90}

    page = calculate("bpa-gi-2002", **typed)

    for shown in ("−3.000 MWh banked", "$90.00", "125%", "$562.50", "BPA GI §1.c(i)", "$1,090.50", "$410.50"):
        assert shown in page.text
    assert "Band 2 has no limit" in calculate("bpa-gi-2002", **typed, wind="on").text
    assert "directed_kwh" not in page.text


@pytest.mark.parametrize(
    ("code", "field", "typed"),
    [
        ("pge-4", "price", ""),
        ("pge-4", "price", "20000.01"),
        ("pge-4", "actual_kwh", "50001"),
        ("bpa-gi-2002", "class_high", "39"),
        ("bpa-gi-2002", "class_low", "41"),
        ("bpa-gi-2002", "month_high", "39"),
        ("wapa-cvp-gi", "disposal_cost", "-1"),
        ("wapa-cvp-gi", "bandwidth_ppm", ""),
    ],
)
def test_an_impossible_hour_is_refused_beside_its_field(calculate, code, field, typed):
    prices = dict.fromkeys(["price", "cost", "class_high", "class_low", "month_high"], 40)

    page = calculate(code, **{"scheduled_kwh": 1, "actual_kwh": 2, "bandwidth_ppm": 1, **prices, field: typed})

    assert (errors(page).keys(), page.context["hour"]) == ({field}, None)


def test_a_bandwidth_is_read_with_its_sign(calculate):
    page = calculate("wapa-cvp-gi", scheduled_kwh=1, actual_kwh=2, price=40, cost=40, bandwidth_ppm="1.5%")

    assert page.context["form"].cleaned_data["bandwidth_ppm"] == 15_000
