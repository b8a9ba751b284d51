import io
from datetime import date
from decimal import Decimal

import pytest

from billing.folders.queries.statements import checking
from billing.intake.reading import Unreadable
from billing.invoices.queries.documents.hourly_detail import detail_sheet
from billing.settlement.actions.runs import start_month_to_date, start_what_if
from billing.settlement.queries.freezing import WhatIf
from customers.models import Resource
from customers.platform.sheets.downloads import write_sheet
from customers.values.units import show_money
from tests.billing.folders.statements.steps import as_csv, check, differences, rows_of
from tests.billing.invoices.steps import close_month, correct_alder
from tests.billing.settlement.explaining.months import WIND, put_busy_month, put_resource, put_sale
from tests.billing.settlement.steps import completed, settle
from tests.factories import JUNE, make_agreement, put_meter, put_prices, put_simple_month

AMOUNTS = ("resource", "hour_start", "amount")
# Hours that are 3, 12 and 30 MWh short in turn, which reach each band.
STRAYS = {at: 100 - (3, 12, 30)[at % 3] for at in range(10, 40)}


@pytest.fixture
def run(provider, analyst):
    put_simple_month(provider)
    return settle(analyst)


@pytest.fixture
def generator(provider, analyst):
    put_prices(provider, 40, {at: 30 + at for at in range(50)})
    put_resource(provider, "ALDER", "GEN", "pge-10", 100, STRAYS)
    return settle(analyst)


def as_file(sheet, extension):
    write_sheet(file := io.BytesIO(), extension, sheet)
    return file.getvalue()


def test_a_correct_statement_of_every_tariff_has_no_difference(analyst):
    put_busy_month(analyst)
    run = settle(analyst)

    findings = check(run, as_csv(rows_of(run))).findings

    assert findings.verdict == "The statement agrees in all 10,800 hours."


@pytest.mark.parametrize("extension", ["csv", "xlsx"])
def test_an_invoices_hourly_detail_is_a_statement_of_its_customer_alone(analyst, approver, extension):
    put_busy_month(analyst)
    invoices = close_month(analyst, approver)

    for code in ("ALDER", "CEDAR", "GUM"):
        findings = check(invoices[code].run, as_file(detail_sheet(invoices[code]), extension)).findings
        [party] = findings.customers
        assert (party.code, party.differing_count) == (code, 0)
        assert party.billed_cents == invoices[code].run.drafts.get(customer__code=code).hourly_cents


def test_a_resettlements_detail_is_checked_in_the_hours_that_it_changed(provider, analyst, approver):
    put_simple_month(provider)
    put_meter(provider, "ALDER-LOAD", at={50: 120})
    first = close_month(analyst, approver)["ALDER"]
    correct_alder(provider, 110)
    second = close_month(analyst, approver)["ALDER"]
    detail = as_file(detail_sheet(second), "csv")

    assert check(second.run, detail).findings.verdict == "The statement agrees in the 1 hour."
    assert differences(check(first.run, detail)) == {("ALDER-LOAD", 34): {"meter": -91_000}}


def test_each_error_gets_its_cause(run):
    rows = rows_of(run)
    rows["ALDER-LOAD", 34] |= {"actual_mwh": 110, "price": 50, "amount": "526.00"}
    rows["BIRCH-LOAD", 5] |= {"scheduled_mwh": 149, "amount": "40.00"}

    checked = check(run, as_csv(rows))

    # 10 MWh short at $50 is 5 × 50 + 5 × 55 = $525, and 30 MWh is $1,662.50.
    assert differences(checked) == {
        ("ALDER-LOAD", 34): {"arithmetic": 100, "meter": 52_500 - 166_250, "price": 166_250 - 133_000},
        ("BIRCH-LOAD", 5): {"schedule": 4_000},
    }
    assert checked.findings.verdict == "The statement bills $764.00 too little. It differs in 2 of 2,160 hours."
    assert [step.clause for step in checked.worked[0].steps if step.cents] == [
        line.clause for line in run.lines.filter(customer__code="ALDER", kind="energy")
    ]
    assert sum(step.cents or 0 for step in checked.worked[0].steps) == 133_000


def test_what_a_statement_lacks_was_billed_at_zero_unless_it_is_left_out(run):
    birch = as_csv(rows_of(run, customer__code="BIRCH"))
    alder = {key: row for key, row in rows_of(run).items() if key == ("ALDER-LOAD", 0)}

    whole = check(run, birch)

    assert differences(whole) == {("ALDER-LOAD", 34): {"arithmetic": -133_000}}
    assert whole.findings.warnings == ["The statement has no row for ALDER-LOAD, which counts as billed at zero."]
    assert check(run, birch, scope="customers").findings.verdict == "The statement agrees in all 720 hours."
    assert check(run, as_csv(alder), scope="customers").findings.total.difference_cents == -133_000
    assert check(run, as_csv(alder), scope="hours").findings.total.hour_count == 1


