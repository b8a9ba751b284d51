import pytest
from django.core.management import CommandError

from tariffs.definitions import shipped_definitions, write_definition
from tests.billing.folders.steps import HEADING, HOURS, run_command

FERC = '[tariffs.ferc-4]\nprice = "mid-c"'
DATED = "customer,resource,kind,tariff,service_start,service_end"
FOUR_BANDS = """
code = "ninth"
name = "Four bands"
applies_to = "load"
pricing = { clause = "1" }
[[bands]]
limit = { percent = 5, floor_mw = 0 }
short = { clause = "2a" }
long = { clause = "2a" }
[[bands]]
limit = { percent = 10, floor_mw = 0 }
short = { percent = 110, clause = "2b" }
long = { percent = 90, clause = "2b" }
[[bands]]
limit = { percent = 20, floor_mw = 0 }
short = { percent = 120, clause = "2c" }
long = { percent = 80, clause = "2c" }
[[bands]]
short = { percent = 200, clause = "2d" }
long = { percent = 0, clause = "2d" }
"""


def test_a_folder_settles_and_prints_its_totals(folder):
    assert folder.settle() == {"ALDER": "1330.00", "BIRCH": "-130.00"}
    assert "$1,330.00" in folder.printed


def test_a_sold_resource_has_one_account_row_and_its_first_holder_takes_the_opening(folder):
    folder.write("month.toml", HEADING, FERC)
    folder.write("resources.csv", DATED, "CEDAR,B,load,ferc-4,2025-06-16,", "BIRCH,B,load,ferc-4,,2025-06-15")
    folder.write("hours.csv", "resource,hour_start,scheduled_mwh,actual_mwh")
    folder.add_series("hours.csv", "B", "50,50", {359: "50,51", 360: "50,52"})
    folder.write("balances.csv", "resource,class,mwh", "B,all,10")

    assert folder.settle() == {"BIRCH": "-360.00", "CEDAR": "80.00"}
    assert [list(row.values()) for row in folder.results("accounts.csv")] == [
        ["B", "all", "10.000", "-3.000", "0.000", "-280.00"]
    ]
    assert [row["customer"] for row in folder.results("hours.csv")] == ["BIRCH"] * 360 + ["CEDAR"] * 360

    folder.write("balances.csv", "resource,class,mwh,customer", "B,all,10,CEDAR")
    assert folder.settle() == {"BIRCH": "40.00", "CEDAR": "-320.00"}


def test_a_resource_that_changes_tariff_is_settled_by_each_in_its_own_hours(folder):
    folder.add("month.toml", FERC)
    rows = ["ALDER,A,load,pge-4,,2025-06-02", "ALDER,A,load,ferc-4,2025-06-03,", "BIRCH,B,load,pge-4,,"]
    folder.write("resources.csv", DATED, *rows)
    folder.write("hours.csv", "resource,hour_start,scheduled_mwh,actual_mwh")
    folder.add_series("hours.csv", "A", "100,100", {47: "100,130", 48: "100,130"})
    folder.add_series("hours.csv", "B", "50,50")

    # ferc-4: 2 MWh cashed out at 100%, 8 at 110% and 20 at 125%.
    assert folder.settle()["ALDER"] == f"{1330 + 80 + 352 + 1000}.00"


def test_a_later_row_with_other_traits_is_a_dated_change(folder):
    folder.write("month.toml", HEADING, '[tariffs.pge-10]\nprice = "mid-c"')
    rows = ["ALDER,A,generator,pge-10,,2025-06-02,Geothermal,", "ALDER,A,generator,pge-10,2025-06-03,,Wind,yes"]
    folder.write("resources.csv", f"{DATED},technology,intermittent", *rows)
    folder.write("hours.csv", "resource,hour_start,scheduled_mwh,actual_mwh")
    folder.add_series("hours.csv", "A", "200,200", {47: "200,140", 48: "200,140"})

    folder.settle()

    assert [row["amount"] for row in folder.results("hours.csv")[47:49]] == ["2660.00", "2628.00"]
    assert "'Geothermal' is taken as 'other'" in folder.printed


