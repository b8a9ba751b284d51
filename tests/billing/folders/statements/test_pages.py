import pytest

from billing.audit.queries.verifying.stored import _named_files
from billing.folders.actions.statement_checks import answer_check, request_check
from billing.folders.models import StatementCheck
from customers.errors import NotAllowed, Refused
from customers.models import Customer
from tests.billing.disputes.steps import upload
from tests.billing.folders.statements.steps import as_csv, rows_of
from tests.billing.invoices.steps import change_provider, correct_alder
from tests.billing.settlement.steps import settle
from tests.factories import JUNE, put_simple_month, run_jobs
from tests.filling import OpenPage

ADMIN = "/p/cascade/admin/"


@pytest.fixture
def run(provider, analyst):
    put_simple_month(provider)
    return settle(analyst)


@pytest.fixture
def client(signed_in, analyst):
    return signed_in(analyst)


def send(client, run, content, name="old.csv", **typed):
    """The check's page, once its job has run."""
    address = (
        OpenPage(client, f"{ADMIN}months/runs/{run.pk}/checks/", "resource")
        .send(file=upload(name, content), **typed)
        .url
    )
    assert "Checking the statement" in OpenPage(client, address).text
    run_jobs()
    return OpenPage(client, address, "option")


def test_an_upload_is_checked_in_the_background_and_leads_down_to_the_hour(client, run):
    rows = rows_of(run)
    rows["ALDER-LOAD", 34] |= {"actual_mwh": 110, "amount": 420}
    for at in range(60):
        rows["BIRCH-LOAD", at]["amount"] = at + 1

    page = send(client, run, as_csv(rows), "<b>old.csv")

    assert "The statement bills $920.00 too much. It differs in 61 of 2,160 hours." in page.text
    assert "Alder Electric 1 $420.00 −$910.00 $0.00 $0.00 −$910.00 $0.00" in " ".join(
        page.text.replace("$", " $").replace("− $", " −$").split()
    )
    alder, birch = (f"{page.path}customers/{Customer.objects.get(code=code).pk}/" for code in ("ALDER", "BIRCH"))
    assert "The statement's meter value is 110.000 MWh, not 130.000 MWh." in OpenPage(client, alder).text
    last = client.get(f"{birch}?page=2").context["hours"]
    assert [hour.billed_cents for hour in last] == list(range(1000, 0, -100))
    assert client.get(f"{ADMIN}runs/{run.pk}/resources/{last[0].resource_id}/hours/9/").status_code == 200
    report, workbook = (client.get(f"{page.path}report.{extension}") for extension in ("html", "xlsx"))
    assert report["Content-Disposition"].startswith("attachment") and b"<b>old" not in report.content
    assert b"".join(workbook.streaming_content).startswith(b"PK")
    assert len(list(_named_files())) == 2


def test_a_file_that_reads_two_ways_asks_and_goes_on(client, run, analyst):
    page = send(client, run, b"Resource,Time,Amount\nALDER-LOAD,2025-06-02 11:00,1330\n")
    other_tab = OpenPage(client, page.path, "option")
    assert "Each time ends its interval" in page.text and "--stamps" not in page.text

    assert page.send(answer="ending").status_code == 302
    run_jobs()

    assert "The statement agrees in all 2,160 hours." in OpenPage(client, page.path).text
    other_tab.send(answer="beginning")
    assert "has been answered meanwhile" in other_tab.text
    answer_check(analyst, StatementCheck.objects.get(), option="stamps", answer="ending")
    assert StatementCheck.objects.get().state == "done"


def test_a_faulty_file_says_its_line_and_cause(client, run):
    page = send(client, run, b"resource,hour_start,amount\nELM,2025-06-02T10:00-07:00,5\n")

    assert "Line 2: 'ELM' is an unknown resource." in page.text
    assert client.get(f"{page.path}report.html").status_code == 404


def test_a_check_says_when_its_run_is_out_of_date(client, provider, run):
    page = send(client, run, as_csv(rows_of(run)))
    correct_alder(provider, 110)

    assert "inputs have changed since run 1" in OpenPage(client, page.path).text


def test_the_same_upload_twice_is_one_check_and_an_auditor_starts_none(run, analyst, auditor):
    first, second = (request_check(analyst, run, upload("a.csv", b"x"), "a.csv") for _ in range(2))

    assert first == second
    with pytest.raises(NotAllowed):
        request_check(auditor, run, upload("a.csv", b"x"), "a.csv")
    with pytest.raises(Refused, match="cannot be negative"):
        request_check(analyst, run, upload("a.csv", b"x"), "a.csv", tolerance_cents=-1)


def test_moving_in_leads_to_the_check(client, analyst, run):
    change_provider(analyst, go_live_month=JUNE.plus(1))

    page = client.get(f"{ADMIN}moving-in/{JUNE}/").content.decode()

    assert f"{ADMIN}months/runs/{run.pk}/checks/" in page
