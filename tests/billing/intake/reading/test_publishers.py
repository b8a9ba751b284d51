"""The layouts that system operators and utilities publish, with invented numbers."""

from datetime import UTC, date, datetime, timedelta

import pytest

from tests.billing.intake.reading.files import hours, joined, only, read, refusal, workbook, zipped

CENTRAL, EASTERN = "America/Chicago", "America/New_York"


def test_bpa_half_year_sheets_under_their_titles_are_one_series():
    def half(start, value):
        titles = [["TOTAL LOAD & WIND GENERATION"], ["Beginning 1/1/07, at 5-min increments, updated daily"], []]
        titles += [["Source: 5-min data via SCADA/PI point AREA..MW.1 (Total Wind Generation)"]] * 18
        header = ["Date/Time", "TOTAL WIND GENERATION  (MW; SCADA 1)", "NET INTERCHANGE (MW; SCADA 2)"]
        stamps = [f"{start + timedelta(minutes=5 * step):%m/%d/%y %H:%M}" for step in range(12)]
        return [*titles, [], header, *([stamp, value, None] for stamp in stamps)]

    book = workbook(
        {
            "January-June": half(datetime(2014, 6, 30, 23, tzinfo=UTC), 10),
            "July-December": half(datetime(2014, 7, 1, tzinfo=UTC), 20),
        }
    )
    assert refusal(book).option == "stamps"
    assert only(book, stamps="beginning", series="wind generation (mw") == {
        "2014-06-30T23:00-07:00": "10",
        "2014-07-01T00:00-07:00": "20",
    }


@pytest.mark.parametrize(
    "header",
    [
        "Price hub,Trade date,Delivery start date,Delivery \nend date,High,Wtd avg price $/MWh,Volume MWh",
        "Price Hub,Trade Date,Delivery Start Date,Delivery End Date,High Price $/MWh, Wtd Avg Price $/MWh ,Volume",
        "Hub,Trade Date,Begin Date,End Date,High,Weighted Average Index,Volume",
    ],
)
def test_an_ice_row_prices_the_on_peak_hours_of_its_delivery_dates(header):
    rows = [
        ["Mid C Peak", date(2015, 7, 1), date(2015, 7, 3), "07/06/15", 50, 41.25, "1,600"],
        ["Palo Verde Peak", date(2015, 7, 1), date(2015, 7, 3), date(2014, 7, 3), 50, 30, 400],
    ]
    book = workbook({"2015": [header.split(","), *rows]})
    values = only(book, series="mid c")
    assert {stamp[:10] for stamp in values} == {"2015-07-03", "2015-07-06"}
    assert (len(values), set(values.values())) == (32, {"41.25"})
    assert refusal(book).line == 3


def test_eia_930_is_placed_by_its_utc_column():
    rows = [
        '"Balancing Authority","Data Date","Hour Number","Local Time at End of Hour","UTC Time at End of Hour",'
        '"Demand Forecast (MW)","Demand (MW)","Total Interchange (MW)","Demand (MW) (Imputed)","Region"',
        'BPAT,11/03/2024,2,11/03/2024 1:00:00 AM,11/03/2024 9:00:00 AM,"5,100","5,001",-20,,NW',
        'BPAT,11/03/2024,25,11/04/2024 12:00:00 AM,11/04/2024 8:00:00 AM,"5,200","5,002",-30,,NW',
    ]
    found = hours(rows)
    assert found["BPAT NW Demand (MW)"] == {"2024-11-03T01:00-07:00": "5001", "2024-11-03T23:00-08:00": "5002"}
    assert "BPAT NW Total Interchange (MW)" in found


def test_ercot_hourly_prices_use_the_dst_flag_whatever_the_order():
    rows = ["DeliveryDate,HourEnding,SettlementPoint,SettlementPointPrice,DSTFlag"]
    rows += [f"11/02/2025,{row}" for row in ("02:00,HB_WEST, 3,Y", "02:00,HB_WEST, 2,N", "24:00,HB_WEST, 4,N")]
    assert hours(rows, CENTRAL) == {
        "HB_WEST SettlementPointPrice": {
            "2025-11-02T01:00-05:00": "2",
            "2025-11-02T01:00-06:00": "3",
            "2025-11-02T23:00-06:00": "4",
        }
    }


