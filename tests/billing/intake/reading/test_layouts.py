import io
from datetime import date, datetime, time

import pytest

from billing.intake.reading import ReadOptions, read_series
from tests.billing.intake.reading.files import PACIFIC, hours, joined, only, read, refusal, workbook, zipped

FIRST, SECOND = "2025-06-13T00:00-07:00", "2025-06-13T01:00-07:00"
LONG = ["resource,hour_start,actual_mwh", f"Rivière,{FIRST},1200.5", f"Rivière,{SECOND},-2"]
VALUES = {FIRST: "1200.5", SECOND: "-2"}
HOURS_ACROSS = [f"HE{hour}" for hour in range(1, 25)]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize(("separator", "line_end"), [(",", "\r"), (";", "\r\n"), ("\t", "\n"), ("|", "\n")])
def test_encoding_separator_and_line_ends_make_no_difference(encoding, separator, line_end):
    content = line_end.join(LONG).replace(",", separator).encode(encoding)
    assert hours(content) == {"Rivière actual_mwh": VALUES}


def test_titles_blank_rows_repeated_headers_totals_and_footers_are_not_data():
    titles = ["Monthly report, June", "Start date,2025-06-01", "Interval,60 min", "Time zone,Pacific", ""]
    rows = [*titles, *LONG[:2], ",,", LONG[0], LONG[2], "Total,,1198.5", f"Total,{FIRST},1200.5", "Printed by billing"]
    assert hours(rows) == {"Rivière actual_mwh": VALUES}


def test_a_series_has_a_label_a_column_and_masks_for_the_whole_month():
    reading = read(["Customer,Resource,Hour start,Actual MWh,Price,Status", f"Acme,007,{FIRST},,31.5,A"])
    energy, price = reading.series
    assert (energy.label, energy.column, energy.is_price, price.is_price) == ("007", "Actual MWh", False, True)
    month = energy.months["2025-06"]
    assert (len(month.values), month.known.any(), month.missing.nonzero()[0].tolist()) == (720, False, [288])
    assert price.months["2025-06"].values[288] == 3_150_000


@pytest.mark.parametrize("header", [LONG[0], "index,hour_start,price", "index,date,on_peak,off_peak"])
def test_a_header_with_no_rows_has_no_series(header):
    assert read([header]).series == []


def test_a_column_for_each_resource_takes_its_unit_from_the_title():
    rows = ["Meter data (kWh)", "Hour start,Meter 1,4410,Total", f"{FIRST},1000,2000,3000"]
    assert hours(rows) == {"Meter 1": {FIRST: "1"}, "4410": {FIRST: "2"}}


@pytest.mark.parametrize(
    "header",
    [
        [",MILL,,DAM,", "Hour start,Scheduled MWh,Actual MWh,Scheduled MWh,Actual MWh"],
        ["Hour start,MILL,,DAM,", ",Scheduled MWh,Actual MWh,Scheduled MWh,Actual MWh"],
        ["Hour start,MILL Scheduled,MILL Actual,DAM Scheduled,DAM Actual", ",MWh,MWh,MWh,MWh"],
    ],
)
def test_a_header_may_take_two_rows(header):
    found = hours([*header, f"{FIRST},1,2,3,4"])
    assert (found["MILL Actual MWh"], found["DAM Scheduled MWh"]) == ({FIRST: "2"}, {FIRST: "3"})


def test_a_column_that_says_what_a_row_measures_tells_series_apart():
    rows = ["MWh", joined("Resource,Type,Date", HOURS_ACROSS)]
    rows += [joined(f"MILL,{kind},2025-06-13", range(24)) for kind in ("Schedule", "Actual")]
    assert [(series.label, series.column) for series in read(rows).series] == [("MILL", "Schedule"), ("MILL", "Actual")]


def test_an_unknown_column_joins_the_name_only_if_rows_differ_by_nothing_else():
    header = "Meter,Register,Hour start,kWh"
    assert list(hours([header, f"M1,A,{FIRST},1", f"M1,B,{FIRST},2"])) == ["M1 A kWh", "M1 B kWh"]
    assert list(hours([header, f"M1,A,{FIRST},1", f"M1,B,{SECOND},2"])) == ["M1 kWh"]


def test_a_unit_column_is_followed_and_reactive_rows_are_left_out():
    rows = ["Meter,Hour start,Value,UOM", f"M1,{FIRST},500,kWh", f"M1,{FIRST},9,kVARh", f"M2,{FIRST},2,MWh"]
    assert hours(rows) == {"M1 Value (kWh)": {FIRST: "0.5"}, "M2 Value (MWh)": {FIRST: "2"}}


