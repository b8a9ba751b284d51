import re
import shlex
import shutil
from decimal import Decimal

import pytest
from python_calamine import CalamineWorkbook

from tests.billing.folders.statements.steps import run_check
from tests.billing.folders.steps import HOURS, figures, read_rows
from tests.paths import CASES, ROOT
from tests.processes import run_deadband

JULY = CASES / "statement-july"
PACIFIC = ("--timezone", "America/Los_Angeles")
HEADER = "resource,hour_start,scheduled_mwh,actual_mwh,price,amount"


def by_hour(path):
    return {(row.pop("resource"), row.pop("hour_start")): list(map(Decimal, row.values())) for row in read_rows(path)}


def sheets_of(path):
    book = CalamineWorkbook.from_path(path)
    return {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}


@pytest.fixture
def alone(tmp_path):
    """Checks a June of 100 MWh as scheduled at $40, but for the rows in `at`. None leaves one out."""

    def run(tariff, at, *flags, name="A"):
        rows = {position: at.get(position, "100,100,40,0") for position in range(HOURS.count)}
        lines = [f"{name},{HOURS.stamp(position)},{text}" for position, text in rows.items() if text]
        (tmp_path / "statement.csv").write_text("\n".join([HEADER, *lines]))
        return run_check(tmp_path / "statement.csv", "--tariff", tariff, *PACIFIC, "--out", tmp_path / "out", *flags)

    run.out = tmp_path / "out"
    return run


def test_the_case_gives_its_differences_and_the_folders_own_results(tasks_run_at_once, tmp_path):
    code, printed = run_check(JULY, JULY / "statement.csv", "--out", tmp_path)

    assert code == 1 and len(printed.splitlines()) <= 12
    assert by_hour(tmp_path / "differences.csv") == by_hour(JULY / "expected" / "differences.csv")
    assert figures(tmp_path, like=JULY / "expected") == figures(JULY / "expected")
    header, *hours = sheets_of(tmp_path / "report.xlsx")["Hours"]
    assert len(hours) == 127 and hours[0][header.index("Difference")] == 818835.5
    assert "BPA GI §1.c(i)" in hours[0][header.index("Clauses")]
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "<svg" in page and not re.search(r"<script|<link|<img|url\(|(?:src|href)=\"[^#]", page)


def test_a_folders_own_results_are_a_correct_statement(folder):
    folder.settle()

    code, printed = run_check(folder.path, folder.out / "hours.csv", "--out", folder.out.parent / "check")

    assert (code, printed.splitlines()[0]) == (0, "The statement agrees in all 1,440 hours.")
    assert read_rows(folder.out.parent / "check" / "differences.csv") == []


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (
            ["A,2025-06-02T10:00-07:00,1", "A,2025-06-02T17:00Z,1"],
            "Line 3: It repeats 2025-06-02T10:00-07:00 for A, which is on line 2",
        ),
        (["A,2025-06-02T10:00-07:00,1", "Z\x1b[2J,2025-06-02T10:00-07:00,1"], "Line 3: 'Z [2J' is an unknown resource"),
        (["A,2025-06-02T10:00-07:00,lots"], "Line 2: 'lots' for 'amount' is not a number"),
        (["A,2025-07-02T10:00-07:00,1"], "Line 2: The statement has no hour in June 2025"),
        ([], "The statement has no row with an hour and an amount"),
    ],
)
def test_a_faulty_statement_exits_2_with_its_line_and_writes_nothing(folder, lines, cause):
    folder.write("statement.csv", "resource,hour_start,amount", *lines)

    code, printed = run_check(folder.path, folder.path / "statement.csv", "--out", folder.out)

    assert code == 2 and cause in printed and not folder.out.exists()


def test_what_else_stops_a_check_exits_2(folder, tmp_path):
    folder.settle()
    statement, out = folder.out / "hours.csv", ("--out", tmp_path / "check")
    for arguments, cause in (
        ((folder.path, tmp_path / "none.csv", *out), "There is no file"),
        ((folder.path, *out), "is a folder"),
        ((tmp_path / "none", statement, *out), "There is no such folder"),
        ((folder.path, statement, "--out", folder.out), "would replace the statement"),
        ((folder.path, statement, "--out", folder.path), "is a month folder"),
        ((folder.path, statement, "--intermittent", *out), "A folder gives the tariffs"),
        ((statement, *out), "--tariff and --timezone"),
        ((statement, "--tariff", "pge-99", *PACIFIC, *out), "no shipped tariff"),
        ((statement, "--tariff", "pge-4", "--timezone", "Mars", *out), "'Mars' is not a time zone"),
        ((statement, "--tariff", "wapa-cvp-gi", *PACIFIC, *out), "needs the agreement's bandwidth"),
        ((statement, "--tariff", "pge-4", *PACIFIC, *out), "has no schedule, meter value or price"),
        ((statement, "--tariff", "pge-4", *PACIFIC, "--resource", "C", *out), "has no resource 'C'. It has A, B."),
    ):
        code, printed = run_check(*arguments)
        assert code == 2 and cause in printed, printed


