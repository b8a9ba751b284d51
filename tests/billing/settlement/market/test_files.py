"""The market's files: read, uploaded, dropped and imported by command."""

import io

import pytest
from django.core.management import call_command

from billing.intake.models import HostStatement
from billing.intake.reading import ReadOptions
from billing.intake.reading.errors import Unreadable
from billing.intake.reading.host import read_host_charges
from billing.settlement.queries.host.freezing import HostFreezer
from customers.access.actors import Actor
from customers.actions.checking import Way
from customers.actions.records import enter_record
from tests.billing.intake.dropping.conftest import folder  # noqa: F401
from tests.billing.intake.steps import long_csv
from tests.billing.intake.uploads.steps import Desk, Tab
from tests.billing.settlement.market.steps import ADMIN, put_charges, statement_csv
from tests.factories import JUNE, make_agreement
from tests.filling import OpenPage

HEADER = "code,start,end,amount\n"
HOUR = "2025-06-02T10:00-07:00,2025-06-02T11:00-07:00"


def read(text):
    return read_host_charges(io.BytesIO(text.encode()), "s.csv", ReadOptions("America/Los_Angeles")).whole()


def stored(provider):
    return {each.code: each.amount_cents for each in HostFreezer(provider.hours(JUNE)).freeze()}


@pytest.fixture
def desk(analyst, signed_in):
    return Desk(signed_in(analyst), analyst)


@pytest.mark.parametrize(
    "text",
    [
        f"{HEADER}0641,{HOUR},-1234.5",
        f"{HEADER}0641.0,{HOUR},-1234.5",
        'Statement 7\n\nCharge Code,Start Time,End Time,Amount\n0641,2025-06-02 10:00,2025-06-02 11:00,"($1,234.50)"\n',
        "\ufeffAMOUNT;code;start;end\r\n-1234,5;0641;2025-06-02T17:00Z;2025-06-02T18:00Z\r\n",
    ],
)
def test_a_statement_reads_the_same_however_it_was_saved(text):
    rows = read(text)

    assert (rows.codes, rows.units.tolist(), rows.start_seconds.tolist()) == (["0641"], [-123_450_000], [1748883600])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"{HEADER}1,{HOUR},", "Line 2: Its amount cannot be blank"),
        (f"{HEADER},{HOUR},1", "code cannot be blank"),
        (f"{HEADER}1,{HOUR},1.000001", "more than 5 decimals"),
        (f"{HEADER}1,{HOUR},n/a", "n/a"),
        (f"{HEADER}1,2025-06-02,2025-06-02,1", "end must be after its start"),
        (f"{HEADER}{'9' * 41},{HOUR},1", "1 to 40 characters"),
        (f"{HEADER}1,{HOUR},600000000000\n1,{HOUR},-600000000000", "which is the limit"),
        (f"{HEADER}1,2025-11-02 01:00,2025-11-02 02:00,1", "Line 2"),
        ("charge code,start,amount\n1,2025-06-02,1", "lacks 'end'"),
    ],
)
def test_a_faulty_statement_is_refused_with_its_cause(text, cause):
    with pytest.raises(Unreadable, match=cause):
        read(text)


def test_the_review_shows_what_a_restatement_replaces_and_takes_away(provider, analyst, desk):
    put_charges(analyst, ("A", 0, 1, 10), ("A", 30, 31, 20), ("B", 0, 1, 5), ("B", 30, 31, 7), ("C", 0, 1, 1))

    review = desk.drop("again.csv", statement_csv(provider, ("A", 0, 1, 11), ("A", 30, 31, 20), ("B", 0, 1, 5)))

    assert "It replaces $42.00 Difference −$6.00" in review.text
    assert "so the $7.00 stored for then is taken away" in review.text
    assert stored(provider) == {"A": 3000, "B": 1200, "C": 100}
    assert "for $36.00 in place of $42.00" in review.press("import").text
    assert stored(provider) == {"A": 3100, "B": 500, "C": 100}


