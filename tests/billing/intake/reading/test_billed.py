import io
from datetime import date, datetime

import pytest

from billing.intake.reading import ReadOptions, Unreadable
from billing.intake.reading.billed import read_billed
from tests.billing.intake.reading.files import PACIFIC, workbook

# 10:00 on June 2 is position 34.
RIGHT = {"A": {34: (133_050, 100_000, 130_000, 4_000_000), 35: (-4_000, 100_000, 99_000, 4_000_000)}}


def read(content, columns=None, **options):
    content = content.encode() if isinstance(content, str) else content
    return read_billed(io.BytesIO(content), "s.csv", ReadOptions(PACIFIC, **options), lambda name: name or "A", columns)


def hours(content, columns=None, **options):
    """By resource and position: cents, then each input that is given."""
    return {
        code: {
            at: (own.cents[at], *(each.values[at] for each in own.inputs.values() if each.known[at]))
            for at in own.listed.nonzero()[0].tolist()
        }
        for code, own in read(content, columns, **options).resources.items()
    }


def refusal(content, **options):
    with pytest.raises(Unreadable) as caught:
        read(content, **options)
    return caught.value


@pytest.mark.parametrize(
    "content",
    [
        "Resource,Date,HE,Scheduled (MWh),Metered (MWh),Price ($/MWh),Amount ($)\n"
        'A,6/2/2025,11,100,130,$40.00,"$1,330.50"\nA,6/2/2025,12,100,99,$40.00,($40.00)\nTotal,,,200,229,,"$1,290.50"',
        "Imbalance statement\nResource: A\n\nInterval start;Sched MW;Actual MW;Deviation MW;LMP;Penalty;Net charge\n"
        "2025-06-02 10:00;100;130;-30;40;130;1330,50\n2025-06-02 11:00;100;99;1;40;0;-40",
        "Resource,Date,Hour Ending,Scheduled,Metered,Price,Amount\n,,-,MWh,MWh,$/MWh,$\n"
        "A,6/2/2025,11,100,130,40,1330.5\nA,6/2/2025,12,100,99,40,-40",
        "Generator,Hour ending (UTC),Schedule kWh,Generation kWh,Index price,Charges,Credits\n"
        "A,2025-06-02 18:00,100000,130000,40,1330.5,\nA,2025-06-02 19:00,100000,99000,40,,40",
        "Unit,hour_start,Scheduled,Actual,Rate,Charge,Credit\n"
        "A,2025-06-02T10:00-07:00,100,130,40,1330.499999999,0\nA,2025-06-02T11:00-07:00,100,99,40,0,-40",
        "resource,hour_start,band,scheduled_mwh,actual_mwh,price,amount\nA,2025-06-02T10:00-07:00,1,100,130,40,200\n"
        "A,2025-06-02T10:00-07:00,2,100,130,40,1130.50\nA,2025-06-02T11:00-07:00,1,100,99,40,-40",
        "resource,start,end,Scheduled MW,Metered MW,price,amount\n"
        "A,2025-06-02 10:00,2025-06-02 10:30,100,120,30,600.254\n"
        "A,2025-06-02 10:30,2025-06-02 11:00,100,140,50,730.244\n"
        "A,2025-06-02 11:00,2025-06-02 12:00,100,99,40,-40",
        "Resource,Date,Type,HE11,HE12\nA,2025-06-02,Amount,1330.50,-40\nA,2025-06-02,Scheduled MWh,100,100\n"
        "A,2025-06-02,Metered MWh,130,99\nA,2025-06-02,Price,40,40\nA,2025-06-02,Deviation,-30,1",
        workbook(
            {
                "Cover": [["Cascade Power"], ["Amount due", 1290.5]],
                "A": [
                    ["Date", "Hour Ending", "Scheduled MWh", "Actual MWh", "Price", "Total"],
                    [date(2025, 6, 2), 11, 100, 130, 40, 1330.5],
                    [date(2025, 6, 2), 12, 100, 99, 40, -40],
                ],
            }
        ),
        workbook(
            {
                "Sheet1": [
                    ["resource", "hour_start", "scheduled_mwh", "actual_mwh", "price", "amount"],
                    ["A", datetime(2025, 6, 2, 10), 100, 130, 40, 1330.5],  # noqa: DTZ001
                    ["A", datetime(2025, 6, 2, 11), 100, 99, 40, -40],  # noqa: DTZ001
                ]
            }
        ),
    ],
    ids=[
        "dressed",
        "titled",
        "units",
        "two columns",
        "negative credits",
        "by band",
        "intervals",
        "across",
        "tabs",
        "re-saved",
    ],
)
def test_a_statement_is_read_as_people_lay_it_out(content):
    assert hours(content) == RIGHT


