import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from billing.invoices.actions.moving_in.elsewhere import record_comparison
from billing.invoices.actions.moving_in.totals import import_totals
from billing.invoices.models import BilledElsewhere, Invoice, SpreadsheetTotal
from billing.invoices.queries.moving_in import compare_month
from customers.errors import Refused
from tests.billing.invoices.steps import amounts, change_provider, close_month, correct_alder
from tests.billing.settlement.steps import settle
from tests.factories import JUNE, make_customer, put_simple_month, run_jobs
from tests.filling import OpenPage

pytestmark = pytest.mark.usefixtures("unprinted")
GUIDE = "/p/cascade/admin/moving-in/"
TOTALS = b'Month,Customer,Amount\n2025-06,ALDER,"$1,300.00"\n2025-06-01,BIRCH,(97.50)\n2025-06,CEDAR,-32.5\n'


@pytest.fixture
def june(provider, analyst, approver):
    change_provider(analyst, approver, go_live_month=JUNE.plus(1), time_limit_months=240)
    put_simple_month(provider)
    return settle(analyst)


def stored():
    return dict(SpreadsheetTotal.objects.values_list("customer__code", "amount_cents"))


def test_a_provider_moves_in_and_a_later_correction_bills_only_the_difference(
    provider, administrator, approver, signed_in
):
    client = signed_in(administrator)
    put_simple_month(provider)
    assert "Choose the go-live month first" in client.get(GUIDE).text
    assert "Not settled" in client.post(f"{GUIDE}go-live/", {"go_live_month": "2025-07"}, follow=True).text
    assert "<progress" in client.post(f"{GUIDE}2025-06/settle/", follow=True).text
    run_jobs()
    assert "3 customers have no total yet" in client.get(f"{GUIDE}2025-06/").text

    preview = client.post(f"{GUIDE}upload/", {"file": SimpleUploadedFile("old.csv", TOTALS)})
    assert "$30.00" in client.post(f"{GUIDE}upload/", {"checked": preview.context["checked"]}, follow=True).text
    differing = client.get(f"{GUIDE}2025-06/", {"show": "differing"}).text.partition("<select")[0]
    assert ("Alder" in differing, "Birch" in differing) == (True, False)
    digest = compare_month(JUNE).digest
    assert digest in client.get(f"{GUIDE}2025-06/record/").text
    recorded = client.post(f"{GUIDE}2025-06/record/", {"digest": digest, "issue_date": "2025-07-08"}, follow=True)

    assert "Billed elsewhere" in recorded.text
    assert (
        "already recorded"
        in client.post(f"{GUIDE}2025-06/record/", {"digest": digest, "issue_date": "2025-07-08"}).text
    )
    assert (BilledElsewhere.objects.count(), Invoice.objects.count(), stored()) == (3, 0, {})
    assert "$1,300.00" in client.get(f"{GUIDE}2025-06/").text
    change_provider(administrator, approver, go_live_month=JUNE.plus(1), time_limit_months=240)
    correct_alder(provider, 100)
    assert amounts(close_month(administrator, approver)) == {"ALDER": -1300_00, "BIRCH": 97_50, "CEDAR": 32_50}


def test_totals_are_typed_cleared_and_given_to_a_customer_outside_the_run(june, analyst, signed_in):
    client, (alder, birch) = signed_in(analyst), (f"billed_{make_customer(code).pk}" for code in ("ALDER", "BIRCH"))
    make_customer("GONE")

    refused = client.post(f"{GUIDE}2025-06/", {alder: "1330.005", birch: "-97.5"}).text
    assert ("at most 2 decimal places" in refused, 'value="-97.5"' in refused, stored()) == (True, True, {})
    client.post(f"{GUIDE}2025-06/", {alder: "1,330", birch: "0", "other": "GONE", "other_cents": "5"})
    client.post(f"{GUIDE}2025-06/", {alder: ""})

    assert stored() == {"BIRCH": 0, "GONE": 5_00}
    assert [(one.code, pair.difference_cents) for one, pair in compare_month(JUNE).differing] == [
        ("BIRCH", -97_50),
        ("GONE", -5_00),
    ]


@pytest.mark.parametrize("extension", ["csv", "xlsx"])
def test_the_comparison_can_be_uploaded_again(june, analyst, signed_in, extension):
    import_totals(analyst, TOTALS, "old.csv")
    before, content = stored(), signed_in(analyst).get(f"{GUIDE}2025-06/comparison.{extension}").getvalue()
    SpreadsheetTotal.objects.all().delete()

    assert import_totals(analyst, content, f"comparison.{extension}") == 3
    assert import_totals(analyst, content, f"comparison.{extension}") == 0
    assert stored() == before == {"ALDER": 1300_00, "BIRCH": -97_50, "CEDAR": -32_50}


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("2025-06,NOBODY,1", "Line 5: No customer has the code 'NOBODY'"),
        ("2025-06,ALDER,1", "ALDER is also on line 2"),
        ("2025-07,ALDER,1", "not before the go-live month"),
        ("soon,ALDER,1", "'soon' is not a month"),
        (",ALDER,1", "The month is blank"),
        ("2025-05,ALDER,lots", "'lots' is not a number"),
        ("2025-05,ALDER,1.005", "whole number of cents"),
        ("2025-05,ALDER,99999999999999", "limit|too large"),
    ],
)
def test_one_bad_row_stops_the_file(june, analyst, row, message):
    with pytest.raises(Refused, match=message):
        import_totals(analyst, TOTALS + row.encode(), "old.csv")
    assert stored() == {}


