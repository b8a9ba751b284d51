import io
from datetime import date, timedelta
from itertools import count

import pytest
from django.core.files.storage import default_storage
from django.core.management import CommandError, call_command
from django.db import connection
from django.db.models import F

from billing.audit.queries.verifying import checks
from billing.audit.queries.verifying.head import Head
from billing.invoices.actions.accounts import forfeit_account
from billing.invoices.actions.holds import hold_invoice, release_hold
from billing.invoices.actions.issuing import issue_run
from billing.invoices.actions.moving_in.elsewhere import record_billed_elsewhere
from billing.invoices.models import BilledElsewhere, Charge, Decision, Invoice, InvoiceLine, InvoicePdf
from billing.receivables.models import Payment, WriteOff
from billing.settlement.actions.runs import start_month_end
from billing.settlement.models import (
    AccountEntry,
    AccountResult,
    Chunk,
    Draft,
    EnergyAccount,
    IssuedRun,
    Line,
    PoolCredit,
    PoolResult,
    Run,
    RunInputs,
    ServiceResult,
)
from billing.settlement.queries.runs import digest_results
from customers.models import Activity, SeriesVersion, Source
from customers.platform.activity import chain_hash, log
from customers.platform.files import file_path, store_file
from customers.queries.hourly import Hourly
from customers.values.packing import Packed
from tariffs.models import Agreement
from tests.billing.audit.steps import drop_triggers, faults, tamper, undone
from tests.billing.invoices.steps import approved, close_month, correct_alder
from tests.billing.settlement.steps import settle
from tests.factories import JUNE, make_customer, make_provider, put_simple_month, run_jobs


def nudged(packed, name):
    arrays = dict(packed)
    arrays[name][34] += 1
    return Packed.of(arrays)


def more(column):
    return {column: F(column) + 1}


def assert_each_found(actor, cases):
    assert faults(actor) == []
    missed = {}
    for expected, rows, changes in cases:
        with undone():
            tamper(rows, **changes)
            found = faults(actor)
        if not any(expected in fault for fault in found):
            missed[expected] = found
    assert missed == {}


def test_a_changed_or_missing_log_entry_is_found(books, auditor):
    third = Activity.objects.filter(sequence=3)
    assert_each_found(
        auditor,
        [
            ("entry 3 differs from its hashed text in: summary", third, {"summary": "Nothing happened"}),
            ("hashed text in: user_id", third, {"user": auditor.user}),
            ("hashed text in: occurred_at", third, {"occurred_at": third.get().occurred_at - timedelta(days=1)}),
            ("entry 3 does not match its hash", third, {"entry": third.get().entry.replace("null", "{}")}),
            ("entry 3 cannot be read", third, {"entry": "junk"}),
            ("entry 3 is missing", third, {}),
            ("entry 1 is missing", Activity.objects.filter(sequence=1), {}),
        ],
    )


def test_changed_inputs_and_results_are_found(books, auditor):
    versions = SeriesVersion.objects.filter(series__kind="meter", series__name__startswith="ALDER", number=1)
    forged = nudged(versions.get().hours, "value")
    alder = ServiceResult.objects.filter(customer__code="ALDER")
    hours = nudged(alder.earliest("pk").hours, "band1_cents")
    lines, chunk, inputs = Line.objects.all(), Chunk.objects.earliest("pk"), RunInputs.objects.earliest("pk")
    assert_each_found(
        auditor,
        [
            ("2025-06 version 1 does not match its digest", versions, {"hours": forged}),
            ("that it settled is changed or gone", versions, {"hours": forged, "digest": Hourly.of(forged).digest}),
            ("version 1 cannot be read: These hourly values are damaged", versions, {"hours": Packed(b"\x01junk")}),
            ("gap counts or extremes", versions, more("highest")),
            ("frozen inputs do not match", Chunk.objects.all(), {"text": chunk.text.replace("1000000", "2000000")}),
            ("inputs do not match", RunInputs.objects.all(), {"text": inputs.text.replace(":720", ":719")}),
            ("The inputs of June 2025, run 1 cannot be read", RunInputs.objects.all(), {"text": "{}"}),
            ("the hours of ALDER-LOAD of ALDER do not match their digest", alder, {"hours": hours}),
            ("line for ALDER-LOAD of ALDER is", alder, {"hours": hours, "digest": hours.digest}),
            ("are not the sums of its hours", alder, more("amount_cents")),
            ("the amount of the band1 short line for ALDER-LOAD", lines, more("amount_cents")),
            ("the energy of the band1 short line", lines, more("kwh")),
            ("its results do not match their digest", lines, {"clause": "Another clause"}),
            ("the total figure of ALDER is $1,330.01", Draft.objects.all(), more("total_cents")),
            ("the pool credit of", PoolCredit.objects.all(), more("credit_cents")),
            ("the pool's totals", PoolResult.objects.all(), more("undistributed_cents")),
            ("results do not match their digest", AccountResult.objects.all(), more("banked_kwh")),
            ("not those that were approved", Decision.objects.all(), {"results_digest": "0" * 64}),
            ("issued, but has no approval", Decision.objects.all(), {}),
            ("its issue is gone", IssuedRun.objects.exclude(supersedes=None), {}),
            ("gone or unfinished", Run.objects.all(), {"state": "failed"}),
        ],
    )


