from datetime import UTC, date, datetime

import pytest
from django.db import IntegrityError, connection, transaction
from django.test.utils import CaptureQueriesContext

from billing.invoices.actions.approving import approve_run, reject_run
from billing.invoices.actions.cancelling import cancel_and_reissue
from billing.invoices.actions.documents.numbering import Document, issue_document, issue_documents
from billing.invoices.actions.holds import hold_invoice, release_hold
from billing.invoices.actions.issuing import issue_run
from billing.invoices.models import BilledCharge, Charge, Decision, Delivery, Invoice, InvoiceLine, InvoicePdf
from billing.invoices.queries.documents.items import Item
from billing.settlement.actions.adjustments import save_adjustment
from billing.settlement.models import Adjustment, IssuedRun
from customers.access.actors import Actor
from customers.access.tenancy import provider_scope
from customers.errors import NotAllowed, Refused
from customers.models import Activity
from tests.billing.invoices.steps import amounts, approved, close_month, correct_alder, find_disagreements
from tests.billing.settlement.steps import settle
from tests.factories import (
    JUNE,
    make_agreement,
    make_customer,
    make_member,
    make_provider,
    put_meter,
    put_schedule,
    put_simple_month,
    run_jobs,
)

JULY = JUNE.plus(1)
JULY_8_EVENING = datetime(2025, 7, 9, 3, tzinfo=UTC)


@pytest.fixture
def run(provider, analyst):
    put_simple_month(provider)
    return settle(analyst)


def approve(actor, run, **options):
    return approve_run(actor, run, results_digest=run.results_digest, **options)


def test_each_customer_gets_one_document_numbered_from_the_providers_start(provider, analyst, approver):
    provider.first_invoice_number = 4100
    provider.save()
    put_simple_month(provider)
    invoices = close_month(analyst, approver, now=JULY_8_EVENING)
    assert [(own.number, own.title, own.total_cents, own.starts_numbering) for own in invoices.values()] == [
        ("INV-004100", "Invoice", 133000, True),
        ("INV-004101", "Credit statement", -9750, False),
        ("INV-004102", "Credit statement", -3250, False),
    ]
    assert (invoices["ALDER"].issue_date, invoices["ALDER"].due_date) == (date(2025, 7, 8), date(2025, 7, 28))
    assert Activity.objects.get(action="run.issue").content["after"]["last_number"] == "INV-004102"


def test_each_provider_has_its_own_numbers(june):
    other = make_provider("summit")
    with provider_scope(other):
        put_simple_month(other)
        staff = [Actor.of(make_member(other, role), "admin") for role in ("analyst", "approver")]
        assert [invoice.sequence for invoice in close_month(*staff).values()] == [1, 2, 3]


def test_raising_the_start_skips_numbers_and_lowering_it_reuses_none(provider, analyst, june):
    for start, expected in ((50, (51, False)), (2, (53, False))):
        provider.first_invoice_number = start
        provider.save()
        june["ALDER"] = cancel_and_reissue(analyst, june["ALDER"], reason="Wrong name")
        assert (june["ALDER"].sequence, june["ALDER"].starts_numbering) == expected
    assert list(Invoice.objects.filter(starts_numbering=True).values_list("sequence", flat=True)) == [50, 1]


def test_a_run_needs_approval_and_the_newest_decision_stands(run, analyst, approver):
    with pytest.raises(Refused, match="not been approved"):
        issue_run(analyst, run)
    assert approve(approver, run) == approve(approver, run)
    with pytest.raises(Refused, match="Say what is wrong"):
        reject_run(approver, run, comment="")
    reject_run(approver, run, comment="Prices look late")
    with pytest.raises(Refused, match="rejected this run: Prices look late"):
        issue_run(analyst, run)
    approve(approver, run)
    assert len(issue_run(analyst, run)) == 3
    for too_late in (lambda: issue_run(analyst, run), lambda: reject_run(approver, run, comment="No")):
        with pytest.raises(Refused, match="already been issued"):
            too_late()


def test_approval_is_of_exact_figures_and_unchanged_inputs(provider, run, analyst, approver):
    with pytest.raises(Refused, match="not this run's figures"):
        approve_run(approver, run, results_digest="0" * 64)
    approve(approver, run)
    correct_alder(provider, 120)
    for act in (lambda: issue_run(analyst, run), lambda: approve(approver, run)):
        with pytest.raises(Refused, match="inputs have changed"):
            act()


def test_nobody_approves_their_own_run_or_adjustment_unless_the_provider_allows_it(provider, analyst):
    put_simple_month(provider)
    both = Actor.of(make_member(provider, "analyst", "approver"), "admin")
    with pytest.raises(Refused, match="You started this run"):
        approve(both, settle(both))
    save_adjustment(both, Adjustment(kind="audit", month=JUNE, customer=make_customer(), amount_cents=100))
    run = settle(analyst)
    with pytest.raises(Refused, match="You entered an adjustment"):
        approve(both, run)
    provider.second_person_approves = False
    provider.save()
    assert approve(both, run).approved


def test_approving_and_issuing_each_take_their_right(provider, run, analyst, auditor):
    for act in (
        lambda: approve(analyst, run),
        lambda: approve(Actor.system(provider), run),
        lambda: issue_run(auditor, run),
        lambda: hold_invoice(auditor, run, make_customer(), reason="Why not"),
    ):
        with pytest.raises(NotAllowed):
            act()


