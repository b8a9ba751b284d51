from datetime import date

import pytest

from billing.settlement.actions.runs import start_month_end, start_month_to_date
from billing.settlement.queries.explaining.detail import read_detail
from billing.settlement.queries.explaining.frozen import NotInDraft
from billing.settlement.queries.explaining.hour import explain_hour
from billing.settlement.queries.explaining.resource import explain_resource
from customers.errors import Refused
from customers.models import Feed, Quality, Resource, Series
from tests.billing.settlement.completeness.steps import add_feed
from tests.billing.settlement.explaining.months import WIND, put_event, put_resource, put_sale
from tests.billing.settlement.steps import completed, settle
from tests.factories import JUNE, make_customer, put_meter, put_prices, put_series, put_simple_month


def explained(run, resource, position, customer="ALDER", **options):
    draft = run.drafts.get(customer__code=customer)
    return explain_hour(draft, Resource.objects.get(code=resource).pk, position, **options)


def test_an_hour_shows_its_limits_portions_clauses_and_pool(provider, analyst):
    put_simple_month(provider)
    hour = explained(settle(analyst), "ALDER-LOAD", 34)

    assert (hour.label, hour.clock, hour.on_peak) == ("2025-06-02 HE11", "10:00 to 11:00 PDT", True)
    assert [limit.kwh for limit in hour.limits] == [5000, 25_000]
    assert hour.limits[0].working == "The greater of 5% of the 100.000 MWh scheduled and 2 MW: here the 5%."
    assert [(each.portion.amount_cents, each.portion.clause) for each in hour.portions] == [
        (20_000, "Schedule 4 (d)(2)(A)(2)"),
        (88_000, "Schedule 4 (d)(2)(B)(2)"),
        (25_000, "Schedule 4 (d)(2)(C)(2)"),
    ]
    assert hour.portions[1].notes == ["At 100% of the hour's price it would be $800.00."]
    assert (hour.pool.own_penalty_cents, hour.pool.credit_cents) == (13_000, 0)


def test_a_floor_an_empty_band_and_a_mirrored_percent_are_each_explained(provider, analyst):
    put_prices(provider, -40)
    put_resource(provider, "ALDER", "SMALL", "pge-4", 4, {0: 1})
    hour = explained(settle(analyst), "SMALL", 0)

    assert hour.limits[0].working.endswith("here the 2 MW.")
    assert hour.limits[1].working.endswith("this band is empty.")
    assert "the usual 75% becomes 125%" in hour.portions[1].notes[0]
    assert hour.portions[1].portion.clause == "Schedule 4 (d)(3)(C)(2)"


def test_an_exemption_names_its_ground_and_clause(provider, analyst):
    put_prices(provider, 40)
    put_resource(provider, "ALDER", "WIND", "bpa-gi-2002", 200, {0: 100}, traits=WIND)
    put_resource(provider, "ALDER", "NEW", "bpa-gi-2002", 200, {}, traits={"testing_start_date": date(2025, 6, 1)})
    run = settle(analyst)

    wind, new = explained(run, "WIND", 0).limits[1], explained(run, "NEW", 0).limits[1]
    assert (wind.kwh, wind.working, wind.clause) == (None, "Band 3 does not apply to a wind resource.", "BPA GI §2.d")
    assert new.working == "Band 3 does not apply to a resource in testing."


def test_a_month_high_names_the_hour_that_set_it_and_a_spill_day_withholds_credit(provider, analyst):
    put_prices(provider, 40, {36: 90, 0: 95})
    put_resource(provider, "ALDER", "DAM", "bpa-gi-2002", 200, {34: 180, 35: 180, 58: 210})
    put_event(analyst, "intentional", "DAM", 35, 36)
    put_event(analyst, "spill", None, 50, 51)
    run = settle(analyst)

    short, intentional, spilled = (explained(run, "DAM", position) for position in (34, 35, 58))
    assert short.portions[2].notes[0] == "The price is the month's on-peak high, set in Jun 2, 2025 HE13."
    assert [each.input.value for each in short.price_inputs] == [4_000_000, 9_000_000]
    assert intentional.portions[0].notes[0].endswith("here the high, set in Jun 1, 2025 HE01.")
    assert [each.notes for each in spilled.portions] == [
        ["Long energy earns no credit in this hour (BPA GI §2.b)."]
    ] * 2


