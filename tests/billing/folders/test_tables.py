import html
import re
from datetime import UTC, date, datetime, timedelta
from io import BytesIO

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection
from django.test.utils import CaptureQueriesContext
from python_calamine import CalamineWorkbook

from billing.folders.actions.tables import TABLES
from billing.intake.actions.tables import background, base, importing
from billing.intake.actions.tables.exporting import export_table, export_template
from billing.intake.actions.tables.importing import (
    ChangedSinceChecked,
    CheckedTable,
    FaultyTable,
    TableFile,
    import_table,
    try_import,
)
from billing.intake.actions.tables.outcome import LineRemark, Outcome
from billing.intake.reading import EXAMPLE
from billing.invoices.actions.moving_in.totals import TotalTable
from billing.receivables.actions.importing import ENTRY_TABLES
from billing.settlement.models import Adjustment, Event
from billing.settlement.queries.ledger import read_openings
from customers.access.tenancy import provider_scope
from customers.errors import NotAllowed, Refused
from customers.models import Activity, Customer, Feed, Resource
from customers.queries.revisions import month_revision
from tariffs.models import Agreement
from tests.billing.intake.reading.files import workbook
from tests.billing.invoices.steps import close_month
from tests.factories import JUNE, make_agreement, make_customer, make_provider, make_tariff, put_simple_month, run_jobs
from tests.filling import OpenPage

FILES = {
    "customers": 'customer,name,address\n007,=HYPERLINK("x"),"1 Dam Rd\nPortland"\n-ELM,Élm <b>,\n',
    "resources": (
        "resource,kind,technology,capacity_mw,intermittent,testing_start\nW,Generator,wind,12.5,yes,2025-05-01\n"
    ),
    "agreements": (
        "customer,resource,tariff,service_start,service_end,bandwidth_percent\n"
        "007,W,wapa-cvp-gi,2025-01-01,2025-06-15,1.5\n-ELM,W,wapa-cvp-gi,2025-06-16,,2\n"
    ),
    "events": (
        "type,resource,start,end,mwh,note\nspill,,2025-11-02T01:00-08:00,2025-11-02T03:00:30-08:00,,@all\n"
        "directive,W,2025-06-03 14:00,2025-06-03 15:00,-2.5,\ndirective,W,2025-06-03 14:00,2025-06-03 15:00,-1,\n"
    ),
    "balances": "resource,class,month,mwh\nW,all,2025-06,-3.25\nW,all,2025-02,1\n",
    "adjustments": "kind,month,customer,amount,instalments,note\naudit,Jun-25,007,-12.5,3,Meter audit\n",
}


def load(actor, name, text):
    return import_table(actor, TABLES[name], text.encode(), f"{name}.csv")


def faults(actor, name, text):
    with pytest.raises(FaultyTable) as refusal:
        load(actor, name, text)
    return [(fault.line, fault.column) for fault in refusal.value.outcome.faults]


@pytest.fixture(params=["singly", "in bulk"])
def either_way(request, monkeypatch):
    monkeypatch.setattr(base, "BULK_ABOVE_ROWS", 0 if request.param == "in bulk" else 200)


@pytest.fixture
def loaded(provider, analyst):
    make_tariff(provider, "wapa-cvp-gi")
    for name, text in FILES.items():
        load(analyst, name, text)


def test_each_table_imports_exactly_and_again_without_duplicates(analyst, either_way, loaded):
    wind, first = Resource.objects.get(), Customer.objects.get(code="007")
    assert (wind.capacity_kw, wind.intermittent, wind.testing_start_date) == (12_500, True, date(2025, 5, 1))
    assert Feed.objects.filter(resource=wind).count() == 2
    assert list(Agreement.objects.values_list("customer__code", "bandwidth_ppm")) == [("007", 15_000), ("-ELM", 20_000)]
    assert sorted(Event.objects.filter(resource=wind).values_list("hourly_kwh", flat=True)) == [-2_500, -1_000]
    assert read_openings(JUNE) == {(first.pk, wind.pk): {"all": -3_250}}
    state = Activity.objects.count(), month_revision(JUNE)

    assert [load(analyst, name, text).changes for name, text in FILES.items()] == [[]] * 6
    assert (Activity.objects.count(), month_revision(JUNE)) == state