def test_a_review_that_another_statement_has_overtaken_imports_nothing_until_it_is_seen_again(provider, analyst, desk):
    review = desk.drop("one.csv", statement_csv(provider, ("A", 0, 1, 11)))
    put_charges(analyst, ("A", 1, 2, 99))

    assert "Another statement has changed" in review.press("import").text
    assert stored(provider) == {"A": 9900}
    review.press("import")
    assert stored(provider) == {"A": 1100}


def test_an_old_file_that_would_undo_a_restatement_says_so(provider, desk):
    first = statement_csv(provider, ("A", 0, 1, 11))
    desk.drop("one.csv", first).press("import")
    restatement = desk.drop("two.csv", statement_csv(provider, ("A", 0, 1, 12)))
    assert "newer charges" not in restatement.text
    restatement.press("import")

    assert "first came before two.csv" in desk.drop("copy.csv", first).text


def test_stated_days_widen_what_is_replaced_and_must_hold_its_rows(provider, analyst, desk):
    put_charges(analyst, ("A", 100, 101, 99))
    review = desk.drop("one.csv", statement_csv(provider, ("A", 0, 1, 11)))

    assert "must include those" in review.press("days", first_date="2025-06-02", last_date="2025-06-30").text
    review.press("days", first_date="2025-06-01", last_date="2025-06-30").press("import")

    assert stored(provider) == {"A": 1100}


def test_a_statement_is_withdrawn_from_its_page_only_as_shown(provider, analyst, desk):
    first = put_charges(analyst, ("A", 0, 1, 10), ("A", 30, 31, 1))
    page = OpenPage(desk.client, f"{ADMIN}files/statements/{first.pk}/", "seen")
    put_charges(analyst, ("A", 0, 1, 20))

    page.send(reason="Not ours")
    assert "Nothing was withdrawn" in page.text
    page.send(reason="Not ours")

    assert stored(provider) == {"A": 2000}


def test_a_market_schedule_that_comes_before_its_agreement_has_one_is_not_taken_for_a_schedule(provider, desk):
    agreement = make_agreement(provider, "ALDER", "PLANT", "eim-9")
    review = desk.drop("m.csv", long_csv(provider, {"PLANT": {0: 5, 1: 6}}, column="market_schedule_mwh"))
    mapping = Tab(desk.client, f"{review.address}map/?number=0")

    assert "Not mapped" in review.text
    assert "Say in its agreement that it has one" in mapping.send(use="market", target="PLANT").text
    agreement.market_schedule = True
    enter_record(Actor.system(provider), agreement, Way.FORM)
    assert "2 hours added" in review.place("market", "PLANT").press("import").text


def test_the_drop_folder_loads_a_restatement_but_holds_one_that_is_older_or_removes_charges(provider, folder):  # noqa: F811
    for name, minutes_old, charges in (
        ("first.csv", 30, [("A", 0, 1, 1), ("B", 0, 1, 2), ("B", 30, 31, 3)]),
        ("second.csv", 20, [("A", 0, 1, 4)]),
        ("older.csv", 25, [("A", 0, 1, 9)]),
        ("removing.csv", 10, [("A", 30, 31, 5), ("B", 0, 1, 2)]),
    ):
        folder.put(name, statement_csv(provider, *charges), minutes_old)
        folder.sweep()

    assert stored(provider) == {"A": 400, "B": 500}
    assert folder.waiting().keys() == {"older.csv", "removing.csv"}


def test_the_command_imports_a_statement_or_only_says_what_it_would_do(provider, tmp_path):
    (path := tmp_path / "june.csv").write_bytes(statement_csv(provider, ("A", 0, 1, 11)))
    said = io.StringIO()

    call_command("import_file", "cascade", path, "--dry-run", stdout=said)
    assert "$11.00" in said.getvalue() and not HostStatement.objects.exists()
    call_command("import_file", "cascade", path, "--month", "2025-06", stdout=said)

    assert stored(provider) == {"A": 1100}
