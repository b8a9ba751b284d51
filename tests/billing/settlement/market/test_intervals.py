import io
from datetime import date

import pytest
from openpyxl import load_workbook

from billing.intake.actions.editing import Method
from billing.settlement.models import Run
from billing.settlement.queries.changes.reasons import why_resettled
from billing.settlement.queries.explaining.hour import explain_hour
from billing.settlement.queries.staleness import is_stale
from tests.billing.api.steps import api_as, wrong_fields
from tests.billing.audit.steps import faults, rows
from tests.billing.console.steps import words
from tests.billing.intake.steps import work_list
from tests.billing.intake.uploads.steps import Desk
from tests.billing.invoices.steps import close_month
from tests.billing.settlement.changes.steps import change, type_meter
from tests.billing.settlement.market.steps import ADMIN, put_intervals, put_market_month, refusal, series_of
from tests.billing.settlement.steps import settle, totals
from tests.factories import JUNE, make_agreement, make_index, put_meter, put_prices, put_schedule, put_series, run_jobs
from tests.filling import OpenPage


@pytest.fixture(autouse=True)
def plant(analyst):
    return put_market_month(analyst)


def lines(run):
    return {line.item: (line.kwh, line.amount_cents) for line in run.lines.all()}


def interval_csv(column, *values, minutes=5):
    listed = [f"PLANT,2025-06-02T10:{minutes * at:02}-07:00,{value}" for at, value in enumerate(values)]
    return "\n".join([f"resource,interval_start,{column}", *listed]).encode()


def test_an_hour_is_priced_in_its_intervals_and_the_invoice_has_a_line_for_each_portion(analyst, approver, signed_in):
    invoice = close_month(analyst, approver)["ALDER"]
    run_jobs()

    assert lines(invoice.run) == {"instructed": (12_000, -36_000), "band1": (0, 36_000)}
    assert [line.description.split()[0].strip(",") for line in invoice.lines.all()] == ["Instructed", "Uninstructed"]
    sheet = load_workbook(
        io.BytesIO(signed_in(analyst).get(f"{ADMIN}invoices/{invoice.pk}/hours.xlsx").getvalue())
    ).active
    header, *body = sheet.values
    [row] = [row for row in (dict(zip(header, cells, strict=False)) for cells in body) if row["item"] == "band1"]
    assert [row[name] for name in ("mw_1", "mw_12", "price_1", "price_12", "amount")] == [12, -12, 20, 80, 360]
    assert faults(analyst) == []


def test_the_twelve_intervals_are_explained_in_a_page_the_api_and_an_export(
    provider, analyst, approver, plant, signed_in
):
    run = close_month(analyst, approver)["ALDER"].run

    hour = explain_hour(run.drafts.get(), plant.resource_id, 34)
    assert [(each.uninstructed_kw, each.price) for each in hour.intervals] == [(12_000, 20 * 10**5)] * 6 + [
        (-12_000, 80 * 10**5)
    ] * 6
    assert "10:55" in words(signed_in(analyst).get(f"{ADMIN}runs/{run.pk}/resources/{plant.resource_id}/hours/34/"))
    read = api_as(provider, customers=[plant.customer]).read(f"runs/{run.pk}/resources/{plant.resource_id}/hours/34/")
    assert (read["market_mwh"], read["intervals"][6]["uninstructed_mw"]) == ("112.000", "-12.000")
    exported = rows(analyst, "intervals")
    assert (len(exported), exported[34 * 12]["actual_mw"]) == (720 * 12, "124.000")


def test_without_a_market_schedule_all_is_uninstructed_and_the_stored_one_is_warned_of(analyst, plant):
    change(analyst, plant, market_schedule=False)

    run = settle(analyst)

    assert lines(run) == {"band1": (12_000, -24_000)}
    assert "idle_market" in [warning["kind"] for warning in run.warnings]


@pytest.mark.parametrize("method", [Method.TYPED_ACTUAL, Method.TYPED_ESTIMATE])
def test_a_typed_hour_replaces_its_intervals_even_with_the_same_energy(analyst, method):
    before = settle(analyst)

    type_meter(analyst, "PLANT", 34, 112, method)

    assert is_stale(before)
    assert lines(settle(analyst)) == {"instructed": (12_000, -36_000)}


def test_a_change_within_an_hour_is_resettled_and_told(analyst, approver):
    close_month(analyst, approver)

    put_intervals(analyst, series_of("PLANT", "meter"), {34: [100, 124]})
    run = settle(analyst)

    assert totals(run) == {"ALDER": -72_000}
    assert list(why_resettled(run).values()) == ["meter PLANT (Jun 2, 2025 HE11 changed within the hour)"]


def test_an_hourly_tariff_sees_no_intervals(provider, analyst):
    make_agreement(provider, "BIRCH", "LOAD", "eim-4")
    put_schedule(provider, "LOAD", 100)
    put_meter(provider, "LOAD", 100)
    put_intervals(analyst, series_of("LOAD", "meter"), {34: [120, 100]})
    run = settle(analyst)

    put_intervals(analyst, series_of("LOAD", "meter"), {34: [100, 120]})

    assert (totals(run)["BIRCH"], is_stale(run)) == (10 * 50_00, False)