def test_an_hour_out_of_service_is_recomputed_as_zero(provider, analyst):
    put_prices(provider, 40)
    put_resource(provider, "ALDER", "PLANT", "pge-10", 100, {}, end_date=date(2025, 6, 15))
    make_agreement(provider, "BIRCH", "IDLE", "pge-10", end_date=date(2025, 1, 1))
    run = settle(analyst)
    rows = {code: {"resource": code, "hour_start": run.hours.stamps[500], "amount": 7} for code in ("PLANT", "IDLE")}

    checked = check(run, as_csv(rows))

    assert differences(checked) == {("PLANT", 500): {"arithmetic": 700}, ("IDLE", 500): {"arithmetic": 700}}
    assert [party.name for party in checked.findings.customers] == ["No agreement in the month", "Alder Electric"]
    assert checked.worked[0].reasons == ["The resource was not in service in this hour, so nothing is due."]


def test_a_sold_resources_hours_go_to_whoever_held_it(provider, analyst):
    put_sale(provider)
    run = settle(analyst)
    rows = rows_of(run)
    rows["PLANT", 400]["amount"] += 5

    parties = check(run, as_csv(rows)).findings.customers

    assert [(each.code, each.hour_count, each.difference_cents) for each in parties] == [
        ("BIRCH", 360, 500),
        ("ALDER", 360, 0),
    ]


def test_one_wrong_price_that_becomes_the_months_high_is_named(provider, analyst):
    put_prices(provider, 40)
    put_resource(provider, "ALDER", "GEN", "bpa-gi-2002", 100, {34: 70, 35: 70})
    run = settle(analyst)
    rows = rows_of(run)
    rows["GEN", 60]["price"] = 400
    for at in (34, 35):
        rows["GEN", at]["amount"] += 20 * 360 * Decimal("1.25")

    checked = check(run, as_csv(rows))

    assert differences(checked) == {("GEN", at): {"price": 900_000} for at in (34, 35)}
    assert checked.findings.leads == [
        "The statement's price of $400.00 in Jun 3, 2025 HE13 becomes the month's on-peak high, in place of $40.00."
    ]


def test_a_tolerance_hides_rounding_and_still_adds_up(run):
    rows = rows_of(run)
    rows["BIRCH-LOAD", 1]["amount"], rows["BIRCH-LOAD", 2]["amount"] = "0.02", "0.03"

    checked = check(run, as_csv(rows), tolerance_cents=2)

    assert differences(checked) == {("BIRCH-LOAD", 2): {"arithmetic": 3}}
    total = checked.findings.total
    assert (total.hidden_count, total.hidden_cents, total.difference_cents) == (1, 2, 5)
    assert check(run, as_csv(rows), tolerance_cents=3).findings.verdict.endswith("to within $0.03 an hour.")


def test_credits_written_as_positive_are_detected(generator):
    rows = {key: row | {"amount": -row["amount"]} for key, row in rows_of(generator).items()}

    findings = check(generator, as_csv(rows)).findings

    assert findings.total.differing_count == 0
    assert "shows a credit as positive" in findings.assumptions[0]
    assert check(generator, as_csv(rows), sign="charges").findings.explanations[0].conditions == [
        "charges and credits have each other's sign"
    ]


def test_a_sign_that_too_few_hours_show_is_asked_for(run):
    content = b"Resource,Hour beginning,Net amount\nALDER-LOAD,2025-06-02 10:00,-1330.00\n"

    with pytest.raises(Unreadable, match=r"Say which with --sign charges\|credits"):
        check(run, content)
    assert check(run, content, sign="credits").findings.total.differing_count == 0


def test_a_month_to_date_run_is_checked_through_its_last_day(run, analyst):
    so_far = completed(start_month_to_date(analyst, JUNE, today=date(2025, 6, 11)))

    findings = check(so_far, as_csv(rows_of(run))).findings

    assert (findings.total.hour_count, findings.total.differing_count) == (720, 0)
    assert findings.assumptions == ["Only the hours through Jun 10, 2025 are settled, and so checked."]


def test_a_resource_is_found_as_a_spreadsheet_or_a_person_wrote_it(provider, analyst):
    put_prices(provider, 40)
    for code in ("007", "Mill", "TWIN"):
        put_resource(provider, "ALDER", code, "pge-4", 100, {})
    Resource.objects.filter(code="TWIN").update(name="North Plant")
    run = settle(analyst)
    rows = {
        name: {"resource": name, "hour_start": run.hours.stamps[0], "amount": 1}
        for name in ("7", "MILL", "north plant")
    }

    assert set(differences(check(run, as_csv(rows)))) == {("007", 0), ("Mill", 0), ("TWIN", 0)}