def test_ercot_numbered_intervals_in_a_zip_of_zips_are_averaged():
    header = (
        "DeliveryDate,DeliveryHour,DeliveryInterval,SettlementPointName,SettlementPointType,"
        "SettlementPointPrice,DSTFlag"
    )
    files = {
        f"{n}.zip": zipped(
            {"spp.csv": f"{header}\n06/13/2025,4,{n},LZ_WEST,LZ,{n},N\n06/13/2025,4,{n},LZ_WEST,LZEW,9,N\n"}
        )
        for n in range(1, 5)
    }
    assert hours(zipped(files), CENTRAL, stamps="ending") == {
        "LZ_WEST LZ SettlementPointPrice": {"2025-06-13T03:00-05:00": "2.5"},
        "LZ_WEST LZEW SettlementPointPrice": {"2025-06-13T03:00-05:00": "9"},
    }
    assert only(files["1.zip"], CENTRAL, stamps="ending", series="LZEW") == {}


def test_ercot_native_load_marks_its_repeated_hour_in_the_stamp():
    rows = ["Hour Ending,COAST,ERCOT", "11/05/2023 02:00,1,9", "11/05/2023 02:00 DST,2,9", "11/05/2023 24:00,3,9"]
    assert only(rows, CENTRAL, unit="MW", series="coast") == {
        "2023-11-05T01:00-05:00": "1",
        "2023-11-05T01:00-06:00": "2",
        "2023-11-05T23:00-06:00": "3",
    }


def test_pjm_gives_the_current_total_price_and_not_its_components():
    rows = [
        "datetime_beginning_utc,datetime_beginning_ept,pnode_id,pnode_name,voltage,equipment,type,zone,"
        "system_energy_price_da,total_lmp_da,congestion_price_da,marginal_loss_price_da,row_is_current,version_nbr",
        "7/8/2023 4:00:00 AM,7/8/2023 12:00:00 AM,51288,WESTERN HUB,,,HUB,,20,99,1,0.5,FALSE,1",
        "7/8/2023 4:00:00 AM,7/8/2023 12:00:00 AM,51288,WESTERN HUB,,,HUB,,20,21.5,1,0.5,TRUE,2",
    ]
    assert only(rows, EASTERN) == {"2023-07-08T00:00-04:00": "21.5"}
    assert read(rows).series[0].label == "WESTERN HUB"


def test_pjm_metered_load_is_named_by_its_load_area():
    rows = [
        "datetime_beginning_utc,datetime_beginning_ept,nerc_region,mkt_region,zone,load_area,mw,is_verified",
        "2023-01-01T05:00:00,2023-01-01T00:00:00,RFC,MIDATL,AE,AECO,900.5,True",
    ]
    assert only(rows) == {"2022-12-31T21:00-08:00": "900.5"}
    assert read(rows).series[0].label == "AECO"


def test_nyiso_has_a_time_zone_column():
    rows = ['"Time Stamp","Time Zone","Name","PTID","Integrated Load"']
    rows += [f'"11/02/2025 01:00:00","{zone}","N.Y.C.",61761,{load}' for zone, load in (("EST", 2), ("EDT", 1))]
    assert hours(rows, stamps="beginning", unit="MW") == {
        "N.Y.C. 61761 Integrated Load": {"2025-11-01T22:00-07:00": "1", "2025-11-01T23:00-07:00": "2"}
    }


def test_nyiso_prices_leave_out_losses_and_congestion():
    rows = [
        "Time Stamp,Name,PTID,LBMP ($/MWHr),Marginal Cost Losses ($/MWHr),Marginal Cost Congestion ($/MWHr)",
        "06/13/2025 00:00,CAPITL,61757,36.22,1,0",
        "06/13/2025 00:00,WEST,61752,30,1,0",
    ]
    assert only(rows, EASTERN, stamps="beginning", series="capitl") == {"2025-06-13T00:00-04:00": "36.22"}


def test_miso_takes_its_date_and_its_standard_clock_from_the_title():
    def day(text):
        titles = ["Day Ahead Market ExPost LMPs", text, "", ",,,All Hours-Ending are Eastern Standard Time (EST)"]
        header = joined("Node,Type,Value", (f"HE {hour}" for hour in range(1, 25)))
        rows = [joined("ILLINOIS.HUB,Hub,LMP", range(1, 25)), joined("ILLINOIS.HUB,Hub,MCC", [0] * 24)]
        return "\n".join([*titles, header, *rows])

    values = only(zipped({"a.csv": day("07/14/2025"), "b.csv": day("07/15/2025")}), EASTERN)
    assert len(values) == 48
    assert (values["2025-07-14T01:00-04:00"], values["2025-07-16T00:00-04:00"]) == ("1", "24")


