import hashlib
import io
from collections import Counter
from datetime import date, timedelta
from decimal import Decimal

import pytest
from django.core.files.storage import default_storage
from django.db.models import F
from django.utils import timezone
from python_calamine import CalamineWorkbook

from billing.audit.actions.accounts import save_accounts
from billing.audit.actions.exports import EXPORTS, MAX_ACTIVE, delete_expired_files, download_export, request_export
from billing.audit.models import Export
from billing.audit.queries.accounts import PURPOSES, Account
from billing.audit.queries.exports.kinds import KINDS
from billing.invoices.actions.documents.numbering import issue_document
from billing.invoices.models import Invoice, InvoiceLine
from billing.invoices.queries.documents.items import Item
from billing.receivables.queries.balances import customer_balances
from billing.settlement.models import Event
from billing.settlement.models.line_kinds import TREATMENTS
from customers.access.actors import Actor
from customers.access.tenancy import provider_scope
from customers.actions.records import save_record
from customers.errors import NotAllowed, Refused
from customers.models import Activity, Customer, Resource
from customers.platform import jobs
from customers.platform.sheets import xlsx_files
from tariffs.models import Agreement
from tests.billing.audit.steps import content, exported, rows, tamper
from tests.billing.receivables.steps import noon
from tests.billing.settlement.steps import settle
from tests.factories import (
    JUNE,
    make_agreement,
    make_customer,
    make_member,
    make_provider,
    put_meter,
    put_simple_month,
    run_jobs,
)

YEAR = ("2025-01", "2025-12")


def total(found, column):
    return sum(Decimal(row[column] or 0) for row in found)


def test_invoices_lines_and_hourly_results_add_up_to_the_same_month(books, auditor):
    invoices, lines, hours = (rows(auditor, kind) for kind in ("invoices", "lines", "hourly-results"))
    billed = Decimal(sum(Invoice.objects.values_list("total_cents", flat=True))) / 100
    cash_outs = total(rows(auditor, "energy-accounts"), "amount")
    assert total(invoices, "total") == total(lines, "amount") == total(hours, "amount") + cash_outs == billed != 0
    assert {(row["run"], row["status"]) for row in hours} == {("2", "issued")}
    cancellation = invoices[-2]
    assert (invoices[1]["cancelled_by"], cancellation["cancels"]) == (cancellation["number"], "INV-000002")


def test_documents_can_be_chosen_by_issue_date(books, auditor):
    assert rows(auditor, "invoices", by_issue_date=True) == rows(auditor, "invoices", "2025-07") == []
    july = [rows(auditor, kind, "2025-07", by_issue_date=True) for kind in ("invoices", "lines")]
    assert [row["customer"] for row in july[0]] == ["ALDER", "BIRCH", "CEDAR", "DOGWOOD"]
    assert total(july[0], "total") == total(july[1], "amount")


def test_the_pool_ledger_payments_and_disputes_hold_their_figures(books, auditor):
    pool = rows(auditor, "pool")
    assert total(pool, "penalty") + total(pool, "credit") == total(pool, "undistributed")
    assert [(row["customer"], row["hour_ending"], row["weight_mwh"]) for row in pool[:2]] == [
        ("ALDER", "HE11", "0.000"),
        ("BIRCH", "HE11", "150.000"),
    ]
    assert total(rows(auditor, "energy-ledger", *YEAR), "mwh") == total(rows(auditor, "energy-accounts"), "closing_mwh")
    assert [(row["description"], row["balance_change"]) for row in rows(auditor, "payments", "2025-09")] == [
        ("Payment reversed", "70.00"),
        ("Write-off", "-3.00"),
    ]
    [dispute] = rows(auditor, "disputes", "2025-08")
    assert (dispute["invoice"], dispute["in_escrow"], dispute["status"]) == ("INV-000001", "40.00", "open")