def test_a_tariff_defined_only_in_the_folder_settles_with_a_column_for_each_band(folder):
    folder.write("tariffs/ninth.toml", FOUR_BANDS)
    folder.write("month.toml", HEADING, '[tariffs.ninth]\nprice = "mid-c"')
    folder.write("resources.csv", "customer,resource,kind,tariff", "ALDER,A,load,ninth", "BIRCH,B,load,ninth")

    assert folder.settle()["ALDER"] == f"{200 + 220 + 480 + 800}.00"
    assert folder.results("hours.csv")[34]["band4_mwh"] == "-10.000"


def test_the_folders_definition_comes_before_the_shipped_one(folder):
    folder.write("tariffs/pge-4.toml", write_definition(shipped_definitions()["pge-4"].with_readings(banding="whole")))
    assert folder.settle()["ALDER"] == "1500.00"


def test_hours_and_agreements_outside_the_service_or_the_month_are_not_settled(folder):
    rows = ["ALDER,A,load,pge-4,2025-06-03,", "OLD,A,load,pge-4,,2025-04-30", "BIRCH,B,load,pge-4,,"]
    folder.write("resources.csv", DATED, *rows)
    folder.write("hours.csv", "resource,hour_start,scheduled_mwh,actual_mwh")
    folder.add_series("hours.csv", "A", "100,100", {0: None, 1: "100,99999", 34: "100,130", 48: "100,101"})
    folder.add_series("hours.csv", "B", "50,50", {})
    folder.add("hours.csv", "B,2025-05-31T23:00-07:00,1,500", "GONE,2025-07-01T00:00-07:00,1,500")

    assert folder.settle() == {"ALDER": "40.00", "BIRCH": "0.00"}


def test_a_disposal_index_may_have_no_rows(folder):
    folder.write("month.toml", HEADING, '[tariffs.wapa-cvp-gi]\nprice = "mid-c"\ncost = "mid-c"\ndisposal = "dump"')
    rows = ["ALDER,A,generator,wapa-cvp-gi,5", "BIRCH,B,generator,wapa-cvp-gi,5"]
    folder.write("resources.csv", "customer,resource,kind,tariff,bandwidth_mw", *rows)

    assert folder.settle()["ALDER"] == "0.00"
    assert folder.results("accounts.csv")[0]["closing_mwh"] == "5.000"


def test_equal_events_add_up(folder):
    folder.write("month.toml", HEADING, '[tariffs.pge-10]\nprice = "mid-c"')
    folder.write(
        "resources.csv", "customer,resource,kind,tariff", "ALDER,A,generator,pge-10", "BIRCH,B,generator,pge-10"
    )
    folder.write(
        "events.csv", "type,resource,start,end,mwh", *[f"directive,A,{HOURS.stamp(34)},{HOURS.stamp(35)},4"] * 2
    )

    folder.settle()

    assert folder.results("hours.csv")[34]["directed_mwh"] == "8.000"


def test_files_saved_again_by_a_spreadsheet_give_the_same_results(folder):
    folder.write("adjustments.csv", "kind,customer,amount", "audit,ALDER,-12.50")
    expected = folder.settle()
    folder.add("hours.csv", "Total,,108000,108030")
    for path in folder.path.glob("*.csv"):
        header, *rows = path.read_text().replace(",", ";").replace(".", ",").splitlines()
        path.write_bytes("\r\n".join([header.upper(), *rows, ";;;", ""]).encode("utf-8-sig"))

    assert folder.settle() == expected == {"ALDER": "1317.50", "BIRCH": "-130.00"}