def test_a_unit_is_asked_for_and_never_taken_from_a_capacity_or_forced_on_another():
    rows = ["Mill Creek 20 MW", "Hour start,Output", f"{FIRST},1500"]
    assert (refusal(rows).option, refusal(rows).line) == ("unit", 2)
    assert only(rows, unit="kW") == {FIRST: "1.5"}
    assert "other than MWh" in refusal(["Hour start,Price ($/kWh)", f"{FIRST},0.1"], unit="price").message


def test_a_series_with_a_word_for_time_in_its_name_is_still_a_series():
    rows = ["MWh", "Date,HE,North End,Hourly load,Day ahead", "2025-06-13,1,5,45000,12"]
    assert hours(rows) == {"North End": {FIRST: "5"}, "Hourly load": {FIRST: "45000"}, "Day ahead": {FIRST: "12"}}


def test_a_series_named_total_is_kept_on_request():
    content = f"resource,hour_start,MWh\nA,{FIRST},1\nTOTAL,{FIRST},1\nTotal,,2".encode()
    reading = read_series(io.BytesIO(content), "hours.csv", ReadOptions(PACIFIC), keep_totals=True)
    assert [series.label for series in reading.series] == ["A", "TOTAL"]


def test_names_that_differ_only_in_case_are_pointed_out():
    assert "look alike" in read([LONG[0], f"MILL,{FIRST},1", f"Mill,{SECOND},1"]).assumptions[0]


def test_day_numbers_take_their_month_from_the_title():
    values = only(["June 2025 schedule (MWh)", joined("Day", HOURS_ACROSS), joined("13", range(5, 29))])
    assert (len(values), values[FIRST]) == (24, "5")


def test_a_column_headed_meter_holds_readings_unless_its_numbers_name_rows():
    header = "Hour start,Meter,Schedule (MWh)"
    assert list(hours([header, f"{FIRST},10,11", f"{SECOND},12,11"], unit="MWh")) == ["Meter", "Schedule (MWh)"]
    assert list(hours([header, f"{FIRST},10,11", f"{FIRST},12,11"])) == ["10 Schedule (MWh)", "12 Schedule (MWh)"]


def test_a_title_about_prices_does_not_make_a_load_a_price():
    reading = read(["Load and price report", "Hour start,Load,Price", f"{FIRST},900,30"])
    assert [series.name for series in reading.series] == ["Price"]
    assert "'Load'" in reading.assumptions[0]


def test_a_resource_marked_offline_is_not_taken_for_a_name():
    assert "'OFFLINE' for 'MILL'" in refusal(["Hour start,MILL,DAM", f"{FIRST},OFFLINE,2"], unit="MW").message


def test_days_may_run_across_and_hours_down():
    rows = ["Schedule (MW)", "HE,6/13/2025,6/14/2025,Total", "1,1,2,3", "2,3,4,7", "Total,4,6,10"]
    assert only(rows) == {FIRST: "1", SECOND: "3", "2025-06-14T00:00-07:00": "2", "2025-06-14T01:00-07:00": "4"}


@pytest.mark.parametrize("labels", [range(1, 25), range(24), [f"Hour {hour}" for hour in range(1, 25)]])
def test_hours_across_may_be_bare_numbers(labels):
    values = only(["Load (MWh)", joined("Date", labels, "Total"), joined("2025-06-13", range(5, 29), "396")])
    assert (len(values), values[FIRST]) == (24, "5")


def test_quarter_hours_may_run_across_or_be_numbered_through_the_day():
    times = [f"{minute // 60 % 24:02}:{minute % 60:02}" for minute in range(15, 1441, 15)]
    across = only(["kWh", joined("Meter,Date", times), joined("M1,2025-06-13", [250] * 96)], stamps="ending")
    down = only(["Date,Interval,kWh", *(f"2025-06-13,{number},250" for number in range(1, 97))])
    assert across == down == {f"2025-06-13T{hour:02}:00-07:00": "1" for hour in range(24)}


def test_daily_prices_follow_the_peak_calendar():
    values = only(["index,date,on_peak,off_peak", "pv,2025-07-03,50,20", "pv,2025-07-04,,21"])
    assert [values[f"2025-07-03T{hour}:00-07:00"] for hour in ("05", "06", "21", "22")] == ["20", "50", "50", "20"]
    assert [value for stamp, value in values.items() if "07-04T" in stamp] == ["21"] * 24