@pytest.mark.parametrize(
    ("content", "message"),
    [(b"who,billed\nALDER,1\n", "no &#x27;customer&#x27; column"), (b"\x00\x01\xff", "db-error")],
)
def test_a_file_that_is_not_a_table_of_totals_is_refused_beside_its_field(june, analyst, signed_in, content, message):
    assert (
        message
        in signed_in(analyst).post(f"{GUIDE}2025-06/upload/", {"file": SimpleUploadedFile("a.csv", content)}).text
    )


def test_recording_is_of_the_totals_that_were_seen(june, analyst):
    import_totals(analyst, TOTALS, "old.csv")
    seen = compare_month(JUNE).digest
    import_totals(analyst, b"customer,billed\nALDER,1330\n", "fix.csv", month=JUNE)

    with pytest.raises(Refused, match="have changed"):
        record_comparison(analyst, JUNE, digest=seen)


def test_an_auditor_only_reads_and_a_month_from_go_live_has_no_comparison(june, auditor, signed_in):
    client = signed_in(auditor)

    assert [client.get(f"{GUIDE}{page}").status_code for page in ("", "2025-06/", "2025-07/")] == [200, 200, 404]
    for page in ("go-live/", "upload/", "2025-06/", "2025-06/settle/", "2025-06/record/"):
        assert client.post(f"{GUIDE}{page}").status_code == 403


def by_month():
    return dict(SpreadsheetTotal.objects.values_list("month", "amount_cents"))


def upload(client, content, page="2025-06/upload/"):
    return client.post(f"{GUIDE}{page}", {"file": SimpleUploadedFile("old.csv", content)})


def test_totals_under_another_heading_keep_their_own_months_and_are_previewed(june, analyst, signed_in):
    client = signed_in(analyst)
    preview = upload(client, b"Service month,Customer,Billed\n2025-04,ALDER,4\n2025-05,alder,5\n")
    assert ("April 2025" in preview.text, "May 2025" in preview.text, by_month()) == (True, True, {})

    client.post(f"{GUIDE}2025-06/upload/", {"checked": preview.context["checked"]})

    assert by_month() == {"2025-04": 4_00, "2025-05": 5_00}


@pytest.mark.parametrize("column", ["cycle\nALDER,4,Apr-25", "usage month\nALDER,4,April", "for\nALDER,4,2025-04-01"])
def test_the_pages_month_never_overrides_an_unknown_column_of_months(june, analyst, column):
    with pytest.raises(Refused, match="seems to give each row's month"):
        import_totals(analyst, f"customer,billed,{column}".encode(), "old.csv", month=JUNE)
    assert import_totals(analyst, b"customer,billed,issued\nALDER,4,2025-07-08", "old.csv", month=JUNE) == 1


def test_months_that_read_two_ways_are_a_question_answered_on_the_page(june, analyst, signed_in):
    client, content = signed_in(analyst), b"month,customer,billed\n01/05/2025,ALDER,5\n01/06/2025,ALDER,6\n"
    with pytest.raises(Refused, match=r"Line 2: '01/05/2025' could be .* Write dates with the year first"):
        import_totals(analyst, content, "old.csv")
    page = upload(client, content, "upload/")
    assert "May 1, 2025, with the day first" in page.text

    page = client.post(f"{GUIDE}upload/", {"checked": page.context["checked"], "dates": "dmy"})
    assert by_month() == {}
    client.post(f"{GUIDE}upload/", {"checked": page.context["checked"]})

    assert by_month() == {"2025-05": 5_00, "2025-06": 6_00}


def test_months_and_amounts_are_read_as_spreadsheets_write_them(june, analyst):
    rows = ["Jun-25,ALDER,$-", "May 2025,ALDER,1300.0000000000002", "4/2025,ALDER, $ -   ", "3/1/2025,ALDER,3"]
    import_totals(analyst, "\n".join(["month,customer,billed", *rows]).encode(), "old.csv")
    assert by_month() == {"2025-06": 0, "2025-05": 1300_00, "2025-04": 0, "2025-03": 3_00}


def test_a_replaced_total_is_shown_and_a_stale_preview_is_not_imported(june, analyst, signed_in):
    client = signed_in(analyst)
    checked = upload(client, b"customer,billed\nALDER,7\n").context["checked"]
    import_totals(analyst, TOTALS, "old.csv")

    page = client.post(f"{GUIDE}2025-06/upload/", {"checked": checked})

    assert "changed since the file was checked" in page.text and "$1,300.00" in page.text
    assert stored()["ALDER"] == 1300_00


def test_a_typed_total_does_not_overwrite_another_persons(june, analyst, administrator, signed_in):
    field = f"billed_{make_customer('ALDER').pk}"
    first, second = (OpenPage(signed_in(one), f"{GUIDE}2025-06/", field) for one in (analyst, administrator))
    first.send(**{field: "10"})

    assert second.send(**{field: "20"}, other="birch", other_cents="5").status_code == 200
    assert (analyst.user.email in second.text or analyst.user.name in second.text) and stored() == {"ALDER": 10_00}
    second.send(**{field: "20"})
    assert stored() == {"ALDER": 20_00, "BIRCH": 5_00}


def test_an_invoice_dated_the_first_does_not_name_the_month_of_service(june, analyst):
    import_totals(analyst, b"customer,billed,invoice date\nALDER,7,2025-07-01\n", "old.csv", month=JUNE)
    assert SpreadsheetTotal.objects.values_list("month", "amount_cents").get() == (JUNE, 7_00)


def test_the_billed_column_names_its_unit_only_where_it_is_typed(june, analyst, auditor, signed_in):
    assert ">You billed ($)</th>" in signed_in(analyst).get(f"{GUIDE}2025-06/").text
    assert ">You billed</th>" in signed_in(auditor).get(f"{GUIDE}2025-06/").text