def test_one_report_names_every_cause_once(folder):
    rows = [
        "ALDER,A,load,pge-4,,",
        "BIRCH,B,load,pge-4,,2025-06-10",
        "CEDAR,B,load,pge-4,2025-06-10,",
        "ALDER,C,load,pge-10,,",
        "ALDER,D,load,pge-99,,",
        "ALDER,E,lode,pge-4,,",
    ]
    folder.write("resources.csv", DATED, *rows)
    folder.add("month.toml", '[tariffs.pge-10]\nprice = "other"')
    folder.add_series("prices.csv", "other", "40", {5: None, 6: "20000.01"})
    folder.add_series("hours.csv", "C", "1,1", {0: ",1", 24: "1,50000.001", 30: "1,abc", 31: "x,1"})
    folder.add_series("hours.csv", "D", "1,1", {1: "1,", 2: "1,"})
    folder.add_series("hours.csv", "E", "1,1")
    folder.add("hours.csv", f"GHOST,{HOURS.stamp(3)},1,1")
    events = [f"directive,{code},{HOURS.stamp(0)},{HOURS.stamp(1)}" for code in ("E", "NOBODY")]
    folder.write("events.csv", "type,resource,start,end", *events)
    folder.write("balances.csv", "resource,class,mwh", "E,all,1", "A,peak,1")

    faults = folder.faults()

    wanted = [
        ("resources.csv, line 7, E, kind", "'lode'"),
        ("line 6, D, tariff", "'pge-99' is an unknown tariff", "Jun 1, 2025 HE01 to Jun 30, 2025 HE24"),
        ("events.csv, line 3", "No resource has the code 'NOBODY'"),
        ("balances.csv, line 3, A, class",),
        ("hours.csv, line 1472, C, Jun 2, 2025 HE07", "abc"),
        ("hours.csv, line 1473, C, Jun 2, 2025 HE08",),
        ("GHOST: unknown resource", "Jun 1, 2025 HE04"),
        ("C: a meter value past ±50,000 MWh in Jun 2, 2025 HE01",),
        ("other: a price past ±$20,000/MWh in Jun 1, 2025 HE07",),
        ("B: the agreements of BIRCH and CEDAR overlap in Jun 10, 2025 HE01 to HE24",),
        ("C is a load, but pge-10 is for generators",),
        ("other: no price in Jun 1, 2025 HE06",),
        ("C: no schedule in Jun 1, 2025 HE01.",),
        ("D: no meter value in Jun 1, 2025 HE02 to HE03",),
    ]
    assert [parts for parts in wanted if not any(all(part in fault for part in parts) for fault in faults)] == []
    assert len(faults) == len(wanted), faults


@pytest.mark.parametrize(
    ("heading", "cause"),
    [
        ("month = ", "month.toml: Invalid value"),
        (HEADING.replace("2025-06", "June"), "month 'June' is not a month"),
        (HEADING.replace("America/Los_Angeles", "Pacific"), "timezone 'Pacific' is not a time zone"),
        (f'{HEADING}offset_waive = "load"\n[tariffs.pge-4]\nprice = "mid-c"', "'offset_waive' is not one of its keys"),
        (f'{HEADING}offset_waives = ["a"]\n[tariffs.pge-4]\nprice = "mid-c"', "is not one of smaller"),
        (f'{HEADING}through_date = 2025-07-01\n[tariffs.pge-4]\nprice = "mid-c"', "is not a date in the month"),
        (f'{HEADING}[tariffs.pge-4]\nprice = "mid-c"\nbanding = "all"', "[tariffs.pge-4]: banding"),
        (f"{HEADING}[tariffs.pge-4]\nprice = 4", "price '4' is not an index's name"),
        (f"{HEADING}[tariffs.pge-4]", "'price' is missing"),
        (f'{HEADING}[tariffs.pge-4]\nprice = "mid-c"\n[tariffs."../month"]', "[tariffs.../month]: unknown tariff"),
    ],
)
def test_a_fault_in_month_toml_is_named_alone(folder, heading, cause):
    folder.write("month.toml", heading)
    (fault,) = folder.faults()
    assert cause in fault


@pytest.mark.parametrize("name", ["month.toml", "resources.csv", "hours.csv", "prices.csv"])
def test_a_missing_file_is_named_alone(folder, name):
    (folder.path / name).unlink()
    (fault,) = folder.faults()
    assert name in fault and "missing" in fault


@pytest.mark.parametrize("name", ["month.toml", "resources.csv", "hours.csv", "prices.csv", "events.csv"])
@pytest.mark.parametrize("content", [bytes(range(256)) * 4, b"a,b\n1,2\n", None], ids=["binary", "other", "folder"])
def test_a_file_of_the_wrong_kind_is_named(folder, name, content):
    (folder.path / name).unlink(missing_ok=True)
    (folder.path / name).write_bytes(content) if content else (folder.path / name).mkdir()
    faults = folder.faults()
    assert all(fault.startswith(name) for fault in faults), faults


def test_a_faulty_customer_code_or_daily_price_is_named_once(folder):
    folder.write("resources.csv", "customer,resource,kind,tariff", f"{'X' * 65},A,load,pge-4", "BIRCH,B,load,pge-4")
    (folder.path / "prices.csv").unlink()
    days = (f"mid-c,2025-06-{day:02},{'forty' if day == 3 else 40},30" for day in range(1, 31))
    folder.write("daily_prices.csv", "index,date,on_peak,off_peak", *days)

    code, price = folder.faults()

    assert code.startswith("resources.csv, line 2") and "64 characters" in code
    assert price.startswith("daily_prices.csv, line 4, mid-c, Jun 3, 2025 HE01 to HE24")


