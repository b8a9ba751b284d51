import io
from datetime import UTC, date, datetime
from decimal import Decimal
from pathlib import Path

import openpyxl
import pytest

from billing.intake.reading import (
    Expected,
    Unreadable,
    parse_date,
    parse_instant,
    parse_number,
    parse_yes_no,
    read_table,
)
from tests.billing.intake.reading.files import PACIFIC, workbook

COLUMNS = ["resource", "service_start", "bandwidth_mw", "note"]


def table(content):
    return read_table(io.BytesIO(content.encode("cp1252") if isinstance(content, str) else content), "t.csv", COLUMNS)


def test_a_resaved_table_has_plain_names_and_physical_line_numbers():
    found = table(
        "Our resources;;\r\n\r\nRESOURCE;Service Start;BandwidthMW;Note\r\n"
        ' Rivière ;13/06/2025;1,5;"a\nb"\r\n;;\r\nB;01/02/2025\r\n'
    )
    assert found.header == COLUMNS
    assert [(row.line, *row.cells.values()) for row in found.rows] == [
        (4, "Rivière", "13/06/2025", "1,5", "a\nb"),
        (7, "B", "01/02/2025", "", ""),
    ]
    assert parse_date("01/02/2025", found.dates) == date(2025, 2, 1)
    assert parse_number("1,5", found.decimal) == Decimal("1.5")


def test_the_sheet_with_the_known_columns_is_chosen():
    rows = [
        ["Resource", "Service start", "Bandwidth MW"],
        [4410, date(2025, 6, 13), 0.1],
        ["B", None, 2],
        ["Total", None, 2.1],
    ]
    found = table(workbook({"Help": [["Fill in the next sheet"]], "Resources": rows}))
    assert [list(row.cells.values()) for row in found.rows] == [["4410", "2025-06-13", "0.1"], ["B", "", "2"]]


def test_a_workbook_cell_keeps_its_line_breaks_and_rows_keep_their_numbers():
    found = table(workbook({"Data": [["resource", "note"], ["A", "1 Main St\nSalem"], ["B", "x"]]}))
    assert [(row.line, row.cells["note"]) for row in found.rows] == [(2, "1 Main St\nSalem"), (3, "x")]


def test_a_record_named_total_is_kept():
    found = table("resource,service_start,bandwidth_mw\nA,,1\nTOTAL,,5\n")
    assert [row.cells["resource"] for row in found.rows] == ["A", "TOTAL"]


@pytest.mark.parametrize(
    ("content", "words"),
    [("", "is empty"), ("resource,Resource\nA,B", "Two columns"), ("resource,note\nA,b,c", "Line 2: .* more cells")],
)
def test_a_bad_table_is_refused(content, words):
    with pytest.raises(Unreadable, match=words):
        table(content)


@pytest.mark.parametrize("text", ["2025-06-13", "6/13/25", "13.06.2025", "13-Jun-25", "2025/06/13 00:00:00", "45821"])
def test_a_date_has_many_spellings(text):
    assert parse_date(text) == date(2025, 6, 13)


def test_an_instant_keeps_its_offset_and_its_fractions():
    assert parse_instant("2025-06-13T14:00:01.25-07:00", "UTC") == datetime(2025, 6, 13, 21, 0, 1, 250_000, UTC)
    assert parse_instant("6/13/2025 2:00 PM", PACIFIC) == datetime(2025, 6, 13, 21, tzinfo=UTC)


def test_yes_and_no_have_many_spellings():
    assert [parse_yes_no(text) for text in ("Yes", "TRUE", "1", "", "no", "FALSE")] == [True] * 3 + [False] * 3


@pytest.mark.parametrize(
    ("parse", "text", "words"),
    [
        (parse_date, "", "not a date"),
        (parse_date, "2025-02-30", "not a date"),
        (parse_date, "2025-06-13 14:00", "only a date"),
        (parse_number, "", "not a number"),
        (parse_number, "1e99", "too large"),
        (parse_yes_no, "maybe", "neither"),
        (lambda text: parse_instant(text, PACIFIC), "2025-11-02 01:30", "happens twice"),
        (lambda text: parse_instant(text, PACIFIC), "2025-03-09 02:30", "does not exist"),
    ],
)
def test_a_bad_cell_says_why(parse, text, words):
    with pytest.raises(ValueError, match=words):
        parse(text)


TYPED = [Expected("who", "text"), Expected("mwh", "number"), Expected("amount", "money"), Expected("day", "date")]


def typed(text, **answers):
    return read_table(io.BytesIO(text.encode()), "t.csv", [*TYPED, Expected("note", "text")], **answers)


@pytest.mark.parametrize(
    ("text", "number"),
    [
        ("who,mwh\nA,3.000", "3"),
        ("who\tmwh\nA\t3.000", "3"),
        ('who,amount\nA,"1,250"', "1250"),
        ("who;amount\nA;3.000\nB;12,5", "3000"),
        ("who;amount\nA;3.000\nB;12.5", "3"),
        ("who;mwh\nA;2,125\nB;0,5", "2.125"),
        ("who,amount,note\nA,100,123", "100"),
        ('who,amount,note\nA,12.5,"1,5"', "12.5"),
    ],
)
def test_a_files_other_numbers_or_its_separator_settle_its_decimal_mark(text, number):
    found = typed(text)
    assert parse_number(found.rows[0].cells[found.header[1]], found.decimal) == Decimal(number)