@pytest.mark.parametrize("extension", ["csv", "xlsx"])
def test_an_export_is_logged_and_imports_back_unchanged(analyst, auditor, loaded, extension):
    Customer.objects.filter(code="007").update(address="Typed\r\nin a browser ")
    for name, kind in TABLES.items():
        exported = export_table(auditor, kind, extension).getvalue()
        entry = Activity.objects.first()
        outcome = import_table(analyst, kind, exported, f"{name}.{extension}")

        assert (entry.action, entry.user) == ("table.export", auditor.user)
        assert (outcome.changes, outcome.ignored_columns) == ([], [])
        assert outcome.unchanged == entry.content["after"]["rows"] > 0
        template = export_template(auditor, kind, extension).getvalue()
        assert try_import(analyst, kind, template, f"{name}.{extension}").faults == []


def test_exported_text_stays_text_and_negative_numbers_stay_numbers(auditor, loaded):
    assert "'-ELM," in export_table(auditor, TABLES["customers"], "csv").getvalue().decode()
    assert ",-3.250" in export_table(auditor, TABLES["balances"], "csv").getvalue().decode()
    book = CalamineWorkbook.from_filelike(BytesIO(export_table(auditor, TABLES["balances"], "xlsx").getvalue()))
    assert book.get_sheet_by_index(0).to_python()[2] == ["007", "W", "all", "2025-06", -3.25]


def test_a_dry_run_shows_what_would_change_and_keeps_nothing(analyst, loaded):
    entries = Activity.objects.count()

    outcome = try_import(analyst, TABLES["customers"], b"customer,name\n007,Bond\nFIR,Fir\n", "new.csv")

    assert outcome.summary == "1 added, 1 changed, 0 unchanged"
    assert outcome.changes[0].differences == [("name", '=HYPERLINK("x")', "Bond")]
    assert (Customer.objects.count(), Activity.objects.count()) == (2, entries)


def test_every_faulty_line_is_named_and_nothing_is_imported(analyst, either_way):
    rows = [
        "resource,kind,technology,capacity_mw,intermittent,testing_start",
        "FINE,load,,,,",
        "A,lode,wnid,,,",
        "B,load,,,yes,",
        ",load,,1e40,,",
        "FINE,generator,,,,",
        f"{'C' * 65},load,,-1,maybe,0001-01-01",
    ]
    assert sorted(faults(analyst, "resources", "\n".join(rows))) == [
        *[(3, "kind"), (3, "technology"), (4, "intermittent"), (5, "capacity_mw"), (5, "resource"), (6, "")],
        *[(7, "capacity_mw"), (7, "intermittent"), (7, "resource"), (7, "testing_start")],
    ]
    assert not Resource.objects.exists()


def test_agreements_cannot_overlap_within_a_file_and_a_sale_works_in_any_order(provider, analyst, either_way):
    make_agreement(provider)
    make_customer("BIRCH")
    header, sale = "customer,resource,tariff,service_start,service_end\n", "BIRCH,ALDER-LOAD,pge-4,2025-06-16,\n"
    ending, third = "ALDER,ALDER-LOAD,pge-4,2015-01-01,2025-06-15\n", "ALDER,ALDER-LOAD,pge-4,2026-01-01,\n"

    assert faults(analyst, "agreements", header + sale) == [(2, "service_start")]
    assert faults(analyst, "agreements", header + sale + ending + third) == [(4, "service_start")]
    assert load(analyst, "agreements", header + sale + ending).summary == "1 added, 1 changed, 0 unchanged"


