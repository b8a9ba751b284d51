from datetime import date

import pytest

from billing.console.queries.review.causes import InputChanges
from billing.console.queries.review.totals import read_totals
from billing.settlement.actions.adjustments import save_adjustment
from billing.settlement.models import Adjustment, Event
from customers.actions.records import delete_record, save_record
from customers.models import Feed, Resource, ResourceChange
from tariffs.actions.versions import adopt_tariff
from tariffs.definitions import shipped_definitions
from tariffs.models import Agreement
from tests.billing.invoices.steps import close_month, correct_alder
from tests.billing.settlement.steps import settle
from tests.factories import JUNE, make_agreement, make_customer, make_index, put_meter, put_prices, put_schedule


@pytest.fixture
def windy(june, provider):
    """ELM's generator is 30 MWh short in hour 50, and FIR's 10 long in hour 60."""
    for code, tariff, at, terms in (
        ("ELM", "pge-10", {50: 70}, {}),
        ("FIR", "wapa-cvp-gi", {60: 90}, {"bandwidth_kw": 5000}),
    ):
        make_agreement(provider, code, f"{code}-GEN", tariff, **terms)
        put_schedule(provider, f"{code}-GEN", 100)
        put_meter(provider, f"{code}-GEN", 100, at)
    put_prices(provider, 44, index="cost")


def causes(before, after):
    """By the code of each customer who moves."""
    rows = [row for row in read_totals(after, before) if row.moved_parts]
    return dict(zip((row.code for row in rows), InputChanges(before, after).explain(rows), strict=True))


def told(before, after):
    return {code: [f"{c.subject}: {c.what}" for c in own.changes] for code, own in causes(before, after).items()}


def change(actor, record, **fields):
    for name, value in fields.items():
        setattr(record, name, value)
    return save_record(actor, record)


def test_a_meter_correction_names_its_hour_and_who_moves_through_the_pool(screens, june, provider, analyst, approver):
    close_month(analyst, approver)
    correct_alder(provider, 100)
    page = screens(approver).read("run", settle(analyst).pk)
    assert "−$1,330.00 Meter ALDER-LOAD: Jun 2, 2025 HE11 went from 130.000 MWh to 100.000 MWh. Typed," in page
    assert "+$97.50 Only its pool credit moved, in Jun 2, 2025 HE11. Through the pool, from: Meter ALDER-LOAD" in page


def test_a_price_is_not_blamed_for_those_whose_energy_it_did_not_move(windy, provider, analyst):
    before = settle(analyst)
    put_prices(provider, at={34: 50})
    after = settle(analyst)
    price = "Price index mid-c: Jun 2, 2025 HE11 went from $40.00/MWh to $50.00/MWh"
    assert told(before, after) == {
        "ALDER": [price],
        "BIRCH": [],
        "CEDAR": [],
        "ELM": [],
    }
    assert causes(before, after)["BIRCH"].pool_subjects == ["Price index mid-c"]


def test_the_pool_names_only_changes_in_the_hours_that_moved(windy, provider, analyst):
    before = settle(analyst)
    correct_alder(provider, 120)
    put_meter(provider, "CEDAR-LOAD", at={200: 51})
    put_meter(provider, "FIR-GEN", at={34: 101})
    assert causes(before, settle(analyst))["BIRCH"].pool_subjects == ["Meter ALDER-LOAD"]


def test_many_changed_hours_are_counted_and_summed(june, provider, analyst):
    before = settle(analyst)
    put_schedule(provider, "CEDAR-LOAD", at=dict.fromkeys([0, 1, 2, 10, 20, 30, 40], 51))
    assert told(before, settle(analyst))["CEDAR"] == [
        "Schedule CEDAR-LOAD: changed in 7 hours between Jun 1, 2025 HE01 and Jun 2, 2025 HE17, "
        "from 350.000 to 357.000 MWh in all"
    ]


def test_an_event_that_is_added_or_removed_is_named(windy, provider, analyst):
    before, hours = settle(analyst), provider.hours(JUNE)
    span = {"starts_at": hours.start_of(50), "ends_at": hours.start_of(51)}
    event = save_record(analyst, Event(kind="directive", resource=Resource.objects.get(code="ELM-GEN"), **span))
    directed = settle(analyst)
    assert told(before, directed)["ELM"] == ["Directive for ELM-GEN: added, Jun 3, 2025 HE03"]
    delete_record(analyst, event)
    assert told(directed, settle(analyst))["ELM"] == ["Directive for ELM-GEN: removed, was Jun 3, 2025 HE03"]


