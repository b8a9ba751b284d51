from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from customers.values.units import divide_rounding
from tests.billing.intake.reading.files import hours, only, read, refusal, workbook

FIRST = "2025-06-13T00:00-07:00"


def column(*cells, unit="MWh", separator=","):
    rows = [f'2025-06-13T{hour:02}:00-07:00{separator}"{cell}"' for hour, cell in enumerate(cells)]
    return [f"hour_start{separator}{unit}", *rows]


@pytest.mark.parametrize(
    "text", ["-1204.5", "-1,204.50", "(1,204.5)", "1204.5-", "−1 204.5", "-1.2045E+03", "-1'204.5", "-1204.5 MWh"]
)
def test_a_number_has_many_spellings(text):
    assert only(column(text)) == {FIRST: "-1204.5"}


@pytest.mark.parametrize("text", ["", "N/A", "#N/A", "missing", "EMPTY", "NaN", "-", "#DIV/0!"])
def test_a_missing_value_is_listed_and_is_never_zero(text):
    month = read(column(text, "0")).series[0].months["2025-06"]
    assert (month.known[288:290].tolist(), month.missing[288:290].tolist()) == ([False, True], [True, False])


@pytest.mark.parametrize("text", ["12x", "1.2.3", "--5", "(5", "inf", "5 kWh", "1e400", "9" * 30, "1,23,4"])
def test_anything_else_is_refused_with_its_line(text):
    error = refusal(column("1.5", text, "2"))
    assert (error.line, text in error.message) == (3, True)


def test_a_value_past_the_settlement_bounds_is_returned_for_the_caller_to_report():
    assert only(column("99999999")) == {FIRST: "99999999"}


def test_the_decimal_mark_is_shown_by_the_file_or_given_by_the_option():
    assert list(only(column("1.200", "2,5", separator=";")).values()) == ["1200", "2.5"]
    assert list(only(column("1.200", separator=";")).values()) == ["1.2"]
    assert list(only(column("1.200"), decimal="comma").values()) == ["1200"]
    assert refusal(column("1.5", "2,5")).option == "decimal"
    assert any("thousands" in note for note in read(column("1,200")).assumptions)


def test_a_decimal_comma_far_down_the_file_changes_the_numbers_above_it():
    rows = ["meter;hour_start;MWh", *(f"M{number};{FIRST};1.200" for number in range(700)), f"last;{FIRST};0,5"]
    assert hours(rows)["M0 MWh"] == {FIRST: "1200"}


def test_the_decimal_option_does_not_change_a_spreadsheets_own_numbers():
    assert only(workbook({"Data": [["hour_start", "MWh"], [FIRST, 1.234]]}), decimal="comma") == {FIRST: "1.234"}


def test_a_spreadsheet_number_is_rounded_as_it_is_shown():
    assert only(workbook({"Data": [["hour_start", "MWh"], [FIRST, 1.0005]]})) == {FIRST: "1.001"}


def test_an_unquoted_thousands_separator_is_refused():
    assert "more cells than the header" in refusal(["hour_start,MWh", f"{FIRST},1,204.5"]).message


QUARTERS = st.one_of(
    st.decimals(-(10**10), 10**10, places=3),
    st.decimals(-1, 1, places=17),
    st.sampled_from(["0.0005", "-0.0005", "0", "0.00000000000000001", "-0.00000000000000001", "0.002"]).map(Decimal),
)


@given(
    quarters=st.lists(QUARTERS, min_size=4, max_size=4),
    unit=st.sampled_from([("MWh", 1000), ("kWh", 1), ("MW", 250), ("kW", Fraction(1, 4)), ("$/MWh", 25_000)]),
)
def test_intervals_are_combined_exactly_and_rounded_once(quarters, unit):
    rows = [f"2025-06-13 00:{15 * at:02},{value:f}" for at, value in enumerate(quarters)]
    exact = sum(map(Fraction, quarters)) * unit[1]
    month = read([f"Interval start,{unit[0]}", *rows]).series[0].months["2025-06"]
    assert month.values[288] == divide_rounding(exact.numerator, exact.denominator)


def test_an_identical_duplicate_counts_once_even_within_an_hour():
    rows = ["Interval start,MWh", "2025-06-13 00:00,1", "2025-06-13 00:30,2", "2025-06-13 00:00,1.0"]
    assert only(rows) == {FIRST: "3"}
