import re
from datetime import date

import pytest

from billing.intake.actions.editing import Method
from billing.intake.actions.reverting import revert_source
from billing.invoices.actions.issuing import issue_run
from billing.settlement.actions.adjustments import save_adjustment
from billing.settlement.actions.openings import set_opening_balance
from billing.settlement.actions.runs import start_month_to_date
from billing.settlement.models import Adjustment, Event, Run
from billing.settlement.queries.changes.comparing import changes_since
from billing.settlement.queries.freezing import freeze
from billing.settlement.queries.staleness import CHANGES_NAMED, is_stale, what_changed
from customers.access.actors import Actor
from customers.actions.records import delete_record, save_record
from customers.models import Customer, Feed, OffsetReading, ResourceChange
from tariffs.actions.versions import adopt_tariff
from tariffs.definitions import shipped_definitions
from tariffs.models import Agreement
from tests.billing.invoices.steps import approved
from tests.billing.settlement.changes.steps import add_event, change, resource, type_meter
from tests.billing.settlement.completeness_oracle import accept_everything
from tests.billing.settlement.steps import completed, settle
from tests.factories import (
    JUNE,
    make_agreement,
    make_customer,
    make_index,
    make_member,
    put_meter,
    put_prices,
    put_schedule,
    put_simple_month,
)


@pytest.fixture
def june(provider, analyst):
    """Beside the three loads: ELM's generator, directed in hour 50, and GUM's, which leaves on the 20th."""
    put_simple_month(provider)
    make_agreement(provider, "ELM", "ELM-GEN", "pge-10")
    make_agreement(provider, "GUM", "GUM-GEN", "bpa-gi-2002", end_date=date(2025, 6, 20))
    for code in ("ELM-GEN", "GUM-GEN"):
        put_schedule(provider, code, 100)
        put_meter(provider, code, 100, {5: 101, 50: 70, 300: 140})
    add_event(analyst, "directive", "ELM-GEN", 50, 51, authority="Dispatch", reason="Line outgae")
    save_adjustment(analyst, audit())


def audit():
    return Adjustment(kind="audit", month=JUNE, customer=make_customer("CEDAR"), amount_cents=-500, note="CT ratio")


def agreement(code):
    return Agreement.objects.get(resource__code=code)


def meter(code):
    return Feed.objects.get(resource__code=code, series__kind="meter")


def enter_again(actor, record):
    delete_record(actor, record)
    record.pk, record._state.adding = None, True
    save_record(actor, record)


def supersede(actor, percent=110, clause=None):
    content = shipped_definitions()["pge-4"].model_dump() | {"name": "Renamed"}
    content["bands"][1]["short"] |= {"percent": percent, **({"clause": clause} if clause else {})}
    definition = shipped_definitions()["pge-4"].with_readings(**content)
    adopt_tariff(actor, definition, start_month=JUNE, price_index=make_index(), order_reference="ER25-1")


def figures(run):
    lines = run.lines.values_list("customer", "resource", "kind", "direction", "settle", "kwh", "amount_cents")
    accounts = run.accounts.values_list("resource", "peak_class", "banked_kwh", "return_kwh", "cashed_out_kwh")
    return sorted(lines, key=repr), sorted(accounts)


HARMLESS = {
    "an event's reason": lambda by: change(by, Event.objects.get(), reason="Line outage", authority="Control room"),
    "an adjustment's note": lambda by: change(by, Adjustment.objects.get(), note="Wrong CT ratio"),
    "a tariff's name and clause": lambda by: supersede(by, clause="Section 9"),
    "a resource's code": lambda by: change(by, resource("ALDER-LOAD"), code="ZED"),
    "a customer's code": lambda by: change(by, Customer.objects.get(code="ALDER"), code="ALDER2"),
    "a meter's name": lambda by: change(by, meter("ALDER-LOAD").series, name="M-1"),
    "a trait that only warns": lambda by: change(by, resource("ELM-GEN"), technology="hydro", serves_load_outside=True),
    "a dated capacity": lambda by: save_record(
        by, ResourceChange(resource=resource("GUM-GEN"), start_date=date(2025, 6, 9), capacity_kw=5000)
    ),
    "later testing": lambda by: change(by, resource("GUM-GEN"), testing_start_date=date(2025, 8, 1)),
    "an event entered again": lambda by: enter_again(by, Event.objects.get()),
    "an adjustment entered again": lambda by: enter_again(by, Adjustment.objects.get()),
    "an agreement entered again": lambda by: enter_again(by, agreement("BIRCH-LOAD")),
    "a meter linked again": lambda by: enter_again(by, meter("BIRCH-LOAD")),
    "a value put back": lambda by: [type_meter(by, "ALDER-LOAD", 34, mwh) for mwh in (101, 130)],
    "the same value, as an estimate": lambda by: type_meter(by, "ALDER-LOAD", 34, 130, Method.TYPED_ESTIMATE),
    "an hour out of service": lambda by: type_meter(by, "GUM-GEN", 700, 5),
    "an event with no clause": lambda by: add_event(by, "intentional", "ALDER-LOAD", 34, 35, reason="Seen"),
}


@pytest.mark.parametrize("name", HARMLESS)
def test_a_change_that_moves_no_money_leaves_an_approval_standing(june, administrator, analyst, approver, name):
    accept_everything(analyst, JUNE)  # GUM's hours after it left
    run = approved(analyst, approver)
    HARMLESS[name](administrator)
    accept_everything(analyst, JUNE)
    assert (is_stale(run), what_changed(run)) == (False, [])
    assert figures(settle(analyst)) == figures(run)
    assert len(issue_run(analyst, run)) == 5


