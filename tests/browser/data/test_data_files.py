import xlsxwriter
from playwright.sync_api import expect

from billing.settlement.queries.checks import find_problems
from billing.settlement.queries.freezing import freeze
from tests.billing.intake.steps import by_hour, daily_load, meter_of, stored_mwh
from tests.factories import JUNE, make_agreement, put_prices, put_schedule


def write_sheet(path, month, day_count, blank=None):
    values = daily_load(24 * day_count, seed=2).round(1).reshape(day_count, 24).tolist()
    with xlsxwriter.Workbook(path) as workbook:
        sheet = workbook.add_worksheet()
        sheet.write_row(0, 0, ["Alder paper mill (MWh)"])
        sheet.write_row(2, 0, ["Site", "Date", *(f"HE{hour}" for hour in range(1, 25))])
        for day, row in enumerate(values, 1):
            cells = [None if (day, hour) == blank else mwh for hour, mwh in enumerate(row, 1)]
            sheet.write_row(2 + day, 0, ["Mill gate", f"{month}/{day}/2025", *cells])
    return path


def test_an_analyst_uploads_a_sheet_maps_it_fills_its_gap_and_the_month_turns_ready(visit, provider, analyst, tmp_path):
    make_agreement(provider)
    put_prices(provider, 40)
    put_schedule(provider, "ALDER-LOAD", at=by_hour(daily_load()))
    page = visit(analyst, "/p/cascade/admin/files/")

    page.locator("input[type=file]").set_input_files(write_sheet(tmp_path / "mill 2025-06.xlsx", 6, 30, blank=(10, 14)))
    page.get_by_role("link", name="Map", exact=True).click()
    page.get_by_label("A resource's meter", exact=True).check()
    page.get_by_label("Resource", exact=True).fill("alder")
    expect(page.locator("#names option")).to_have_attribute("value", "ALDER-LOAD")
    page.get_by_label("Resource", exact=True).fill("ALDER-LOAD")
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_text("719 hours added.")).to_be_visible()
    page.get_by_role("button", name="Import").click()
    page.get_by_role("link", name="Check June 2025").click()

    expect(page.get_by_text("June 2025 cannot be settled")).to_be_visible()
    page.get_by_role("row", name="Jun 10, 2025 HE14").get_by_role("link", name="Fill").click()
    page.get_by_label("Reason").fill("The modem was down")
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_role("row", name="HE14")).to_contain_text("Interpolation Est.")
    page.get_by_role("link", name="Work list").click()
    expect(page.get_by_text("The data of June 2025 is ready to settle.")).to_be_visible()
    assert find_problems(freeze(provider, JUNE)) == []

    # The saved profile leaves one click for the next month's file.
    page.get_by_role("link", name="Upload a file").click()
    page.locator("input[type=file]").set_input_files(write_sheet(tmp_path / "mill 2025-07.xlsx", 7, 31))
    page.get_by_role("button", name="Import").click()
    expect(page.get_by_text("Imported: 744 hours added.")).to_be_visible()
    assert None not in stored_mwh(provider, meter_of(), range(744), "2025-07")


def test_a_month_that_was_never_checked_checks_itself_when_opened(visit, provider, auditor):
    make_agreement(provider)
    page = visit(auditor, "/p/cascade/admin/data/2025-06/")
    expect(page.get_by_text("No meter value.")).to_be_visible()