def test_only_the_costliest_hours_are_worked_but_all_are_counted(run, monkeypatch):
    monkeypatch.setattr(checking, "WORKED_HOURS", 2)
    rows = rows_of(run)
    for code, dollars in (("ALDER-LOAD", 2), ("BIRCH-LOAD", 1), ("CEDAR-LOAD", -3)):
        rows[code, 0]["amount"] = dollars

    checked = check(run, as_csv(rows))

    assert [hour.resource for hour in checked.worked] == ["CEDAR-LOAD", "ALDER-LOAD"]
    assert checked.findings.verdict == "The statement has the right total. It differs in 3 of 2,160 hours."


class TestExplanations:
    def explain(self, run, rows, columns=AMOUNTS):
        return list(check(run, as_csv(rows, columns)).findings.explain())

    def test_a_reading(self, generator, analyst):
        whole = completed(
            start_what_if(analyst, JUNE, WhatIf(readings={"pge-10": {"banding": "whole"}}), label="Whole")
        )
        cost = show_money(whole.drafts.get().hourly_cents - generator.drafts.get().hourly_cents)

        assert self.explain(generator, rows_of(whole)) == [
            f"It matches in all 720 hours if the whole deviation takes the highest band, which costs you {cost}."
        ]

    def test_two_readings_beside_errors_of_the_meter(self, provider, generator, analyst):
        put_prices(provider, at=dict.fromkeys(range(10, 19), -20))
        run = settle(analyst)
        put_meter(provider, "GEN", at=dict.fromkeys(range(100, 140), 99))
        readings = {"pge-10": {"banding": "whole", "negative_prices": "mirror"}}
        rows = rows_of(completed(start_what_if(analyst, JUNE, WhatIf(readings=readings), label="Both")))

        [sentence] = self.explain(run, rows, (*AMOUNTS, "actual_mwh"))

        assert sentence.startswith("On the statement's own inputs, it matches in all 720 hours if the whole deviation")
        assert "and a band's percent is mirrored about 100% at a negative price" in sentence

    def test_an_exemption_that_was_not_applied(self, provider, analyst):
        put_prices(provider, 40)
        put_resource(provider, "ALDER", "WIND", "bpa-gi-2002", 100, {34: 70}, traits=WIND)
        put_resource(provider, "ALDER", "HYDRO", "bpa-gi-2002", 100, {34: 70})
        run = settle(analyst)
        rows = rows_of(run)
        rows["WIND", 34]["amount"] = rows["HYDRO", 34]["amount"]

        # 20 MWh at 125% in place of 110% of $40.
        assert self.explain(run, rows) == [
            "It matches in all 1,440 hours if no exemption from a band is applied (for WIND), which costs you $120.00."
        ]

    def test_amounts_that_are_an_hour_late(self, generator):
        right = rows_of(generator)
        rows = {
            (code, at): row | {"amount": right[code, max(at - 1, 0)]["amount"]} for (code, at), row in right.items()
        }

        assert self.explain(generator, rows) == [
            "It matches in all 720 hours if every amount is stamped one hour late, which leaves the total as it is."
        ]

    def test_meter_values_that_are_an_hour_early(self, provider, generator, analyst):
        put_meter(provider, "GEN", 100, {at - 1: mwh for at, mwh in STRAYS.items()})

        [sentence] = self.explain(generator, rows_of(settle(analyst)), (*AMOUNTS, "actual_mwh"))

        assert sentence.startswith(
            "It matches in all 720 hours if its meter values are one hour early, which saves you"
        )

    def test_the_other_reading_of_the_offset_rule(self, provider, analyst):
        put_prices(provider, 40)
        put_resource(provider, "ALDER", "LOAD", "pge-4", 100, {34: 90})
        put_resource(provider, "ALDER", "GEN", "pge-10", 100, {34: 70})
        run = settle(analyst)
        rows = rows_of(completed(start_what_if(analyst, JUNE, WhatIf(offset_waives="generator"), label="Generator")))

        assert self.explain(run, rows) == [
            "It matches in all 1,440 hours if the offset rule waives the generators' penalties, "
            "which saves you $110.00."
        ]

    def test_a_reading_that_leaves_some_hours_wrong_says_how_many(self, generator, analyst):
        rows = rows_of(
            completed(start_what_if(analyst, JUNE, WhatIf(readings={"pge-10": {"banding": "whole"}}), label="W"))
        )
        rows["GEN", 300]["amount"] = 1

        assert self.explain(generator, rows)[0].startswith(
            "It matches in 719 of 720 hours, rather than 699, if the whole"
        )

    def test_stray_errors_get_none(self, generator):
        rows = rows_of(generator)
        for at in (11, 12, 300):
            rows["GEN", at]["amount"] += 1

        assert self.explain(generator, rows) == []