def test_changed_invoices_payments_and_ledger_entries_are_found(books, auditor):
    invoices, lines, entries = Invoice.objects.all(), InvoiceLine.objects.all(), AccountEntry.objects.all()
    last = invoices.first()
    assert_each_found(
        auditor,
        [
            ("INV-000001: its total is $1,330.01", invoices, more("total_cents")),
            ("not as issued in log entry", invoices, more("total_cents")),
            ("not as issued in log entry", invoices, {"due_date": date(2030, 1, 1)}),
            ("INV-000001: the amount of the 2025-06 band1 short line", lines, more("amount_cents")),
            ("ALDER has $", lines, more("amount_cents")),
            ("the energy of", lines.filter(invoice__kind="resettlement", kind="energy"), more("kwh")),
            ("in what it cancels", lines.filter(invoice__kind="cancellation"), more("penalty_cents")),
            ("in what it replaces", lines.filter(invoice=last), {"item": "band3"}),
            ("jump from INV-000002 to INV-000004", invoices.filter(sequence=3), {}),
            ("numbers before INV-000002 are missing", invoices, {}),
            (f"issued {last}, now gone", invoices.filter(pk=last.pk), {}),
            ("INV-000099 stands at place 1", invoices, {"number": "INV-000099"}),
            ("the ledger has", entries.filter(kind="movement"), more("kwh")),
            ("the ledger has", entries.filter(kind="prior_period"), {}),
            ("counts from the wrong month", entries.filter(kind="movement"), {"counts_from_month": "2025-09"}),
            ("belongs to no issued run", entries.filter(kind="movement"), {"run": None}),
            ("at 0.501 MWh, but the run opened it at 0.500", entries.filter(kind="opening"), more("kwh")),
            ("has changed in: amount_cents", Payment.objects.all(), more("amount_cents")),
            ("has changed in: entry_date", Payment.objects.exclude(reverses=None), {"entry_date": date(2025, 9, 9)}),
            ("do not add up to what the log recorded", Payment.objects.all(), {"source_sha256": "0" * 64}),
            ("is gone", WriteOff.objects.all(), {}),
        ],
    )


def test_a_changed_closing_of_an_energy_account_is_found(books, analyst):
    Agreement.objects.filter(customer__code="DOGWOOD").update(end_date=JUNE.last_date)
    account = EnergyAccount.objects.get(peak_class="on_peak")
    AccountEntry.objects.create(account=account, kind="opening", kwh=700, counts_from_month=JUNE.plus(1))
    forfeit_account(analyst, account, kwh=700, reason="Left")
    assert_each_found(analyst, [("no longer agrees", account.entries.filter(kind="forfeit"), more("kwh"))])


def test_cents_moved_between_two_lines_of_an_invoice_are_found(books, auditor):
    tamper(books["ALDER"].lines.filter(position=1), amount_cents=F("amount_cents") + 5)
    tamper(books["ALDER"].lines.filter(position=2), amount_cents=F("amount_cents") - 5)
    assert [fault.split(" line for")[0] for fault in faults(auditor)] == [
        "INV-000001: the amount of the 2025-06 band1 short",
        "INV-000001: the amount of the 2025-06 band2 short",
    ]


def test_results_forged_together_with_their_digest_differ_from_the_log(books, auditor):
    run = books["ALDER"].run
    tamper(run.lines.all(), clause="Another clause")
    tamper(Run.objects.filter(pk=run.pk), results_digest=digest_results(run))
    tamper(run.decisions.all(), results_digest=digest_results(run))
    assert faults(auditor) == [
        "June 2025, run 1: the digest of its results is not the one that the log recorded.",
        "June 2025, run 1: its results are not those that the log recorded at approval or issue.",
    ]


def test_only_a_known_head_shows_a_log_that_was_cut_short_or_rewritten(auditor):
    first, last = (log(auditor, "note.add", summary) for summary in ("One", "Two"))
    known = [Head(last.sequence, last.hash)]
    assert faults(auditor, known_heads=known) == []
    text = last.entry.replace("Two", "Ten")
    tamper(Activity.objects.filter(pk=last.pk), summary="Ten", entry=text, hash=chain_hash(first.hash, text))
    assert faults(auditor) == []
    assert "was rewritten" in faults(auditor, known_heads=known)[0]
    tamper(Activity.objects.filter(pk=last.pk))
    assert faults(auditor) == []
    assert faults(auditor, known_heads=known) == ["The log once reached entry 2, which is gone. It now ends at 1."]