def test_an_events_row_changes_the_stored_event_with_its_quantity_or_else_the_first(analyst, loaded):
    row = "type,resource,start,end,mwh,note\ndirective,W,2025-06-03 14:00,2025-06-03 15:00,{},Why\n"
    load(analyst, "events", row.format(-1))
    load(analyst, "events", row.format(-7))
    assert list(Event.objects.filter(kind="directive").values_list("hourly_kwh", "reason")) == [
        (-7_000, "Why"),
        (-1_000, "Why"),
    ]


def test_changing_an_early_balance_leaves_a_later_one_as_the_file_gives_it(analyst, loaded):
    load(analyst, "balances", FILES["balances"].replace("2025-02,1", "2025-02,9"))
    assert list(read_openings(JUNE).values()) == [{"all": -3_250}]


def test_an_issued_months_opening_cannot_be_imported(provider, analyst, approver):
    put_simple_month(provider)
    close_month(analyst, approver)
    text = "customer,resource,class,month,mwh\n,ALDER-LOAD,all,2025-06,1\nBIRCH,ALDER-LOAD,all,2025-07,1\n"
    assert faults(analyst, "balances", text) == [(2, "month"), (3, "customer")]


def test_a_bulk_import_logs_what_it_added_and_needs_no_query_for_each_row(analyst, django_assert_max_num_queries):
    with django_assert_max_num_queries(60):
        load(analyst, "resources", "resource,kind\n" + "".join(f"R{number},load\n" for number in range(600)))
    assert Feed.objects.count() == 1_200 and month_revision(JUNE)
    assert len(Activity.objects.get().content["after"]["added"]) == 600


def test_tables_stay_inside_the_provider_and_the_role(provider, analyst, auditor):
    with provider_scope(other := make_provider("mesa")):
        make_agreement(other, "THEIRS", "THEIR-LOAD")

    text = "customer,resource,tariff,service_start\nTHEIRS,THEIR-LOAD,pge-4,2030-01-01\n"
    assert faults(analyst, "agreements", text) == [(2, "customer"), (2, "resource"), (2, "tariff")]
    assert load(analyst, "customers", "customer,name\nTHEIRS,Ours\n").added == 1
    assert b"THEIR" not in export_table(auditor, TABLES["resources"], "csv").getvalue()
    with pytest.raises(NotAllowed):
        try_import(auditor, TABLES["customers"], b"customer,name\nX,X\n", "customers.csv")


@pytest.mark.parametrize(("limit", "said"), [("MAX_MEGABYTES", "larger"), ("MAX_ROWS", "rows")])
def test_a_file_past_a_limit_is_refused(analyst, monkeypatch, limit, said):
    monkeypatch.setattr(importing, limit, 0)
    with pytest.raises(Refused, match=said):
        load(analyst, "customers", FILES["customers"])
    assert not Customer.objects.exists()


def test_a_code_matches_exactly_or_else_in_any_case_and_twins_stay_apart(analyst):
    make_customer("ALDER")
    assert load(analyst, "customers", "customer,name\nalder,Renamed\n").summary == "0 added, 1 changed, 0 unchanged"
    assert faults(analyst, "customers", "customer,name\nFIR,One\nfir,Two\n") == [(3, "")]
    make_customer("alder")

    load(analyst, "customers", "customer,name\nalder,Twin\n")

    assert faults(analyst, "customers", "customer,name\nAlder,Which\n") == [(2, "customer")]
    assert dict(Customer.objects.values_list("code", "name")) == {"ALDER": "Renamed", "alder": "Twin"}


def test_the_rules_warnings_are_previewed_and_returned(provider, analyst):
    make_agreement(provider)
    agreement = "customer,resource,tariff,service_start,bandwidth_mw\nALDER,ALDER-LOAD,pge-4,2015-01-01,2\n"
    event = "type,resource,start,end\ndirective,ALDER-LOAD,2025-06-03 14:00,2025-06-03 15:00\n"
    for name, text, columns in [("agreements", agreement, {"bandwidth_mw"}), ("events", event, {"authority", "note"})]:
        warnings = try_import(analyst, TABLES[name], text.encode(), "t.csv").warnings
        assert {warning.column for warning in warnings} >= columns
        assert load(analyst, name, text).warnings == warnings