def test_the_repeated_autumn_hour_is_two_hours_and_no_repeat():
    rows = [f"{code},2025-11-02 {hour}:00,{cents}" for hour, cents in ((0, 1), (1, 0), (1, 3), (2, 4)) for code in "AB"]
    expected = {24: (100,), 25: (0,), 26: (300,), 27: (400,)}

    assert hours("\n".join(["resource,hour_start,amount", *rows])) == {"A": expected, "B": expected}


def test_a_spring_day_keeps_its_hours_though_many_amounts_are_zero():
    rows = [f"A,2025-03-09,{ending},{5 * (ending == 4)}" for ending in range(1, 25) if ending != 3]

    found = hours("\n".join(["resource,date,HE,amount", *rows]))["A"]

    assert (len(found), found[8 * 24 + 2]) == (23, (500,))


@pytest.mark.parametrize(
    ("rows", "line", "cause"),
    [
        ("A,2025-06-02T10:00-07:00,1,5\nA,2025-06-02T10:00-07:00,1,5", 3, "It repeats 2025-06-02T10:00-07:00 for A"),
        ("A,2025-06-02T10:00-07:00,1,5\nA,2025-06-31T10:00-07:00,1,5", 3, "2025-06-31"),
        ("A,2025-06-02T10:00-07:00,1,5\nA,,1,5", 3, "has no date"),
        ("A,2025-06-02T10:00-07:00,1,5\n,2025-06-02T11:00-07:00,1,5", 3, "no resource"),
        ("A,2025-06-02T10:00-07:00,1,5 CR", 2, "is not a number"),
        ("A,2025-06-02T10:00-07:00,1,1,330.50", 2, "more cells than the header"),
        ("A,2025-06-02T10:00-07:00,60000,5", 2, "past the limit of ±50,000 MWh"),
    ],
)
def test_a_fault_names_its_line(rows, line, cause):
    refused = refusal(f"resource,hour_start,actual_mwh,amount\n{rows}")
    assert refused.line == line and cause in refused.cause


def test_what_is_in_no_hour_of_the_month_is_told():
    rows = "A,2025-06-02T10:00-07:00,5\nA,2025-07-01T00:00-07:00,7\nPool credit,,-3\nTotal,,9"

    assert read(f"resource,hour_start,amount\n{rows}", month="2025-06").left_out == [
        "Not checked, as outside June 2025: 1 row of $7.00 in all, from line 3.",
        "Not checked, as they have an amount but no hour: line 4.",
    ]


def test_columns_that_tie_are_asked_about():
    content = "resource,hour_start,Energy amount,Imbalance amount\nA,2025-06-02T10:00-07:00,1,2"

    refused = refusal(content)

    assert (refused.option, list(refused.choices)) == ("amount_column", ["Energy amount", "Imbalance amount"])
    assert hours(content, {"amount_column": "imbalance amount"}) == {"A": {34: (200,)}}


def test_a_file_of_several_months_is_asked_which():
    rows = [
        f"A,2025-0{month}-{day:02}T{hour}:00-07:00,1" for month in (6, 7) for day in range(1, 20) for hour in (10, 11)
    ]
    content = "\n".join(["resource,hour_start,amount", *rows])

    assert list(refusal(content).choices) == ["2025-06", "2025-07"]
    assert len(hours(content, month="2025-07")["A"]) == 38


def test_a_table_with_no_amounts_says_so():
    assert "amount in dollars" in refusal("resource,hour_start,actual_mwh\nA,2025-06-02T10:00-07:00,1").cause
