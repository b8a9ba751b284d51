import csv
import io
import zipfile
from datetime import UTC, date, datetime
from decimal import Decimal

import numpy as np
import openpyxl
import pytest
from django.http import Http404
from hypothesis import given
from hypothesis import strategies as st
from python_calamine import CalamineWorkbook

from customers.platform.sheets import xlsx_files
from customers.platform.sheets.blocks import Block, Figures, Sheet, Texts, each_row
from customers.platform.sheets.csv_files import escape_text, stream_csv, unescape_text
from customers.platform.sheets.downloads import download_sheet, spell_sheet
from customers.platform.sheets.xlsx_files import write_xlsx

UNITS = st.integers(-(10**17), 10**17) | st.integers(-(10**7), 10**7)
AWKWARD = ["=1+1", "+1", "-1", "@SUM(A1)", " =1", "\t=1", "'=1", "007", "<r>a & b</r>", "{=1}", 'Peña, "Co"']


def as_csv(*rows):
    return list(csv.reader(io.StringIO(b"".join(stream_csv(["a"], rows)).decode("utf-8-sig"))))[1:]


def as_xlsx(*sheets):
    file = io.BytesIO()
    write_xlsx(file, sheets)
    book = CalamineWorkbook.from_filelike(io.BytesIO(file.getvalue()))
    return {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}, zipfile.ZipFile(file)


def test_csv_text_cannot_run_and_negative_numbers_stay_numbers():
    row = ["=1+1", "-5", Decimal("-5.10"), -3, Decimal("0E-7"), None, True, date(2025, 6, 1)]
    assert as_csv(row) == [["'=1+1", "'-5", "-5.10", "-3", "0.0000000", "", "true", "2025-06-01"]]


@pytest.mark.parametrize("text", [*AWKWARD, "'plain"])
def test_escaping_can_be_undone(text):
    assert unescape_text(escape_text(text)) == text


def test_a_float_is_refused():
    with pytest.raises(TypeError):
        as_csv([0.1])


def test_xlsx_keeps_text_as_it_was_typed():
    pages, archive = as_xlsx(Sheet("Names", ["name"], [[text] for text in AWKWARD]))
    assert [row[0] for row in pages["Names"][1:]] == AWKWARD
    assert b"<f>" not in archive.read("xl/worksheets/sheet1.xml")


def test_xlsx_numbers_are_exact_or_else_text():
    row = [Decimal("-1234567.89"), Decimal("12345678901234567.89"), datetime(2025, 11, 2, 8, tzinfo=UTC)]
    pages, archive = as_xlsx(Sheet("Sums", ["a", "b", "c"], [row]))
    assert b"<v>-1234567.89</v>" in archive.read("xl/worksheets/sheet1.xml")
    assert pages["Sums"][1][1:] == ["12345678901234567.89", "2025-11-02T08:00:00+00:00"]


def test_rows_past_the_limit_continue_on_further_sheets(monkeypatch):
    monkeypatch.setattr(xlsx_files, "ROWS_PER_SHEET", 2)
    pages, _ = as_xlsx(Sheet("A/B", ["n"], ([n] for n in range(5))))
    assert pages == {"A B": [["n"], [0], [1]], "A B 2": [["n"], [2], [3]], "A B 3": [["n"], [4]]}


def test_text_too_long_for_a_cell_says_that_it_was_cut():
    pages, _ = as_xlsx(Sheet("Log", ["entry"], [["x" * 40_000]]))
    assert pages["Log"][1][0].endswith(xlsx_files.CUT_MARK)


@given(
    st.lists(st.tuples(UNITS, st.booleans(), st.sampled_from([*AWKWARD, "", "a\r\nb"])), max_size=8), st.integers(0, 5)
)
def test_a_block_is_written_as_its_rows_would_be(rows, places):
    units, texts = [each if shown else None for each, shown, _ in rows], tuple(text for *_, text in rows)
    columns = {"a": Figures.of(units, places), "b": Texts(texts, np.arange(len(rows))), "d": date(2025, 6, 1)}
    block, names = Block(len(rows), columns), ["a", "b", "c", "d"]
    plain = list(each_row(names, [block]))

    assert b"".join(stream_csv(names, [block])) == b"".join(stream_csv(names, plain))
    assert as_xlsx(Sheet("A", names, [block]))[0] == as_xlsx(Sheet("A", names, plain))[0]
    assert [row[0] for row in plain] == [each and Decimal(each).scaleb(-places) for each in units]


def test_a_block_is_split_between_sheets(monkeypatch):
    monkeypatch.setattr(xlsx_files, "ROWS_PER_SHEET", 2)
    pages, _ = as_xlsx(Sheet("A", ["n"], [[9], Block(5, {"n": Figures(np.arange(5), 0)})]))
    assert pages == {"A": [["n"], [9], [0]], "A 2": [["n"], [1], [2]], "A 3": [["n"], [3], [4]]}


def test_another_library_reads_the_values_and_their_formats():
    row = ["a\x07_x0041_ <&> ", Decimal("-0.50"), date(2025, 6, 1), True, None, 7]
    write_xlsx(file := io.BytesIO(), [Sheet("A", list("abcdef"), [row])])
    page = openpyxl.load_workbook(file).active

    assert [cell.value for cell in page[2][1:]] == [-0.5, datetime.fromisoformat("2025-06-01"), True, None, 7]
    assert [page[name].number_format for name in ("B2", "C2")] == ["0.00", "yyyy-mm-dd"]
    assert (page["A1"].font.b, page.freeze_panes) == (True, "A2")
    assert as_xlsx(Sheet("A", ["a"], [row[:1]]))[0]["A"][1] == row[:1]


@pytest.mark.parametrize("extension", ["csv", "xlsx"])
def test_the_first_bytes_come_before_any_row_is_read(extension):
    def rows():
        raise AssertionError
        yield

    assert next(spell_sheet(extension, Sheet("A", ["a"], rows())))


def test_a_download_has_a_safe_name_and_a_known_format():
    response = download_sheet('a"\r\nb', "csv", Sheet("A", ["a"], [[1]]))
    assert response["Content-Disposition"] == 'attachment; filename="a-b.csv"'
    assert b"".join(response.streaming_content).decode("utf-8-sig") == "a\r\n1\r\n"
    response.file_to_stream.close()
    with pytest.raises(Http404):
        download_sheet("a", "exe", Sheet("A", [], []))
