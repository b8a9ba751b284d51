import io
from datetime import UTC, date, datetime
from decimal import Decimal

import pytest

from billing.intake.reading import Unreadable, parse_date, parse_instant, parse_number, parse_yes_no, read_table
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