def test_a_spill_day_is_named_to_those_whose_tariff_has_the_clause(june, provider, analyst):
    make_agreement(provider, "GUM", "GUM-GEN", "bpa-gi-2002")
    put_schedule(provider, "GUM-GEN", 100)
    put_meter(provider, "GUM-GEN", 100, {5: 108})
    before, hours = settle(analyst), provider.hours(JUNE)
    save_record(analyst, Event(kind="spill", starts_at=hours.start_of(0), ends_at=hours.start_of(24)))
    correct_alder(provider, 120)
    found = told(before, settle(analyst))
    assert found["GUM"] == ["Spill: added, Jun 1, 2025 HE01 to HE24 (24 hours)"]
    assert len(found["ALDER"]) == 1


def test_a_new_tariff_version_is_named_with_its_order_and_what_differs(june, analyst, administrator):
    before, content = settle(analyst), shipped_definitions()["pge-4"].model_dump()
    content["bands"][1]["short"]["percent"] = 105
    definition = shipped_definitions()["pge-4"].with_readings(**content)
    adopt_tariff(administrator, definition, start_month=JUNE, price_index=make_index(), order_reference="ER25-1")
    assert told(before, settle(analyst))["ALDER"] == [
        "Tariff pge-4: version 2 (ER25-1) replaces version 1: band 2 short percent went from 110 to 105"
    ]


def test_a_term_a_trait_and_a_multiplier_are_named(windy, analyst):
    before = settle(analyst)
    change(analyst, Agreement.objects.get(resource__code="FIR-GEN"), bandwidth_kw=7500)
    elm = Resource.objects.get(code="ELM-GEN")
    save_record(analyst, ResourceChange(resource=elm, start_date=date(2025, 6, 2), intermittent=True))
    change(analyst, Feed.objects.get(resource__code="CEDAR-LOAD", series__kind="meter"), multiplier_ppm=1_010_000)
    found = told(before, settle(analyst))
    assert found["FIR"] == ["Agreement for FIR-GEN: “bandwidth (MW)” went from 5 to 7.5"]
    assert found["ELM"][0].startswith("Resource ELM-GEN: “intermittent” went from no to yes in Jun 2, 2025 HE01 to")
    assert "and is now counted × 1.01 in" in found["CEDAR"][0]


def test_a_resource_that_passes_to_another_customer_is_told_to_both(june, analyst):
    before = settle(analyst)
    change(analyst, Agreement.objects.get(resource__code="ALDER-LOAD"), customer=make_customer("HAZEL"))
    found = told(before, settle(analyst))
    assert found["ALDER"] == ["Agreement for ALDER-LOAD: no longer in service, was Jun 1, 2025 to Jun 30, 2025"]
    assert found["HAZEL"] == ["Agreement for ALDER-LOAD: added on pge-4, Jun 1, 2025 to Jun 30, 2025"]


def test_an_adjustment_is_named_and_so_is_a_share_that_others_moved(june, provider, analyst):
    put_meter(provider, "BIRCH-LOAD", at={100: 170})
    tariff = Agreement.objects.first().tariff
    save_adjustment(analyst, Adjustment(kind="regulator", month=JUNE, tariff=tariff, amount_cents=90000))
    before = settle(analyst)
    audit = Adjustment(kind="audit", month=JUNE, customer=make_customer("CEDAR"), amount_cents=-500, note="CT ratio")
    save_adjustment(analyst, audit)
    correct_alder(provider, 120)
    after = settle(analyst)
    assert told(before, after)["CEDAR"] == ["Audit adjustment for CEDAR (CT ratio): added, −$5.00"]
    assert [code for code, own in causes(before, after).items() if own.share_moved] == ["ALDER", "BIRCH"]


def test_a_change_is_found_whichever_chunks_hold_it(screens, june, provider, analyst, settings):
    settings.CHUNK_RESOURCES = 1
    settle(analyst)
    settings.CHUNK_RESOURCES = 2
    put_meter(provider, "BIRCH-LOAD", at={3: 151})
    page = screens(analyst).get("run_inputs", settle(analyst).pk).context["page"]
    assert [each.subject for each in page] == ["Meter BIRCH-LOAD"]