def test_a_statement_alone_is_checked_on_its_own_figures_with_no_events(alone):
    code, printed = alone("pge-4", {34: "100,130,40,1330", 35: "100,130,40,1400"})

    assert (
        code == 1
        and "No events were assumed" in printed
        and "No events were assumed" in (alone.out / "report.html").read_text()
    )
    assert by_hour(alone.out / "differences.csv") == {("A", HOURS.stamp(35)): [1400, 1330, 70, 0, 0, 0]}


def test_the_traits_choose_the_exemptions(alone):
    short = {34: "100,70,40,1312"}  # 2 MWh at 100% and 28 at 110%

    assert alone("pge-10", short, "--intermittent")[0] == 0
    assert "if the resource counts as intermittent" in alone("pge-10", short)[1]
    assert alone("bpa-gi-2002", {34: "100,70,40,1232"}, "--testing-start", "2025-05-20")[0] == 0


@pytest.mark.parametrize(
    ("tariff", "at", "reason"),
    [
        ("pge-4", {34: "100,130,,1330"}, "It gives no price"),
        ("pge-4", {34: ",130,40,1330"}, "It gives no schedule"),
        ("pge-4", {34: None}, "The statement has no row"),
        ("bpa-gi-2002", {34: "100,70,40,9000", 35: "100,100,,0"}, "The month's high price needs hours that have none"),
        (
            "wapa-dsw-gi2",
            {34: "100,99,41,55", 35: "100,100,,0"},
            "The month's average price needs hours that have none",
        ),
        ("wapa-cvp-gi --bandwidth-mw 5", {34: "100,85,40,750"}, "The provider's actual cost may have set the price"),
        ("wapa-cvp-gi --bandwidth-mw 5", {34: "100,115,40,70"}, "It gives no cost of disposal"),
        ("eim-9", {34: "100,70,40,1100"}, "It needs each interval's power and prices, and the market schedule"),
    ],
)
def test_an_hour_that_needs_an_input_that_the_statement_lacks_is_not_checkable(alone, tariff, at, reason):
    code, *flags = tariff.split()

    exit_code, printed = alone(code, at, *flags)

    assert exit_code == 0 and "agrees in all 719 hours that can be checked" in printed
    assert sheets_of(alone.out / "report.xlsx")["Not checkable"][1:] == [
        ["A", HOURS.label(34), HOURS.stamp(34), reason]
    ]


def test_a_cost_cannot_explain_a_charge_below_the_index(alone):
    assert alone("wapa-cvp-gi", {34: "100,85,40,500"}, "--bandwidth-mw", "5")[0] == 1


def test_a_statements_text_stays_text(alone):
    name = "=HYPERLINK(1)<script>x</script>"

    alone("pge-4", {34: "100,130,40,1", 35: ",1,1,1"}, name=name)

    page = (alone.out / "report.html").read_text("utf-8")
    assert "<script>" not in page and "&lt;script&gt;" in page
    assert sheets_of(alone.out / "report.xlsx")["Hours"][1][1] == name
    assert read_rows(alone.out / "differences.csv")[0]["resource"] == f"'{name}"


def test_negative_price_warnings_give_a_count_and_the_first_few(folder):
    folder.write("prices.csv", "index,hour_start,price")
    folder.add_series("prices.csv", "mid-c", "-5")
    folder.write("month.toml", *(folder.path / "month.toml").read_text().splitlines(), 'negative_prices = "signed"')
    folder.write("hours.csv", "resource,hour_start,scheduled_mwh,actual_mwh")
    folder.write("resources.csv", "customer,resource,kind,tariff", *(f"C{code},{code},load,pge-4" for code in "ABCDEF"))
    for code in "ABCDEF":
        folder.add_series("hours.csv", code, "100,100", dict.fromkeys(range(0, 720, 2), "100,130"))

    folder.settle()

    *named, others = [line for line in folder.printed.splitlines() if "negative price" in line]
    assert len(named) == 3 and others.endswith("some deviations of D, E, F.")
    assert named[0].endswith("in 360 hours: Jun 1, 2025 HE01; Jun 1, 2025 HE03; Jun 1, 2025 HE05; and more.")


@pytest.mark.process
def test_the_readmes_command_prints_what_the_readme_shows(tmp_path, monkeypatch):
    readme = (ROOT / "README.md").read_text("utf-8").replace("\\\n", "")
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)

    done = run_deadband(tmp_path / "home", *shlex.split(re.search(r"\./run (check_statement examples.*)", readme)[1]))

    assert done.returncode == 1, done.stderr
    assert all(line in readme for line in done.stdout.splitlines()[:6])
    assert not (tmp_path / "home").exists()


@pytest.mark.process
def test_a_database_that_cannot_be_used_is_not_taken_for_a_difference(tmp_path):
    done = run_deadband(tmp_path, "check_statement", "a", "b", "--out", "c", "--database-url", "sqlite:///db")
    assert done.returncode == 2 and "must be a PostgreSQL address" in done.stderr