def test_a_program_is_warned_of_a_date_that_a_page_asks_about(analyst, signed_in):
    text = "resource,kind,testing_start\nW,generator,6/1/2025\n"
    client, address = signed_in(analyst), "/p/cascade/admin/tables/resources/"
    asked = OpenPage(client, address, "can_ask").send(file=SimpleUploadedFile("t.csv", text.encode()))
    assert "January 6, 2025" in asked.text

    posted = client.post(address, {"file": SimpleUploadedFile("t.csv", text.encode()), "dates": ""})
    assert "read with its month first" in posted.text and posted.context["outcome"].added == 1
    assert "month first" in load(analyst, "resources", text).warning_summaries[0]
    assert Resource.objects.get().testing_start_date == date(2025, 6, 1)


def test_a_warning_is_given_once_with_its_lines():
    lines = [2, 3, 4, *range(6, 30, 2)]
    outcome = Outcome(warnings=[LineRemark(line, "note", "Why?") for line in lines])
    assert outcome.warning_summaries == ["lines 2 to 4, 6, 8, 10, 12, 14, 16, 18, 20, 22 and 3 more, note: Why?"]


def test_a_workbooks_percent_is_a_percent_and_its_error_clears_nothing(analyst, loaded):
    def sheet(cell, value, **style):
        def adjust(book):
            book.worksheets()[0].write_formula(cell, "=X1", book.add_format(style), value)

        header = ["customer", "resource", "tariff", "service_start", "service_end", "bandwidth_percent"]
        return workbook({"Data": [header, ["007", "W", "wapa-cvp-gi", "2025-01-01", "2025-06-15", 2]]}, adjust)

    import_table(analyst, TABLES["agreements"], sheet("F2", 0.035, num_format="0.0%"), "t.xlsx")
    with pytest.raises(Refused, match="#N/A in E2"):
        import_table(analyst, TABLES["agreements"], sheet("E2", "#N/A"), "t.xlsx")
    assert Agreement.objects.values_list("bandwidth_ppm", "end_date").first() == (35_000, date(2025, 6, 15))


def test_an_adjustments_thousands_are_not_taken_for_its_instalments(analyst, loaded):
    content = b"kind,month,customer,amount,instalments,note\naudit,2025-07,007,1,050\n"
    with pytest.raises(Refused, match="'1,050' could be one number or two cells"):
        import_table(analyst, TABLES["adjustments"], content, "t.csv")
    import_table(analyst, TABLES["adjustments"], content, "t.csv", commas="joined")
    assert Adjustment.objects.values_list("amount_cents", "instalments").get(month="2025-07") == (1050_00, 1)


def test_an_imported_adjustment_names_who_entered_it_and_an_edited_one_is_not_billed_twice(analyst, loaded):
    assert load(analyst, "adjustments", FILES["adjustments"].replace("-12.5", "-20")).changed == 1
    adjustment = Adjustment.objects.get()
    assert (adjustment.month, adjustment.amount_cents, adjustment.instalments) == (JUNE, -20_00, 3)
    assert list(adjustment.entered_by.all()) == [analyst.user]


@pytest.mark.parametrize("kind", [*TABLES.values(), *ENTRY_TABLES.values(), TotalTable], ids=lambda kind: kind.slug)
def test_a_templates_example_is_left_out_until_it_is_made_real(provider, analyst, kind):
    make_agreement(provider, start_date=date(2025, 6, 1))
    provider.go_live_month = JUNE if kind.slug == "adjustments" else JUNE.plus(1)
    provider.save()
    template = export_template(analyst, kind, "csv").getvalue()
    outcome = import_table(analyst, kind, template, "t.csv")
    assert (outcome.changes, outcome.warning_summaries) == ([], ["Line 2 is the template's example, and is left out."])

    code = b"ALDER" if kind.subject_column == "customer" else b"RIDGE" if kind.slug == "resources" else b"ALDER-LOAD"
    outcome = import_table(analyst, kind, template.replace(EXAMPLE.encode(), code), "t.csv")
    assert len(outcome.changes) + outcome.unchanged == 1


