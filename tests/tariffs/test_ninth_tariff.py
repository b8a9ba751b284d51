import re
from pathlib import Path

from tariffs.definitions import read_definition
from tests.billing.settlement.steps import settle
from tests.factories import make_agreement, make_tariff, put_meter, put_prices, put_schedule

REFERENCE = Path(__file__).parents[2] / "docs" / "tariff-definitions.md"


def test_the_four_band_tariff_in_the_manual_settles_a_month_as_data_alone(provider, analyst):
    [toml] = re.findall(r"```toml\n(.*?)```", REFERENCE.read_text("utf-8"), re.DOTALL)
    make_tariff(provider, "valley-4", read_definition(toml))
    make_agreement(provider, tariff="valley-4")
    put_prices(provider, 40, {0: 760})
    put_schedule(provider, "ALDER-LOAD", 100)
    put_meter(provider, "ALDER-LOAD", 100, {34: 130, 35: 99})

    run = settle(analyst)

    assert sorted(run.lines.values_list("clause", "kwh", "amount_cents")) == [
        ("§4.1", -2_000, 0),
        ("§4.1", 1_000, 0),
        ("§4.2", -8_000, 336_00),
        ("§4.3", -10_000, 480_00),
        ("§4.4", -10_000, 800_00),
        ("§5", -1_000, 41_00),
    ]
    assert run.drafts.get().total_cents == 1657_00