def test_a_month_past_the_time_limit_needs_the_approvers_reason(provider, analyst, approver):
    put_simple_month(provider)
    close_month(analyst, approver, now=JULY_8_EVENING)
    correct_alder(provider, 120)
    last_day, too_late = JULY_8_EVENING.replace(year=2027), JULY_8_EVENING.replace(year=2027, day=10)
    run = approved(analyst, approver, now=last_day)
    with pytest.raises(Refused, match="ended on Jul 8, 2027"):
        issue_run(analyst, run, now=too_late)
    with pytest.raises(Refused) as refusal:
        approve(approver, run, now=too_late)
    assert refusal.value.field == "late_reason"
    approve(approver, run, late_reason="Refund order", now=too_late)
    assert len(issue_run(analyst, run, now=too_late)) == 3


def test_a_hold_released_before_issue_changes_nothing_and_one_after_it_is_refused(run, analyst, approver):
    with pytest.raises(Refused, match="has no invoice"):
        hold_invoice(analyst, run, make_customer("DOGWOOD"), reason="Meter")
    assert release_hold(analyst, hold_invoice(analyst, run, make_customer(), reason="Meter")) is None
    approve(approver, run)
    assert len(issue_run(analyst, run)) == 3
    with pytest.raises(Refused, match="too late"):
        hold_invoice(analyst, run, make_customer(), reason="Meter")


def test_an_issue_that_breaks_halfway_leaves_nothing_and_uses_no_number(run, analyst, approver, monkeypatch):
    approve(approver, run)
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr("billing.invoices.actions.documents.numbering.store_items", lambda _: 1 / 0)
        issue_run(analyst, run)
    assert not IssuedRun.objects.exists()
    assert [invoice.sequence for invoice in issue_run(analyst, run)] == [1, 2, 3]


def test_more_customers_take_no_more_queries(provider, analyst, approver):
    counts = []
    for month, extra in ((JUNE, 0), (JULY, 8)):
        put_simple_month(provider, month)
        for number in range(extra):
            resource = make_agreement(provider, f"C{number}", f"R{number}", start_date=month.first_date).resource
            put_schedule(provider, resource, 10, month=month)
            put_meter(provider, resource, 11, month=month)
        run = approved(analyst, approver, month)
        with CaptureQueriesContext(connection) as queries:
            issue_run(analyst, run)
        counts.append(len(queries))
    assert counts[1] <= counts[0] + 3  # the time limit and ledger read a little more once there is a history


def test_a_reissue_has_todays_details_and_the_original_keeps_its_own(provider, analyst, june):
    original, customer = june["ALDER"], june["ALDER"].customer
    customer.name, provider.remittance = "Alder Holdings", "Wire 999"
    customer.save()
    provider.save()
    reissued = cancel_and_reissue(analyst, original, reason="Wrong name")
    original = Invoice.objects.get(pk=original.pk)
    documents = (original, original.cancellation, reissued)
    assert [(own.sequence, own.customer_name, own.total_cents) for own in documents] == [
        (1, "Alder Electric", 133000),
        (4, "Alder Holdings", -133000),
        (5, "Alder Holdings", 133000),
    ]
    assert (reissued.remittance, reissued.replaces, find_disagreements()) == ("Wire 999", original, [])
    for document in documents[:2]:
        with pytest.raises(Refused, match="cancelled"):
            cancel_and_reissue(analyst, document, reason="Again")


def test_other_documents_share_the_numbers_and_stay_outside_the_month(analyst, june):
    interest = [Item(InvoiceLine.Kind.LATE_INTEREST, "46 days at 7.5%", 94521, JUNE)]
    invoice = issue_document(analyst, make_customer(), Invoice.Kind.LATE_INTEREST, interest, once_key="late:1")
    assert (invoice.sequence, invoice.title, invoice.total_cents) == (4, "Late interest invoice", 94521)
    assert find_disagreements() == []
    with pytest.raises(Refused, match="already been billed, on INV-000004"):
        issue_document(analyst, make_customer(), Invoice.Kind.LATE_INTEREST, interest, once_key="late:1")
    with pytest.raises(ValueError, match="issuing that run"):
        issue_document(analyst, make_customer(), Invoice.Kind.INTEREST, [Item("energy", "Band 1", 1, JUNE)])


def test_a_line_that_no_run_charged_is_found(analyst, june):
    stray = Document(june["ALDER"].customer_id, Invoice.Kind.RESETTLEMENT, [Item("energy", "Band 1", 1, JUNE)])
    issue_documents(analyst, [stray], now=JULY_8_EVENING)
    [reckoning] = find_disagreements()
    assert (reckoning.billed_cents, reckoning.settled_cents) == (133001, 133000)


def test_the_database_refuses_a_second_monthly_invoice_and_a_charge_billed_twice(analyst, june):
    customer_id = june["ALDER"].customer_id
    for document in (
        Document(customer_id, Invoice.Kind.MONTHLY, [], JUNE),
        Document(customer_id, Invoice.Kind.RESETTLEMENT, [], JUNE, charge_ids=[Charge.objects.first().pk]),
    ):
        with pytest.raises(IntegrityError):
            issue_documents(analyst, [document], now=JULY_8_EVENING)


def test_the_database_refuses_to_update_or_delete_what_was_issued(june):
    run_jobs()
    for model in (Invoice, InvoiceLine, Charge, BilledCharge, Decision, InvoicePdf, Delivery):
        table = model._meta.db_table
        for statement in (f"UPDATE {table} SET id = id", f"DELETE FROM {table}"):
            with (
                pytest.raises(IntegrityError, match="insert-only"),
                transaction.atomic(),
                connection.cursor() as cursor,
            ):
                cursor.execute(statement)
    assert amounts({own.customer_code: own for own in Invoice.objects.all()}) == amounts(june)