MOVING = {
    "Meter ALDER-LOAD: Jun 2, 2025 HE11 went from 130.000 MWh to 101.000 MWh": lambda by: type_meter(
        by, "ALDER-LOAD", 34, 101
    ),
    "Directive for ELM-GEN: removed, was Jun 3, 2025 HE03": lambda by: delete_record(by, Event.objects.get()),
    "Spill: added, Jun 1, 2025 HE01 to": lambda by: add_event(by, "spill", None, 0, 24),
    "Audit adjustment for CEDAR (CT ratio): went from −$5.00 to −$6.00": lambda by: change(
        by, Adjustment.objects.get(), amount_cents=-600
    ),
    "Tariff pge-4: version 2 (ER25-1) replaces version 1: band 2 short percent went from 110 to 105": lambda by: (
        supersede(by, percent=105)
    ),
    "Agreement for GUM-GEN: days of service were": lambda by: change(
        by, agreement("GUM-GEN"), end_date=date(2025, 6, 10)
    ),
    "Meter BIRCH-LOAD: was counted × 1 in": lambda by: change(by, meter("BIRCH-LOAD"), multiplier_ppm=2_000_000),
    "Meter CEDAR-LOAD: was counted × 1 in": lambda by: delete_record(by, meter("CEDAR-LOAD")),
    "Resource GUM-GEN: “technology” went from none to wind": lambda by: save_record(
        by, ResourceChange(resource=resource("GUM-GEN"), start_date=date(2025, 6, 9), technology="wind")
    ),
    "Resource GUM-GEN: “testing starts” went from none to Jun 1, 2025": lambda by: change(
        by, resource("GUM-GEN"), testing_start_date=date(2025, 6, 1)
    ),
    "Offset rule: the side waived went": lambda by: save_record(
        by, OffsetReading(start_month=JUNE, offset_waives="load")
    ),
    "Customer ZELKOVA: its code, which breaks ties": lambda by: change(
        by, Customer.objects.get(code="BIRCH"), code="ZELKOVA"
    ),
    "Energy account of GUM-GEN (on-peak): opening balance went from 0.000 to 2.000 MWh": lambda by: set_opening_balance(
        by, customer=make_customer("GUM"), resource=resource("GUM-GEN"), peak_class="on_peak", month=JUNE, kwh=2000
    ),
}


@pytest.mark.parametrize("told", MOVING)
def test_a_stale_run_names_the_input_and_who_changed_it(june, administrator, analyst, told):
    run = settle(analyst)
    MOVING[told](administrator)
    [sentence] = what_changed(run)
    assert is_stale(run)
    assert sentence.startswith(told)
    assert re.search(r", by Administrator on \w+ \d+, \d{4} \d\d:\d\d P[SD]T\.$", sentence)


def test_only_those_whose_change_stands_are_named(june, provider, administrator, analyst):
    colleague = Actor.of(make_member(provider, "analyst", "approver"), "admin")
    correction = type_meter(analyst, "ALDER-LOAD", 34, 120)
    run = settle(analyst)
    for mwh in (7, 100):
        type_meter(colleague, "ALDER-LOAD", 3, mwh)
    revert_source(administrator, correction, reason="Wrong meter")
    change(analyst, Adjustment.objects.get(), amount_cents=-600)
    change(colleague, Adjustment.objects.get(), note="Reworded")
    assert [re.search(", by (.*) on", each)[1] for each in what_changed(run)] == ["Analyst", "Administrator"]


def test_a_long_list_is_cut_short_and_is_read_once(june, provider, analyst, django_assert_num_queries):
    run = settle(analyst)
    for code in ("ALDER-LOAD", "BIRCH-LOAD", "CEDAR-LOAD", "ELM-GEN", "GUM-GEN"):
        put_meter(provider, code, at={1: 9})
        put_schedule(provider, code, at={1: 9})
    assert what_changed(run)[CHANGES_NAMED:] == ["More inputs changed. The next run lists them all."]
    run = Run.objects.get()
    with django_assert_num_queries(1):
        assert len(what_changed(run)) == CHANGES_NAMED + 1


def test_a_later_days_data_leaves_a_month_to_date_run_current(june, provider, analyst):
    run = completed(start_month_to_date(analyst, JUNE, today=date(2025, 6, 11)))
    put_prices(provider, at={240: 99})
    put_meter(provider, "ALDER-LOAD", at={240: 99})
    assert not is_stale(run)
    put_prices(provider, at={239: 99})
    assert what_changed(run)[0].startswith("Price index mid-c: Jun 10, 2025 HE24 went from $40.00/MWh to $99.00/MWh")


def test_a_run_that_the_first_release_found_stale_for_its_wording_is_looked_at_again(june, analyst):
    run = settle(analyst)
    change(analyst, Event.objects.get(), reason="Line outage")
    is_stale(run)
    Run.objects.update(found_stale=True, found_changes=[])
    assert not is_stale(Run.objects.get())


def test_a_key_that_no_comparison_knows_is_taken_to_move_money(june, provider, analyst):
    run, present = settle(analyst), freeze(provider, JUNE)
    present.manifest.timezone = "America/Denver"
    assert [each.subject for each in changes_since(run, present)] == ["The month's settings"]


def test_an_index_that_a_tariff_gains_or_loses_is_a_change(june, provider, analyst):
    run, present = settle(analyst), freeze(provider, JUNE)
    tariff = present.manifest.tariffs["pge-4"]
    tariff.disposal = tariff.price
    assert [each.what for each in changes_since(run, present)] == ["disposal cost index went from none to mid-c"]