def test_a_waiver_shows_both_sides_of_the_offset(provider, analyst):
    put_prices(provider, 40)
    put_resource(provider, "ALDER", "LOAD", "pge-4", 100, {34: 130})
    put_resource(provider, "ALDER", "GEN", "pge-10", 100, {34: 110})
    waiver = explained(settle(analyst), "GEN", 34).waiver

    assert (waiver.cents, waiver.loads.deviation_kwh, waiver.loads.penalty_cents) == (2000, -30_000, 13_000)
    assert (waiver.generators.deviation_kwh, waiver.generators.penalty_cents) == (10_000, 2000)


def test_each_meter_shows_its_multiplier_estimate_and_source_but_only_staff_see_names(provider, analyst):
    put_simple_month(provider)
    station = Series.objects.create(kind="meter", name="STATION")
    Feed.objects.create(resource=Resource.objects.get(code="ALDER-LOAD"), series=station, multiplier_ppm=-500_000)
    put_series(provider, station, 4, quality=Quality.ESTIMATED)
    run = settle(analyst)

    hour = explained(run, "ALDER-LOAD", 0, for_staff=True)
    assert (hour.actual_kwh, hour.estimates) == (98_000, ("meter",))
    assert [(each.value, each.multiplier, each.estimated) for each in hour.meters] == [
        (100_000, "1", False),
        (4000, "−0.5", True),
    ]
    assert (hour.meters[1].origin.name, hour.meters[1].origin.reason) == ("Typed", "Test data")
    origin = explained(run, "ALDER-LOAD", 0).meters[1].origin
    assert (origin.kind, origin.source_id, origin.name, origin.reason) == ("edit", None, "", "")


def test_later_corrections_and_deleted_events_change_no_explanation(provider, analyst):
    put_simple_month(provider)
    event = put_event(analyst, "directive", "ALDER-LOAD", 34, 35)
    run = settle(analyst)
    before = explained(run, "ALDER-LOAD", 34, for_staff=True)
    put_meter(provider, "ALDER-LOAD", 1)
    put_prices(provider, 2)
    event.delete()

    assert explained(run, "ALDER-LOAD", 34, for_staff=True) == before
    assert [(each.label, each.clause) for each in before.events] == [("Directive", None)]


def test_each_owner_of_a_sold_resource_has_only_its_own_hours(provider, analyst):
    put_sale(provider)
    put_event(analyst, "directive", "PLANT", 350, 370)
    run = settle(analyst)

    last = explained(run, "PLANT", 359)
    assert last.next_position is None
    assert last.events[0].period == "2025-06-15 HE15 to 2025-06-15 HE24 (10 hours)"
    month = explain_resource(run.drafts.get(customer__code="BIRCH"), last.resource_id)
    assert [hour.position for hour in month.hours] == list(range(360, 720))
    with pytest.raises(NotInDraft):
        explained(run, "PLANT", 400)


def test_a_month_to_date_run_has_only_its_days(provider, analyst):
    put_simple_month(provider)
    run = completed(start_month_to_date(analyst, JUNE, today=date(2025, 6, 3)))

    assert explained(run, "ALDER-LOAD", 47).next_position is None
    with pytest.raises(NotInDraft):
        explained(run, "ALDER-LOAD", 48)


def test_an_unfinished_run_explains_nothing(provider, analyst):
    put_simple_month(provider)
    with pytest.raises(Refused, match="has not finished"):
        list(read_detail(start_month_end(analyst, JUNE), make_customer().pk))


def test_an_average_price_says_which_hours_it_covers_and_how_many_are_estimates(provider, analyst):
    put_prices(provider, 20)
    put_prices(provider, at={1: 20, 34: 20}, quality=Quality.ESTIMATED)
    put_resource(provider, "ALDER", "GAS", "wapa-dsw-gi2", 380, {0: 420})
    hour = explained(settle(analyst), "GAS", 0)

    assert hour.price_basis.endswith("mid-c index over the month's 320 off-peak hours, 1 of them estimated.")
    assert hour.limits[0].working == "The greater of 1.5% of the 420.000 MWh metered and 4 MW: here the 1.5%."


def test_a_customer_is_not_told_whose_meter_it_shares(provider, analyst):
    put_simple_month(provider)
    add_feed(provider, "ALDER-LOAD", "BIRCH-LOAD", multiplier="0.1")
    run = settle(analyst)

    for for_staff, name in ((False, "shared with another customer"), (True, "BIRCH-LOAD")):
        assert {each.name for each in explained(run, "ALDER-LOAD", 34, for_staff=for_staff).meters} == {
            "ALDER-LOAD",
            name,
        }