def many_events(count):
    hours = (datetime(2025, 7, 1, tzinfo=UTC) + timedelta(hours=number) for number in range(count))
    rows = (f"directive,W,{hour.isoformat()},{(hour + timedelta(hours=1)).isoformat()},1,Desk,Why\n" for hour in hours)
    return "type,resource,start,end,mwh,authority,note\n" + "".join(rows)


@pytest.mark.parametrize("name", TABLES)
def test_a_preview_only_reads_and_makes_no_query_for_each_row(provider, analyst, loaded, name):
    def text(note):
        rows = {
            "customers": lambda n: f"C{n},Name {note},",
            "resources": lambda n: f"R{n},generator,,{note},,",
            "agreements": lambda n: f"007,R{n},wapa-cvp-gi,2025-01-01,,{note}",
            "events": lambda n: f"directive,R{n},2025-06-03 14:00,2025-06-03 15:00,{note},",
            "balances": lambda n: f"W,all,{JUNE.plus(n + 1)},{n * note}",
            "adjustments": lambda n: f"audit,2025-06,007,{note},,Note {n}",
        }
        return lambda name, count: "\n".join([FILES[name].partition("\n")[0], *map(rows[name], range(count))])

    load(analyst, "resources", text(1)("resources", 100))
    load(analyst, name, text(1)(name, 50))
    with CaptureQueriesContext(connection) as queries:
        outcome = try_import(analyst, TABLES[name], text(2)(name, 100).encode(), "t.csv")

    assert len(outcome.changes) >= 99 and outcome.changed >= 49 and len(queries) < 25
    assert [one for one in queries if not one["sql"].startswith("SELECT") or "UPDATE" in one["sql"]] == []


def test_two_thousand_events_are_the_limit(analyst, loaded, django_assert_max_num_queries):
    with django_assert_max_num_queries(20):
        assert try_import(analyst, TABLES["events"], many_events(2_000).encode(), "t.csv").added == 2_000
    with django_assert_max_num_queries(20), pytest.raises(Refused, match=r"at most 2,000 events\. Split"):
        load(analyst, "events", many_events(2_001))


def test_changes_to_stored_records_are_limited(analyst, loaded, monkeypatch):
    monkeypatch.setattr(TABLES["customers"], "max_changes", 0)
    with pytest.raises(Refused, match="Split"):
        load(analyst, "customers", "customer,name\n007,Bond\n")


def test_a_change_between_the_check_and_the_lock_is_seen(analyst):
    checked = CheckedTable(analyst, TableFile(TABLES["customers"], b"customer,name\nFIR,Mine\n", "t.csv"))
    load(analyst, "customers", "customer,name\nFIR,Theirs\n")
    with pytest.raises(ChangedSinceChecked):
        checked.save(checked.outcome.digest)
    assert Customer.objects.get().name == "Theirs"