def test_an_agreement_may_name_its_own_index_for_either_price(provider, analyst, plant):
    put_prices(provider, 50, index="node-15")
    put_prices(provider, 10, index="node-5")
    put_intervals(analyst, series_of("node-5", "price"), {34: [10, 11]})
    change(analyst, plant, price_index=make_index("node-5"), instructed_price_index=make_index("node-15"))
    put_prices(provider, at={7: None})  # the tariff's own, which nobody takes now

    assert lines(settle(analyst)) == {"instructed": (12_000, -60_000), "band1": (0, 600)}


def test_multipliers_apply_to_each_interval(analyst, plant):
    change(analyst, plant.resource.feeds.get(series__kind="meter"), multiplier_ppm=500_000)

    run = settle(analyst)

    # 62 MW and then 50, against 112: 50 × $20 / 2 + 62 × $80 / 2.
    assert run.services.get().settled["band1_cents"][34] == 2980_00


def test_values_at_the_bounds_do_not_overflow(provider, analyst):
    put_schedule(provider, "PLANT", 50_000)
    put_series(provider, series_of("PLANT", "market"), -50_000)
    put_meter(provider, "PLANT", 50_000)
    put_prices(provider, -20_000)
    put_prices(provider, 20_000, index="fifteen")

    assert totals(settle(analyst)) == {"ALDER": 2 * 720 * 100_000 * 20_000 * 100}


def test_one_refusal_names_every_missing_series(provider, analyst, plant):
    put_series(provider, series_of("PLANT", "market"), at={3: None})
    put_prices(provider, at={4: None}, index="fifteen")
    change(analyst, plant, price_index=make_index("node"))

    message = refusal(analyst)

    assert [part for part in ("market schedule", "HE04", "fifteen", "HE05", "node") if part not in message] == []
    assert {code for code, kind, _ in work_list(provider) if kind == "gap"} >= {"PLANT", "fifteen", "node"}


def test_a_market_schedule_is_uploaded_like_any_series(analyst, signed_in):
    review = Desk(signed_in(analyst), analyst).drop(
        "market.csv", interval_csv("market_mw", 100, 100, 124, 124, minutes=15)
    )
    review.press("import")

    # 24 MW instructed for the second half hour. Metered less market is then +24 at $20, and −24 at $80.
    assert lines(settle(analyst)) == {"instructed": (12_000, -36_000), "band1": (0, 72_000)}


def test_an_hourly_file_that_would_flatten_priced_intervals_says_so(provider, analyst, signed_in):
    content = b"resource,hour_start,actual_mwh\nPLANT,2025-06-02T10:00-07:00,112\nPLANT,2025-06-02T11:00-07:00,100\n"

    assert "replace the intervals of 1 hour" in Desk(signed_in(analyst), analyst).drop("hourly.csv", content).text


def test_the_api_takes_and_gives_intervals(provider):
    api, meter = api_as(provider, "analyst"), series_of("PLANT", "meter")
    hour = {"series": meter.pk, "starts_at": "2025-06-01T00:00:00-07:00"}

    api.add("hours/", values=[hour | {"intervals": ["1", "2", "3", "4.5"]}])

    stored = api.read(f"series/{meter.pk}/hours/?month={JUNE}")["hours"][0]
    assert (stored["value"], stored["intervals"][::3]) == ("2.625", ["1.000", "2.000", "3.000", "4.500"])
    for faulty in ({"intervals": ["1"] * 11}, {"intervals": ["1", "2"], "value": "1"}, {"intervals": ["1", "50001"]}):
        assert wrong_fields(api.post("hours/", {"values": [hour | faulty]}))[0].startswith("values.0.intervals")


def test_a_buyer_without_a_market_schedule_needs_none_for_its_days(provider, analyst, plant):
    change(analyst, plant, end_date=date(2025, 6, 15))
    make_agreement(provider, "BIRCH", "PLANT", "eim-9", start_date=date(2025, 6, 16))
    put_series(provider, series_of("PLANT", "market"), at=dict.fromkeys(range(360, 720)))
    put_meter(provider, "PLANT", at={400: 99})

    assert totals(settle(analyst)) == {"ALDER": 0, "BIRCH": 40_00}


def test_a_what_if_says_that_no_reading_bears_on_it(provider, analyst, signed_in):
    make_agreement(provider, "BIRCH", "LOAD", "eim-4")
    put_schedule(provider, "LOAD", 100)
    put_meter(provider, "LOAD", 100)
    page = OpenPage(signed_in(analyst), f"{ADMIN}months/2025-06/what-if/", "banding")

    page.send(tariff="eim-9", negative_prices="mirror")
    assert "settles by interval has no readings" in page.text
    page.send(tariff="")

    assert Run.objects.filter(label__startswith="Every tariff but eim-9").exists()
