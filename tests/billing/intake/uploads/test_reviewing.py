import pytest

from billing.intake.actions.uploads.confirming import confirm_upload
from billing.intake.models import Profile
from billing.intake.queries.estimates import read_month
from customers.models import Quality, Source
from tariffs.models import BilledMonth, Tariff
from tests.billing.intake.steps import by_hour, daily_load, long_csv, meter_of, stored_mwh, work_list
from tests.billing.intake.uploads.steps import metered
from tests.factories import JUNE, make_agreement, put_meter, put_schedule, run_jobs


def both_csv(provider, factor):
    hours = provider.hours(JUNE)
    rows = [f"ONE,{hours.stamp(at)},{mwh * factor:.3f},{mwh * factor:.3f}" for at, mwh in enumerate(daily_load() / 4)]
    return "\n".join(["resource,hour_start,scheduled_mwh,actual_mwh", *rows]).encode()


def test_a_month_in_the_wrong_unit_is_warned_of_with_its_totals(provider, desk):
    desk.drop("june.csv", both_csv(provider, 1)).press("import")
    before = sum(read_month(provider, meter_of("ONE"), JUNE).value) / 1000
    tab = desk.drop("june.csv", both_csv(provider, 1000))
    after = tab.upload.rows.last().total / 1000
    assert f"replaces {before:,.3f} MWh with {after:,.3f} MWh, which is about a thousand times as much" in tab.text
    assert f"now {before:,.3f} MWh after {after:,.3f} MWh" in tab.text


def test_the_review_warns_of_what_the_work_list_will(provider, desk):
    put_schedule(provider, "ONE", at=by_hour(daily_load()))
    values = by_hour(daily_load()) | {100: 900} | dict.fromkeys(range(300, 320), 95)
    tab = desk.drop("june.csv", long_csv(provider, {"ONE": values}))
    assert tab.upload.warnings == [
        "ONE, Jun 5, 2025 HE05. Spike: The meter reads 900.000 MWh, far from the hours on either side.",
        "ONE, Jun 13, 2025 HE13 to Jun 14, 2025 HE08 (20 hours). Stuck meter: The meter stays at 95.000 MWh.",
    ]
    assert tab.text.index("Spike") < tab.text.index("Save these choices")
    tab.press("import")
    assert [kind for _, kind, _ in work_list(provider) if kind != "gap"] == ["spike", "stuck"]
    assert desk.drop("more.csv", long_csv(provider, {"ONE": {0: 70}})).upload.warnings == []


def test_the_review_shows_readings_that_differ_by_less_than_a_kwh(provider, desk):
    first, second = (long_csv(provider, {"ONE": {0: kwh}}, column="actual_kwh") for kwh in ("1.499", "1.25"))
    desk.drop("first.csv", first).press("import")
    tab = desk.drop("second.csv", second)
    assert "First: Jun 1, 2025 HE01 is 0.00125." in tab.text
    assert "Jun 1, 2025 HE01 0.001499 0.00125" in tab.text


def test_a_new_meter_is_validated_with_its_multiplier(provider, desk):
    make_agreement(provider, resource="MILL", traits={"capacity_kw": 50_000})
    tab = desk.drop("june.csv", long_csv(provider, {"M-1": {0: 10, 1: 11}}))
    tab.place("new_meter", "MILL", multiplier_ppm="8")
    assert "The meter reads as much as 88.000 MWh, against a capacity of 50.000 MW" in tab.text


def test_changing_an_issued_month_is_warned_of_but_repeating_it_is_not(provider, desk):
    put_meter(provider, "ONE", 5)
    tab = desk.drop("june.csv", long_csv(provider, {"ONE": {0: 6}}))
    BilledMonth.objects.create(tariff=Tariff.objects.get(), month=JUNE)
    assert "June 2025 has been issued" in tab.reload().text
    assert "issued" not in desk.drop("june.csv", long_csv(provider, {"ONE": {0: 5}})).text


def test_two_different_series_for_one_schedule_are_refused_at_review(provider, desk):
    tab = desk.drop("june.csv", long_csv(provider, {"A-7": {0: 1}, "B-7": {0: 2}}, column="mwh"))
    tab.place("schedule", "ONE").place("schedule", "ONE", number=1)
    assert "go to the same place, but give 1.000 MWh and 2.000 MWh" in tab.text
    assert not tab.can_import
    assert tab.press("import").upload.state == "review"
    assert tab.place("schedule", "TWO", number=1).can_import