def test_every_export_keeps_to_its_customer_and_its_provider(books, auditor):
    stranger = Actor.of(make_member(make_provider("other"), "auditor"), "admin")
    for kind in KINDS.keys() - {"log"}:
        own = rows(auditor, kind, *YEAR, customer=make_customer("CEDAR"))
        assert not any(code in str(own) for code in ("ALDER", "BIRCH", "DOGWOOD")), kind
        has_none = ("events", "disputes", "energy-accounts", "energy-ledger", "intervals", "host-charges")
        assert ("CEDAR" in str(own)) == (kind not in has_none), kind
        with provider_scope(stranger.provider):
            assert rows(stranger, kind, *YEAR) == [], kind


def test_inputs_and_events_follow_a_sale_and_a_gap_is_blank(provider, analyst, auditor):
    put_simple_month(provider)
    put_meter(provider, "ALDER-LOAD", at={1: None})
    Agreement.objects.filter(customer__code="ALDER").update(end_date=date(2025, 6, 10))
    buyer = make_agreement(provider, "ELM", "ALDER-LOAD", start_date=date(2025, 6, 11)).customer
    for day, resource in (("05", Resource.objects.get(code="ALDER-LOAD")), ("06", None)):
        at = noon(f"2025-06-{day}")
        kind = "intentional" if resource else "constraint"
        save_record(analyst, Event(kind=kind, resource=resource, starts_at=at, ends_at=at + timedelta(hours=1)))
    sold = [row for row in rows(auditor, "hourly-inputs", customer=make_customer("ALDER")) if row["kind"] == "meter"]
    assert len(sold) == 240
    assert [(row["value"], row["quality"]) for row in sold[:2]] == [("100.000", "actual"), ("", "missing")]
    bought = Counter(row["kind"] for row in rows(auditor, "hourly-inputs", customer=buyer))
    assert bought == {"meter": 480, "schedule": 480, "price": 720}
    assert len(rows(auditor, "events", customer=make_customer("ALDER"))) == 2
    assert [row["starts_at"] for row in rows(auditor, "events", customer=buyer)] == ["2025-06-06T13:00:00-07:00"]


def test_a_month_that_is_not_issued_is_marked_as_a_draft(provider, analyst):
    put_simple_month(provider)
    settle(analyst)
    assert {row["status"] for row in rows(analyst, "pool")} == {"draft"}


def test_the_journal_balances_and_its_receivable_is_each_customers_balance(books, administrator, auditor):
    for kind in set(InvoiceLine.Kind.values) - set(InvoiceLine.OF_THE_MONTH):
        issue_document(administrator, make_customer("CEDAR"), kind, [Item(kind, "More", -123)], now=noon("2025-09-03"))
    save_accounts(administrator, {"receivable": Account("0110-00", "Trade debtors")})
    for last in (JUNE.plus(1), JUNE.plus(2), JUNE.plus(3)):
        journal = rows(auditor, "journal", "2025-01", last)
        by_entry, receivable = Counter(), Counter()
        for row in journal:
            cents = int(100 * (Decimal(row["debit"]) - Decimal(row["credit"])))
            by_entry[row["entry"]] += cents
            receivable[Customer.objects.get(code=row["customer"]).pk] += cents * (row["account"] == "0110-00")
        assert set(by_entry.values()) == {0}
        assert receivable == customer_balances(as_of=last.last_date)
    assert [(row["account"], row["debit"], row["credit"]) for row in journal if row["entry"] == "INV-000001"] == [
        ("0110-00", "1330.00", "0.00"),
        ("4100", "0.00", "1200.00"),
        ("4200", "0.00", "130.00"),
    ]
    assert {"1000", "1050", "2300", "3900", "4800", "4810", "6100"} <= {row["account"] for row in journal}


def test_every_kind_of_line_has_an_account():
    assert set(TREATMENTS) == set(InvoiceLine.Kind.values)
    assert {each.account for each in TREATMENTS.values()} <= set(PURPOSES)


def test_a_journal_that_would_not_balance_is_refused(books, auditor):
    tamper(Invoice.objects.all(), total_cents=F("total_cents") + 1)
    with pytest.raises(AssertionError, match=r"INV-000001 is \$0.01 out of balance"):
        exported(auditor, "journal", *YEAR)