def test_a_misspelt_column_is_refused_and_a_foreign_one_is_noted(folder):
    rows = ["ALDER,A,load,pge-4,", "BIRCH,B,load,pge-4,"]
    folder.write("resources.csv", "customer,resource,kind,tariff,service_strat", *rows)
    assert folder.faults() == ["resources.csv: The column 'service_strat' is unknown. Is it 'service_start'?"]

    folder.write("resources.csv", "customer,resource,kind,tariff,remarks", *rows)
    folder.settle()
    assert "the column 'remarks' is ignored" in folder.printed


def test_a_folder_that_fails_late_writes_nothing(folder):
    folder.add("month.toml", FERC)
    folder.write("resources.csv", "customer,resource,kind,tariff", "ALDER,A,load,pge-4", "BIRCH,B,load,ferc-4")
    folder.write("adjustments.csv", "kind,tariff,amount", "regulator,ferc-4,100")

    with pytest.raises(CommandError, match=r"ferc-4: \$100\.00 cannot be shared"):
        folder.settle()
    assert not folder.out.exists()


def test_results_never_replace_a_folders_own_hours(folder):
    with pytest.raises(CommandError, match="is a month folder"):
        run_command("settle_folder", folder.path, "--out", folder.path)
    with pytest.raises(CommandError, match="not a folder that can be written in"):
        run_command("settle_folder", folder.path, "--out", folder.path / "hours.csv/out")


def test_a_folder_matches_codes_in_any_case_and_keeps_the_twins_that_it_lists(folder):
    folder.write("resources.csv", "customer,resource,kind,tariff", "ALDER,A,load,pge-4", "alder,B,load,PGE-4")
    assert list(folder.settle()) == ["ALDER"]
    assert "'alder' is taken as 'ALDER'" in folder.printed

    folder.write("customers.csv", "customer", "ALDER", "alder")
    assert folder.settle() == {"ALDER": "1330.00", "alder": "-130.00"}


def test_a_folder_reports_the_rules_warnings_and_its_roundings(folder):
    folder.write(
        "resources.csv", "customer,resource,kind,tariff,bandwidth_mw", "ALDER,A,load,pge-4,2", "BIRCH,B,load,pge-4,"
    )
    folder.write("events.csv", "type,resource,start,end", f"directive,B,{HOURS.stamp(0)},{HOURS.stamp(1)}")
    folder.write("adjustments.csv", "kind,customer,amount", "audit,ALDER,0.125")

    assert folder.settle()["ALDER"] == "1330.13"
    for words in ("A, bandwidth_mw: ", "events.csv, line 2, B, authority: ", "'0.125' is rounded to 0.13"):
        assert words in folder.printed


def test_a_folder_refuses_what_reads_two_ways_unless_its_month_settles_it(folder):
    folder.write("resources.csv", DATED, "ALDER,A,load,pge-4,6/1/2025,", "BIRCH,B,load,pge-4,3/4/2020,")
    assert folder.settle()["ALDER"] == "1330.00"
    assert "'6/1/2025' is read with its month first" in folder.printed

    folder.write("resources.csv", DATED, "ALDER,A,load,pge-4,,01/07/2025", "BIRCH,B,load,pge-4,,")
    folder.write("adjustments.csv", "kind;customer;amount", "audit;ALDER;3.000")
    dates, number = folder.faults()
    assert dates.startswith("resources.csv: Line 2: '01/07/2025' could be") and "year first" in dates
    assert number.startswith("adjustments.csv: Line 2: '3.000' could be 3 or 3000. Write it")


def test_only_a_testing_date_reaches_into_the_folders_month_from_the_months_before(folder):
    folder.write("resources.csv", DATED, "ALDER,A,load,pge-4,5/1/2025,", "BIRCH,B,load,pge-4,,")
    assert folder.settle()["ALDER"] == "1330.00"

    rows = "ALDER,A,load,pge-4,5/1/2025,,5/1/2025", "BIRCH,B,load,pge-4,,,"
    folder.write("resources.csv", f"{DATED},testing_start", *rows)
    assert "'5/1/2025' could be" in folder.faults()[0]