def test_a_changed_or_missing_file_is_found(provider, analyst, approver):
    put_simple_month(provider)
    close_month(analyst, approver)
    run_jobs()
    source = Source.objects.create(kind="file", name="meters.csv", file_sha256=store_file(provider, b"1,2"))
    assert faults(analyst) == []
    default_storage.delete(file_path(provider, source.file_sha256))
    with default_storage.open(file_path(provider, InvoicePdf.objects.get(invoice__sequence=2).sha256), "ab") as file:
        file.write(b" ")
    missing, changed = faults(analyst)
    assert missing.startswith("The source file meters.csv is missing")
    assert changed.startswith("The PDF of INV-000002 does not match its SHA-256")


def test_a_lifted_trigger_is_found(auditor):
    drop_triggers("invoices_invoice")
    [fault] = faults(auditor)
    assert fault.startswith("Table invoices_invoice no longer refuses UPDATE or DELETE")


def test_holds_riding_differences_a_chosen_start_and_months_billed_elsewhere_are_no_faults(provider, analyst, approver):
    provider.go_live_month, provider.first_invoice_number, provider.small_difference_cents = JUNE.plus(1), 500, 5_000
    provider.save()
    for month in JUNE.through(JUNE.plus(2)):
        put_simple_month(provider, month)
    run = settle(analyst)
    record_billed_elsewhere(analyst, run, dict.fromkeys(run.drafts.values_list("customer", flat=True), 100))
    assert faults(analyst) == []
    correct_alder(provider, 120)
    close_month(analyst, approver)
    hold = hold_invoice(analyst, settle(analyst, JUNE.plus(1)), make_customer("ALDER"), reason="Query")
    close_month(analyst, approver, JUNE.plus(1))
    correct_alder(provider, 131, JUNE.plus(1))
    close_month(analyst, approver, JUNE.plus(1))
    assert_each_found(
        analyst,
        [
            ("pending, but", Charge.objects.filter(billed=None), more("amount_cents")),
            ("billed elsewhere is not what the log", BilledElsewhere.objects.all(), more("amount_cents")),
        ],
    )
    release_hold(analyst, hold)
    close_month(analyst, approver, JUNE.plus(2))
    assert faults(analyst) == []


def test_no_step_of_month_end_looks_like_a_fault(provider, analyst, settings):
    settings.CHUNK_RESOURCES = 1
    put_simple_month(provider)
    run = start_month_end(analyst, JUNE)
    while connection.run_on_commit:
        assert faults(analyst) == []
        connection.run_on_commit.pop(0)[1]()
    run.refresh_from_db()
    assert (run.state, faults(analyst)) == ("finished", [])


@pytest.mark.slow
def test_an_issue_between_any_two_readings_is_no_fault(provider, analyst, approver, monkeypatch):
    put_simple_month(provider)
    close_month(analyst, approver)
    correct_alder(provider, 120)
    run = approved(analyst, approver)

    def verify_with_issue_before(number):
        seen = 0

        def interrupt(execute, *query):
            nonlocal seen
            seen += 1
            if seen == number:
                issue_run(analyst, run)
            return execute(*query)

        with undone(), connection.execute_wrapper(interrupt):
            return faults(analyst), seen >= number

    interruptions = 0
    for check in checks.CHECKS:
        monkeypatch.setattr(checks, "CHECKS", [check])
        for number in count(1):
            found, interrupted = verify_with_issue_before(number)
            assert found == [], f"before query {number} of: {check.title}"
            if not interrupted:
                break
            interruptions += 1
    assert interruptions > 50


def test_the_command_names_each_fault_and_its_provider_and_fails(books, provider):
    make_provider("other")
    out, head = io.StringIO(), Head(*Activity.objects.values_list("sequence", "hash")[0])
    call_command("verify", stdout=out, stderr=io.StringIO())
    assert out.getvalue() == f"cascade: no faults. The log's head is {head}\nother: no faults.\n"
    tamper(Payment.objects.all(), **more("amount_cents"))
    with pytest.raises(CommandError, match="Found 2 faults"):
        call_command("verify", "cascade", f"--head=999:{head.hash}", stdout=out, stderr=io.StringIO())
    assert out.getvalue().count("cascade: FAULT: ") == 2
    for arguments, message in [
        (["nobody"], "no provider 'nobody'"),
        ([f"--head={head}"], "Name the provider"),
        (["cascade", "--head=abc"], "a colon"),
    ]:
        with pytest.raises(CommandError, match=message):
            call_command("verify", *arguments)