def test_the_exported_log_can_be_checked_without_deadband(books, provider, auditor):
    month = provider.local_month()
    entries = rows(auditor, "log", month.plus(-1), month.plus(1))
    assert [int(row["sequence"]) for row in entries] == list(range(1, len(entries) + 1))
    assert entries[-1]["action"] == "export.start"
    for row in entries:
        assert hashlib.sha256((row["previous_hash"] + row["entry"]).encode()).hexdigest() == row["hash"]
    assert any("Energy: 0.000 MWh → 0.500 MWh" in row["changes"] for row in entries)


def test_a_workbook_keeps_text_and_numbers_and_continues_past_a_sheets_limit(books, auditor, monkeypatch):
    monkeypatch.setattr(xlsx_files, "ROWS_PER_SHEET", 2)
    export = exported(auditor, "payments", "2025-08", extension="xlsx")
    file = content(auditor, export)
    book = CalamineWorkbook.from_filelike(io.BytesIO(file))
    found = [row for name in book.sheet_names for row in book.get_sheet_by_name(name).to_python()[1:]]
    assert book.sheet_names == ["Payments", "Payments 2"]
    assert [(row[5], row[7]) for row in found] == [(500, "=1+1"), (70, ""), (-10, "")]
    assert (export.sha256, export.size_bytes) == (hashlib.sha256(file).hexdigest(), len(file))
    assert rows(auditor, "payments", "2025-08")[0]["reference"] == "'=1+1"


def test_asking_building_and_downloading_are_each_logged(auditor):
    rows(auditor, "invoices")
    assert list(Activity.objects.values_list("action", "user"))[::-1] == [
        ("export.start", auditor.user.pk),
        ("export.finish", None),
        ("export.download", auditor.user.pk),
    ]


def test_a_double_click_builds_one_and_too_many_are_refused(provider, auditor):
    assert request_export(auditor, "pool", JUNE, JUNE) == request_export(auditor, "pool", JUNE, JUNE)
    for months in range(1, MAX_ACTIVE):
        request_export(auditor, "pool", JUNE, JUNE.plus(months))
    with pytest.raises(Refused, match="being built already"):
        request_export(auditor, "log", JUNE, JUNE)
    with pytest.raises(NotAllowed):
        request_export(Actor.of(make_member(provider, customers=[make_customer()]), "portal"), "pool", JUNE, JUNE)


def test_a_dead_workers_export_is_tried_again_a_few_times(provider, auditor):
    def stall(export, tries):
        long_ago = timezone.now() - timedelta(hours=1)
        Export.objects.filter(pk=export.pk).update(
            state="working", tries=tries, requeues=tries - 1, progress_at=long_ago
        )

    revived, hopeless = (request_export(auditor, kind, JUNE, JUNE) for kind in ("pool", "events"))
    stall(revived, 1)
    stall(hopeless, jobs.MAX_REQUEUES + 1)
    EXPORTS.sweep(provider)
    run_jobs()
    assert dict(Export.objects.values_list("kind", "state")) == {"pool": "done", "events": "failed"}
    assert Activity.objects.filter(action="export.finish").count() == 1


def test_progress_rises_and_a_worker_that_was_overtaken_stops(books, auditor, monkeypatch):
    seen, report = [], jobs.Attempt.report

    def watch(attempt, **progress):
        seen.append(progress["percent_done"])
        if seen[-1] >= 50:
            Export.objects.update(tries=2)
        report(attempt, **progress)

    monkeypatch.setattr(jobs, "REPORT_SECONDS", 0)
    monkeypatch.setattr(jobs.Attempt, "report", watch)
    request_export(auditor, "hourly-results", JUNE, JUNE)
    run_jobs()
    assert seen == sorted(seen)
    assert list(Export.objects.values_list("state", "percent_done", "path")) == [("working", 25, "")]


def test_an_old_file_is_deleted_and_its_record_stays(provider, auditor):
    old, new = exported(auditor, "pool"), exported(auditor, "events")
    Export.objects.filter(pk=old.pk).update(finished_at=timezone.now() - timedelta(days=8))
    delete_expired_files(provider)
    assert (default_storage.exists(old.path), default_storage.exists(new.path)) == (False, True)
    with pytest.raises(Refused, match="no longer kept"):
        download_export(auditor, Export.objects.get(pk=old.pk))
