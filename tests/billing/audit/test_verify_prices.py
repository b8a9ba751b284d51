"""The prices and percents that explanations show, changed with the triggers lifted."""

from copy import deepcopy

import pytest

from billing.folders.actions.month_folder.settling import settle_folder
from billing.folders.terminal import Stages
from billing.settlement.models import AccountResult, Card, ServiceResult
from customers.access.actors import Actor
from customers.access.tenancy import provider_scope
from customers.values.packing import Packed
from tariffs.definitions import shipped_definitions
from tariffs.models import TariffVersion
from tests.billing.audit.steps import faults, tamper
from tests.billing.audit.test_verify import assert_each_found, more, nudged
from tests.billing.folders.conftest import tasks_run_at_once  # noqa: F401
from tests.billing.settlement.steps import settle
from tests.factories import JUNE, make_agreement, put_meter, put_prices, put_schedule
from tests.paths import CASES


def test_a_changed_card_portion_or_tariff_version_is_found(books, auditor):
    alder, dogwood = (ServiceResult.objects.filter(customer__code=code) for code in ("ALDER", "DOGWOOD"))
    result, other = alder.earliest("pk"), dogwood.earliest("pk")
    cards, card = Card.objects.filter(pk=result.card_id), result.card
    versions = TariffVersion.objects.filter(tariff__code="pge-4")
    content, reworded = deepcopy(versions.get().content), deepcopy(card.rules)
    content["bands"][2]["short"]["percent"], reworded["band2"]["short"]["clause"] = "126", "Another clause"
    fewer = {name: rule for name, rule in card.rules.items() if name != "band3"}
    hour = result.run.hours.name(34)
    assert_each_found(
        auditor,
        [
            (f"hour's price of {hour} is $40.00001, but $40.00", cards, {"hours": nudged(card.hours, "price")}),
            (f"band 3 short price of {hour} is $40.00001", cards, {"hours": nudged(card.hours, "band3_short_price")}),
            ("is 125.01%, but 125%", cards, {"hours": nudged(card.hours, "band3_short_percent_bp")}),
            ("is 75.01%, but 75%", cards, {"hours": nudged(card.hours, "band3_long_percent_bp")}),
            (
                "is in the wrong peak class",
                cards,
                {"hours": Packed.of({**card.hours, "on_peak": 1 - card.hours["on_peak"]})},
            ),
            ("the clause of band 2 short is not its tariff's", cards, {"rules": reworded}),
            ("the bands are not those of its tariff", cards, {"rules": fewer}),
            ("on the rate card of ALDER-LOAD of ALDER", alder, {"card": other.card_id}),
            (
                f"band 3 amount of {hour} is $250.01, but $250.00 at the price and percent shown",
                alder,
                {"hours": nudged(result.hours, "band3_cents")},
            ),
            (f"band 1 energy banked in {hour}", dogwood, {"hours": nudged(other.hours, "band1_banked_kwh")}),
            ("the energy beyond band 1", alder, more("beyond_band1_kwh")),
            ("does not show the 110% of $40.00", AccountResult.objects.all(), {"price": 1}),
            ("pge-4 version 1 no longer has the rules that it settled under", versions, {"content": content}),
            ("the version of the tariff pge-4 that it settled under is gone", versions, {}),
        ],
    )


def test_a_price_and_percent_forged_to_give_the_same_amounts_are_found(books, auditor):
    card = ServiceResult.objects.filter(customer__code="ALDER").earliest("pk").card
    price, percent = card.hours["band3_short_price"], card.hours["band3_short_percent_bp"]
    forged = {**card.hours, "band3_short_price": price * 2, "band3_short_percent_bp": percent // 2}

    tamper(Card.objects.filter(pk=card.pk), hours=Packed.of(forged))

    assert [fault.partition(" is ")[2] for fault in faults(auditor)] == [
        "$80.00, but $40.00 by the frozen prices and tariff.",
        "62.5%, but 125% by the frozen prices and tariff.",
    ]


def test_every_shipped_tariff_is_clean_at_negative_prices_and_a_changed_cash_out_is_found(provider, analyst):
    for index in ("mid-c", "cost", "disposal", "fifteen"):
        put_prices(provider, 40, {} if index == "disposal" else {5: -12, 34: -7, 40: 90}, index=index)
    for code, definition in shipped_definitions().items():
        terms = {"bandwidth_kw": 3000} if definition.uses_bandwidth else {}
        make_agreement(provider, "ALDER", code, code, **terms)
        put_schedule(provider, code, 100)
        put_meter(provider, code, 100, {5: 131, 6: 101, 34: 62, 35: 140, 40: 77})
    settle(analyst, JUNE)
    cashed = AccountResult.objects.exclude(cashed_out_kwh=0)

    assert_each_found(
        analyst,
        [
            ("shows a price or percent, but is not cashed out", AccountResult.objects.filter(price=None), {"price": 1}),
            ("does not show the", cashed, more("price")),
            ("that the frozen inputs give", cashed, more("percent_bp")),
            ("which is not at the price and percent shown", cashed, more("amount_cents")),
        ],
    )


@pytest.mark.parametrize(
    "name", ["bpa-march", "corners-may", "cvp-july", "dsw-december", "mixed", "prices-march", "market-june"]
)
def test_directives_withheld_credits_and_lost_energy_are_no_faults(name, tasks_run_at_once):  # noqa: F811
    run, _ = settle_folder(CASES / name, Stages(show=False))

    with provider_scope(run.provider):
        assert faults(Actor.system(run.provider)) == []