@pytest.mark.parametrize(
    ("text", "option", "readings"),
    [
        ("who;amount\nA;3.000", "decimal", {"point": "3", "comma": "3000"}),
        ("who;amount;note\nA;3.000;1.5", "decimal", {"point": "3", "comma": "3000"}),
        ("who;mwh\nA;-2,125", "decimal", {"point": "-2125", "comma": "-2.125"}),
        ("who\tamount\nA\t3.000", "decimal", {"point": "3", "comma": "3000"}),
        ("who,amount,note\nA,1,250.00,", "commas", {"joined": "1250", "apart": "1"}),
        ("who,amount,note\nA,1,250.00", "commas", {"joined": "1250", "apart": "1"}),
        ("who,amount,note,other\nA,-1,250,000,,", "commas", {"joined": "-1250000", "apart": "-1"}),
        ("who,amount,mwh\nA,1,050", "commas", {"joined": "1050", "apart": "1"}),
        ("who,amount,mwh\nA,1,100.00", "commas", {"joined": "1100", "apart": "1"}),
        ("who,mwh,note\nA,12,5,", "commas", {"joined": "12.5", "apart": "12"}),
    ],
)
def test_a_number_that_reads_two_ways_is_a_question(text, option, readings):
    with pytest.raises(Unreadable, match="Line 2: ") as question:
        typed(text)
    assert (question.value.option, question.value.choices.keys()) == (option, readings.keys())
    for answer, number in readings.items():
        found = typed(text, **{option: answer})
        assert parse_number(found.rows[0].cells[found.header[1]], found.decimal) == Decimal(number)


def test_only_the_dates_of_a_file_settle_their_order():
    assert typed("who,day\nA,01/06/2025\nB,13/06/2025").dates == "dmy"
    assert parse_date("01.06.2025", typed("who,day\nA,01.06.2025").dates) == date(2025, 6, 1)
    with pytest.raises(Unreadable, match="Line 3: '01/06/2025 14:00' could be January 6, 2025 or June 1, 2025"):
        typed("who,day,note\nA,05/05/2025,6/13/2025\nB,01/06/2025 14:00,")


def test_whole_dollars_before_three_digits_stay_apart_with_a_note():
    found = typed("who,amount,note\nA,1,250\nB,40.00,123\nC,40,1234\nD,4000,123")
    assert [row.cells["amount"] for row in found.rows] == ["1", "40.00", "40", "4000"]
    assert found.notes == ["Line 2: '1,250' is read as two cells. If it is one amount, quote it."]


def test_a_row_longer_than_its_header_is_noted():
    assert "Line 2 is longer" in typed("who,note\nAlder, Inc.,").notes[0]


def test_a_percent_is_read_as_the_sheet_shows_it():
    def adjust(book):
        for row, pattern in enumerate(["0.0%", "0%", '0.000"%"', r"0.0\%"], 1):
            book.worksheets()[0].write(row, 2, 0.015, book.add_format({"num_format": pattern}))

    found = table(workbook({"Data": [[None, "resource", "bandwidth_mw"], *[[None, "A"]] * 4]}, adjust))
    assert [row.cells["bandwidth_mw"] for row in found.rows] == ["1.5%", "1.5%", "0.015", "0.015"]
    assert found.notes == []


def test_a_sheets_own_numbers_are_never_in_doubt_but_those_typed_as_text_can_be():
    def numbers(*cells, **answers):
        book = workbook({"Data": [["who", "mwh"], *([1.125, cell] for cell in cells)]})
        found = read_table(io.BytesIO(book), "t.xlsx", TYPED, **answers)
        assert found.rows[0].cells["who"] == "1.125"
        return [str(parse_number(row.cells["mwh"], found.decimal)) for row in found.rows]

    assert numbers(3.125, "1,5") == ["3.125", "1.5"]
    assert numbers(3.125, "1,5", "1.250", decimal="comma") == ["3.125", "1.5", "1250"]
    with pytest.raises(Unreadable, match="'3,125' could be"):
        numbers(3.125, "3,125")


def test_an_error_in_a_column_that_is_read_is_refused_by_its_cell():
    def adjust(book):
        for cell, result in {"B2": "#N/A", "C2": "#DIV/0!", "B3": "#REF!"}.items():
            book.worksheets()[0].write_formula(cell, "=X1", None, result)

    with pytest.raises(Unreadable, match=r"Sheet 'Data': It has #N/A in B2, #REF! in B3\. "):
        table(workbook({"Data": [["resource", "note", "workings"], ["A"], ["B"]]}, adjust))


def test_a_formula_that_was_never_worked_out_is_not_a_blank():
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in (["resource", "bandwidth_mw"], ["A", "=1+1"]):
        book.active.append(row)
    book.save(file)
    with pytest.raises(Unreadable, match="a formula with no result in B2"):
        table(file.getvalue())


def test_an_old_workbook_shows_its_percents_and_errors_too():
    with (Path(__file__).with_name("samples") / "percent-and-error.xls").open("rb") as file:
        assert read_table(file, "", COLUMNS, sheet="Sound").rows[0].cells["bandwidth_mw"] == "1.5%"
        with pytest.raises(Unreadable, match="#N/A in C2"):
            read_table(file, "", COLUMNS, sheet="Broken")