def test_two_new_meters_of_one_name_are_refused_at_review(provider, desk):
    tab = desk.drop("june.csv", long_csv(provider, {"A-7": {0: 1}, "B-7": {0: 2}}))
    tab.place("new_meter", "ONE", feed_name="Gate").place("new_meter", "TWO", number=1, feed_name="Gate")
    assert "would both be named Gate" in tab.text
    assert not tab.can_import


def test_a_review_that_another_import_has_overtaken_imports_nothing_until_it_is_seen(provider, desk):
    tab = desk.drop("a.csv", long_csv(provider, {"ONE": {0: 1, 1: 2}}))
    desk.drop("b.csv", long_csv(provider, {"ONE": {0: 7}})).press("import")
    tab.press("import", reason="From the mill")
    assert "no longer what the review showed" in tab.text
    assert "1 hour added, 1 hour changed" in tab.text
    assert (metered(provider, "ONE", JUNE), tab.form["reason"]) == ([7, None], "From the mill")
    tab.press("import")
    assert metered(provider, "ONE", JUNE) == [1, 2]


def test_a_review_is_counted_afresh_when_opened_and_its_older_tab_goes_stale(provider, desk):
    put_meter(provider, "ONE", at={0: 5})
    old = desk.drop("a.csv", long_csv(provider, {"ONE": {0: 1}}))
    put_meter(provider, "ONE", at={0: 6})
    assert "now 6.000 MWh" in desk.open(f"uploads/{old.upload.pk}/").text
    assert "changed since you opened" in old.press("import").text
    assert metered(provider, "ONE", JUNE, 1) == [6]


def test_an_edit_between_the_click_and_the_import_stops_it(provider, analyst, desk):
    tab = desk.drop("a.csv", long_csv(provider, {"ONE": {0: 1}}))
    confirm_upload(analyst, tab.upload, seen_revision=1)
    put_meter(provider, "ONE", at={0: 6})
    run_jobs()
    assert "Nothing was imported. What this file would change" in tab.reload().text
    assert not Source.objects.filter(kind="file").exists()


def test_work_on_other_series_does_not_stop_an_import(provider, desk):
    tab = desk.drop("a.csv", long_csv(provider, {"ONE": {0: 1}}))
    put_meter(provider, "TWO", 6)
    put_meter(provider, "ONE", at={9: 6})
    assert "Imported: 1 hour added." in tab.press("import").text


def flagged_csv(provider, flags, month=JUNE):
    hours = provider.hours(month)
    rows = [f"ONE,{hours.stamp(at)},7,{flag}" for at, flag in enumerate(flags)]
    return "\n".join(["resource,hour_start,actual_mwh,quality", *rows]).encode()


def test_an_unknown_quality_code_is_answered_once_and_the_review_says_what_flags_replace(provider, desk):
    put_meter(provider, "ONE", at={1: 6, 2: 6})
    desk.drop("first.csv", long_csv(provider, {"ONE": {1: 5, 2: 5}})).press("import", save_as="")
    tab = desk.drop("mill 2025-06.csv", flagged_csv(provider, ["A", "Q7", "missing", "Q7"]))
    assert "An estimate" in tab.text
    tab.press("answer", answer="estimated").press("read", clock="prevailing")
    assert "2 hours are flagged estimated, and invoices will say so. 1 would replace an actual value." in tab.text
    assert "1 would lose its stored value" in tab.text
    assert "HE03 Missing – 5.000 Removes the stored actual value" in tab.text
    tab.press("import")
    assert stored_mwh(provider, meter_of("ONE"), range(4)) == [7, 7, None, 7]
    assert "Quality code “q7” An estimate" in desk.open(f"profiles/{Profile.objects.get().pk}/").text

    desk.drop("mill 2025-07.csv", flagged_csv(provider, ["q7", "A"], "2025-07")).press("import")
    assert read_month(provider, meter_of("ONE"), "2025-07").quality[:2].tolist() == [Quality.ESTIMATED, Quality.ACTUAL]


@pytest.mark.parametrize("meant", ["actual", ""])
def test_an_answer_can_be_changed_or_taken_back_before_importing(provider, desk, meant):
    tab = desk.drop("mill.csv", flagged_csv(provider, ["Q7", "A"])).press("answer", answer="estimated")
    tab.press("read", **{name: meant for name in tab.form if name.startswith("answer_")})
    assert (tab.can_import, "flagged estimated" in tab.text) == (bool(meant), False)