@pytest.mark.parametrize(
    "header",
    [
        "Interval,GMTIntervalEnd,Settlement Location,Pnode,LMP,MLC,MCC,MEC",
        "INTERVAL,GMTINTERVALEND,SETTLEMENT_LOCATION,PNODE,LMP,MLC,MCC,MEC",
    ],
)
def test_spp_is_placed_by_its_gmt_interval_end(header):
    rows = [header, "06/15/2025 01:00:00,06/15/2025 06:00:00,OKGE_OKGE,OKGE_LA,12.845,-0.2,-0.7,13.7"]
    assert only(rows, CENTRAL) == {"2025-06-15T00:00-05:00": "12.845"}


def test_ieso_has_comment_lines_and_hours_1_to_24_on_standard_time():
    rows = [r"\\Yearly HOEP OR Predispatch Report,,,", r"\\Created at 2025-01-31 08:02:20,,,", r"\\For 2024,,,"]
    rows += ["Date,Hour,HOEP,Hour 1 Predispatch", *(f"2024-03-10,{hour},{hour},7" for hour in range(1, 25))]
    assert refusal(rows, timezone=EASTERN).option == "clock"
    values = only(rows, EASTERN, clock="standard", series="hoep")
    assert (len(values), values["2024-03-10T03:00-04:00"]) == (24, "3")


def test_aeso_writes_the_hour_ending_after_the_date():
    rows = [
        "Pool Price",
        "",
        "Date (HE),Price ($),AIL Demand (MW)",
        '"11/03/2024 02","1","9"',
        '"11/03/2024 02*","2","9"',
    ]
    assert only(rows, "America/Edmonton", series="price") == {
        "2024-11-03T01:00-06:00": "1",
        "2024-11-03T01:00-07:00": "2",
    }


def test_iso_new_england_has_a_row_of_types_and_an_02x_hour():
    rows = [
        '"C","Day-Ahead Energy Market Hourly LMP Report"',
        '"C","Report generated: 11/01/2025 12:50:00 EDT"',
        '"H","Date","Hour Ending","Location ID","Location Name","Location Type","Locational Marginal Price",'
        '"Energy Component","Congestion Component","Marginal Loss Component"',
        '"H","Date","HE","String","String","String","Number","Number","Number","Number"',
        '"D","11/02/2025","02","4000",".H.INTERNAL_HUB","HUB",30,29,0,1',
        '"D","11/02/2025","02X","4000",".H.INTERNAL_HUB","HUB",31,30,0,1',
        '"T","2 lines"',
    ]
    assert only(rows, EASTERN) == {"2025-11-02T01:00-04:00": "30", "2025-11-02T01:00-05:00": "31"}
    assert read(rows).series[0].label == ".H.INTERNAL_HUB"


@pytest.mark.parametrize(
    ("columns", "cells"), [("USAGE,UNITS,COST,NOTES", "250,kWh,$0.15,"), ("USAGE (kWh),NOTES", "250")]
)
def test_a_green_button_export_ends_each_interval_a_minute_early(columns, cells):
    rows = ["Name,A CUSTOMER", 'Address,"1 MAIN ST, TOWN"', "Account Number,1776", "Service,Service 1", ""]
    rows += [f"TYPE,DATE,START TIME,END TIME,{columns}"]
    rows += [f"Electric usage,2025-06-13,23:{minute:02},23:{minute + 14},{cells}" for minute in range(0, 60, 15)]
    assert only(rows) == {"2025-06-13T23:00-07:00": "1"}
    assert read(rows).series[0].label == "1776"


def test_oasis_five_minute_prices_may_be_in_a_column_named_value():
    rows = ["INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,OPR_DT,OPR_HR,NODE,LMP_TYPE,POS,VALUE,OPR_INTERVAL"]
    for step in range(12):
        start = datetime(2025, 6, 13, 7, tzinfo=UTC) + timedelta(minutes=5 * step)
        times = f"{start:%Y-%m-%dT%H:%M:%S}-00:00,{start + timedelta(minutes=5):%Y-%m-%dT%H:%M:%S}-00:00"
        rows += [f"{times},2025-06-13,1,N1,{kind},1,{price},{step + 1}" for kind, price in (("MCE", 99), ("LMP", step))]
    assert only(rows) == {"2025-06-13T00:00-07:00": "5.5"}