def test_the_peak_calendar_is_pacific_for_a_provider_elsewhere():
    values = only(["Date,HLH,LLH", "2021-12-01,50,20"], "America/Phoenix")
    assert (values["2021-12-01T06:00-07:00"], values["2021-12-01T07:00-07:00"]) == ("20", "50")


@pytest.mark.parametrize(
    "rows",
    [
        ["Month,Mid-C On-Peak ($/MWh),Mid-C Off-Peak ($/MWh)", "2025-03,50,20"],
        ["Month,OnPeak,OffPeak", "Mar-25,50,20"],
        ["Month,Peak,Off-peak", "3/1/2025,50,20"],
        ["Year,Month,HLH,LLH", "2025,3,50,20"],
        ["Month,Class,Price", "March 2025,On-peak,50", "March 2025,Off-peak,20"],
    ],
)
def test_monthly_prices_cover_every_hour(rows):
    values = list(only(rows).values())
    assert (values.count("50"), values.count("20")) == (416, 327)


def test_daily_energy_is_refused():
    assert "only prices" in refusal(["Date,MWh", "2025-06-13,500", "2025-06-14,600"]).message


def test_a_workbook_gives_the_same_hours_as_its_csv():
    midnight = datetime.fromisoformat("2025-06-13")
    stamps = [["Hour start", "MWh"], [midnight, 1200.5], [midnight.replace(hour=1), -2]]
    split = [["Date", "Hour ending", "MWh"], [date(2025, 6, 13), time(1), 1200.5], [None, time(2), "(2)"]]
    assert only(workbook({"Data": stamps})) == only(workbook({"Data": split})) == VALUES


def test_a_name_merged_down_its_rows_covers_them_and_lines_are_the_sheets_rows():
    rows = [[], [], [None, "Resource", "Hour start", "MWh"], [None, None, FIRST, 1], [None, None, SECOND, "x"]]
    error = refusal(workbook({"Data": rows}, lambda book: book.worksheets()[0].merge_range("B4:B5", "MILL")))
    assert error.message.startswith("Sheet 'Data', line 5: 'x' for 'MILL MWh'")


def test_sheets_of_schedules_and_of_meter_readings_stay_apart():
    def sheet(value):
        return [["MWh"], ["Resource", "Date", *HOURS_ACROSS], ["MILL", date(2025, 6, 13), *[value] * 24]]

    found = hours(workbook({"Notes": [["Prepared by billing"]], "Schedules": sheet(1), "Meter": sheet(2)}))
    assert (found["MILL schedule"][FIRST], found["MILL metered"][FIRST]) == ("1", "2")


def test_sheets_that_disagree_are_offered_as_a_choice_and_a_hidden_one_is_left_out():
    sheets = {name: [["Hour start", "MWh"], [FIRST, value]] for name, value in (("Final", 1), ("Draft", 2))}
    error = refusal(workbook(sheets))
    assert (error.option, list(error.choices)) == ("sheet", ["Final", "Draft"])
    assert only(workbook(sheets), sheet="draft") == {FIRST: "2"}
    assert only(workbook(sheets, lambda book: book.worksheets()[1].hide())) == {FIRST: "1"}


def test_a_zip_joins_its_tables_and_passes_over_other_files():
    book = workbook({"Data": [LONG[0].split(","), LONG[2].split(",")]})
    members = {"a.csv": "\n".join(LONG[:2]), "more/b.xlsx": book, "__MACOSX/._a.csv": "\0\5", "about.pdf": "%PDF"}
    assert only(zipped(members)) == VALUES


def test_faults_outside_the_chosen_month_or_series_do_not_count():
    july = ["Rivière,2025-07-10T00:00-07:00,x", "Rivière,2025-07-32T00:00-07:00,1", "Rivière,2025-07-10T00:00-07:00,2"]
    rows = [*LONG, *july, f"Other,{FIRST},oops"]
    assert only(rows, month="2025-06", series="RIVI") == VALUES
    assert refusal(rows, month="2025-06").line == 7
    assert refusal(rows, series="rivi").line == 5


def test_options_survive_being_saved():
    options = ReadOptions(PACIFIC, stamps="ending", hour_25="last", month="2025-11")
    assert ReadOptions.from_json(options.to_json()) == options