class TestPages:
    PAGE = "/p/cascade/admin/tables/customers/"

    def check(self, client, content, name="customers.csv"):
        page = client.post(self.PAGE, {"file": SimpleUploadedFile(name, content)})
        token = re.search(r'name="checked" value="([^"]+)"', page.text)
        return page, {"checked": html.unescape(token[1])} if token else None

    def test_a_file_is_checked_then_imported_once_however_often_it_is_confirmed(self, analyst, signed_in):
        client = signed_in(analyst)
        page, checked = self.check(client, FILES["customers"].encode())
        assert "Élm &lt;b&gt;" in page.text and not Customer.objects.exists()
        assert "Choose the file again" not in page.text

        assert "2 added" in client.post(f"{self.PAGE}import/", checked, follow=True).text
        assert "0 added" in client.post(f"{self.PAGE}import/", checked, follow=True).text
        assert Customer.objects.count() == 2

    def test_a_stale_check_is_shown_again_and_not_imported(self, analyst, signed_in):
        client = signed_in(analyst)
        _, checked = self.check(client, b"customer,name\nALDER,From the file\n")
        make_customer("ALDER")

        page = client.post(f"{self.PAGE}import/", checked)

        assert "changed since the file was checked" in page.text and "Alder Electric" in page.text
        assert Customer.objects.get().name == "Alder Electric"
        assert "was not found" in client.post(f"{self.PAGE}import/", {"checked": "x"}, follow=True).text

    @pytest.mark.parametrize("content", [b"", b"\0\1\2" * 99, b"PK\3\4junk", b"customer,name\nA\0,B\n", b"who\nme\n"])
    def test_a_bad_file_gets_a_message(self, analyst, signed_in, content):
        page, checked = self.check(signed_in(analyst), content)
        assert page.status_code == 200 and 'role="alert"' in page.text and checked is None

    def test_a_large_file_is_checked_and_imported_in_the_background_once(self, analyst, signed_in):
        client, content = signed_in(analyst), "customer,name\n" + "".join(f"C{n},Name\n" for n in range(2_501))
        address = self.check(client, content.encode())[0].url
        assert "<progress" in client.get(address).text
        run_jobs()
        checked = {"checked": client.get(address).context["checked"]}

        (address,) = {client.post(self.PAGE, checked).url for _ in range(2)}
        assert "Importing" in client.get(address).text and not Customer.objects.exists()
        run_jobs()

        assert "2,501 added" in client.get(address, follow=True).text
        assert (Customer.objects.count(), Activity.objects.filter(action="table.import").count()) == (2_501, 1)
        assert client.get(address.replace("customers", "events")).status_code == 404

    @pytest.mark.parametrize("trouble", ["stale", "error"])
    def test_a_background_import_is_all_or_nothing(self, analyst, signed_in, monkeypatch, trouble):
        monkeypatch.setattr(background, "QUICK_IMPORT_ROWS", 0)
        client = signed_in(analyst)
        address = client.post(self.PAGE, self.check(client, b"customer,name\nALDER,A\nFIR,F\n")[1]).url
        make_customer("ALDER") if trouble == "stale" else monkeypatch.setattr(base, "log", lambda *_, **__: 1 / 0)

        run_jobs()

        assert "Nothing was imported" in client.get(address).text
        assert not Customer.objects.filter(code="FIR").exists()

    def test_the_page_asks_which_sheet(self, analyst, signed_in):
        client = signed_in(analyst)
        book = workbook({name: [["customer", "name"], [name, name]] for name in ("Old", "New")})
        page = client.post(self.PAGE, self.check(client, book, "t.xlsx")[1] | {"sheet": "New"})
        client.post(self.PAGE, {"checked": page.context["checked"]})
        assert Customer.objects.get().code == "New"

    def test_the_list_of_adjustments_leads_to_their_table(self, analyst, signed_in):
        assert "/tables/adjustments/" in signed_in(analyst).get("/p/cascade/admin/settlement/adjustment/").text

    def test_an_auditor_exports_but_does_not_import(self, auditor, signed_in):
        client = signed_in(auditor)
        assert "Export XLSX" in client.get("/p/cascade/admin/tables/").text
        assert "Check the file" not in client.get(self.PAGE).text
        assert client.get(f"{self.PAGE}template.csv").getvalue().splitlines()[0].endswith(b"billing_email,billing")
        assert client.get(f"{self.PAGE}export.csv").status_code == 405
        assert client.post(f"{self.PAGE}export.xlsx").status_code == 200
        assert client.post(f"{self.PAGE}export.pdf").status_code == 404
        assert client.post(self.PAGE).status_code == client.post(f"{self.PAGE}import/").status_code == 403
        assert client.get("/p/cascade/admin/tables/users/").status_code == 404
