"""Fed and internal customers are settled like any other, and get statements."""

from datetime import date
from itertools import permutations
from zipfile import ZipFile

import pytest
from django.core import mail

from billing.folders.actions.tables import CustomerTable
from billing.intake.actions.tables.importing import import_table
from billing.invoices.actions.accounts import cash_out_account
from billing.invoices.actions.approving import approve_run
from billing.invoices.actions.cancelling import cancel_and_reissue
from billing.invoices.actions.delivery.resending import mark_sent_otherwise, resend_invoice, resend_unsent
from billing.invoices.actions.holds import hold_invoice, release_hold
from billing.invoices.actions.issuing import issue_run, send_difference
from billing.invoices.actions.moving_in.elsewhere import record_billed_elsewhere
from billing.invoices.actions.pool.allocating import allocate_pool
from billing.invoices.models import Invoice
from billing.invoices.queries.accounts.balances import balance_kwh
from billing.invoices.queries.approvals import digest_asked
from billing.invoices.queries.effects.charges import release_effect
from billing.invoices.queries.effects.issues import IssuePlan, issue_effect
from billing.invoices.queries.pending import list_pending
from billing.invoices.queries.reckonings import run_totals
from billing.receivables.queries.balances import customer_balance
from billing.settlement.models import EnergyAccount
from billing.settlement.queries.runs import why_not_issuable
from config.recovery.numbering import next_invoice_number
from customers.actions.checking import Way
from customers.actions.providers import change_settings
from customers.actions.records import enter_record
from customers.errors import Refused
from customers.models import Customer
from tariffs.models import Agreement
from tests.billing.audit.steps import faults, tamper, undone
from tests.billing.folders.steps import make_bundle, replay
from tests.billing.invoices.statements.steps import switch, told
from tests.billing.invoices.steps import approved, change_provider, close_month, correct_alder, noon, put_rates
from tests.billing.settlement.steps import completed, settle
from tests.factories import (
    JUNE,
    make_agreement,
    make_customer,
    put_meter,
    put_prices,
    put_schedule,
    put_simple_month,
    run_jobs,
)

JULY = JUNE.plus(1)


@pytest.fixture
def month(provider, unprinted):
    put_simple_month(provider)


def put_load(provider, code, mwh, at=None):
    make_agreement(provider, code, f"{code}-LOAD")
    put_schedule(provider, f"{code}-LOAD", mwh)
    put_meter(provider, f"{code}-LOAD", mwh, at)


def test_statements_have_their_own_numbers_a_pdf_and_no_mail_or_receivable(
    provider, analyst, approver, tmp_path, monkeypatch
):
    monkeypatch.setattr("billing.folders.actions.month_folder.settling.wait_for", lambda run, show: completed(run))
    put_simple_month(provider)
    switch(analyst, ALDER="fed", CEDAR="internal")
    june = close_month(analyst, approver)
    run_jobs()
    assert told(june.values()) == [
        ("ST-000001", "ALDER", "fed", 133_000),
        ("INV-000001", "BIRCH", "invoiced", -9_750),
        ("ST-000002", "CEDAR", "internal", -3_250),
    ]
    assert [letter.to for letter in mail.outbox] == [["ap@birch.example"]]
    statement = Invoice.objects.get(number="ST-000001")
    assert (statement.title, statement.dispatch.state, bool(statement.pdf.sha256)) == ("Statement", "not_mailed", True)
    assert customer_balance(statement.customer) == 0
    for action in (resend_invoice, mark_sent_otherwise):
        with pytest.raises(Refused, match="statements are not mailed"):
            action(analyst, statement)
    with pytest.raises(Refused, match="None of these"):
        resend_unsent(analyst, Invoice.objects.all())
    assert next_invoice_number(provider) == 2

    bundle = make_bundle(analyst, statement.run, tmp_path / "bundle.zip")
    assert replay(bundle) == []
    with ZipFile(bundle) as archive:
        assert archive.read("month/customers.csv") == b"customer,billing\nALDER,fed\nBIRCH,invoiced\nCEDAR,internal\n"
    assert faults(analyst) == []
    for number, billing in (("ST-000001", "internal"), ("ST-000002", "invoiced"), ("INV-000001", "fed")):
        with undone():
            tamper(Invoice.objects.filter(number=number), billing=billing)
            assert any("invoices_digest" in fault for fault in faults(analyst))


def test_the_providers_own_load_weighs_in_the_pool(provider, analyst, approver, unprinted):
    """ALDER's $130 of penalty. Alone, a 0.5 MW load takes it all; beside 999.5 MW it takes 1/2,000, or 6.5 cents."""
    put_prices(provider, 40)
    put_load(provider, "ALDER", 100, {34: 130})
    put_load(provider, "MILL", "0.5")
    assert run_totals(settle(analyst))[make_customer("MILL").pk] == -13_000
    put_load(provider, "OWN", "999.5")
    switch(analyst, OWN="internal")
    # The half cents tie, so the odd cent goes to the first code.
    assert told(close_month(analyst, approver).values()) == [
        ("INV-000001", "ALDER", "invoiced", 133_000),
        ("INV-000002", "MILL", "invoiced", -7),
        ("ST-000001", "OWN", "internal", -12_993),
    ]


def test_statements_neither_lock_nor_use_the_invoice_numbering(month, administrator, analyst, approver):
    change_settings(administrator, {"default_billing": "fed"})
    assert [one.number for one in close_month(analyst, approver).values()] == ["ST-000001", "ST-000002", "ST-000003"]
    with pytest.raises(Refused, match="begin with ST-"):
        change_settings(administrator, {"invoice_prefix": "st-"})
    change_settings(administrator, {"invoice_prefix": "A", "first_invoice_number": 2})
    switch(analyst, BIRCH="invoiced")
    put_simple_month(analyst.provider, JULY)
    assert [one.number for one in close_month(analyst, approver, JULY).values()] == [
        "ST-000004",
        "A000002",
        "ST-000005",
    ]
    with pytest.raises(Refused, match="locked"):
        change_settings(administrator, {"invoice_prefix": "B"})
    assert faults(analyst) == []


def test_statements_avoid_an_invoice_prefix_like_their_own(month, administrator, analyst, approver):
    change_settings(administrator, {"invoice_prefix": "ST-"})
    switch(analyst, BIRCH="fed")
    assert [one.number for one in close_month(analyst, approver).values()] == ["ST-000001", "STM-000001", "ST-000002"]


def test_a_switch_ends_the_approval_but_leaves_the_run_current(month, analyst, approver):
    run = approved(analyst, approver)
    asked, shown = digest_asked(IssuePlan(run)), issue_effect(run).digest
    switch(analyst, ALDER="internal")
    assert why_not_issuable(run, thorough=True) is None
    with pytest.raises(Refused, match=r"\(ALDER\) was approved as invoiced, and is now internal\. It needs approving"):
        issue_run(analyst, run)
    with pytest.raises(Refused, match="changed since you opened"):
        approve_run(approver, run, results_digest=run.results_digest, shown=asked)
    approve_run(approver, run, results_digest=run.results_digest)
    with pytest.raises(Refused, match="changed since you opened"):
        issue_run(analyst, run, shown=shown)
    assert issue_run(analyst, run, shown=issue_effect(run).digest)[0].billing == "internal"


@pytest.mark.parametrize(("was", "now"), list(permutations(["invoiced", "fed", "internal"], 2)))
def test_a_month_stays_as_it_was_billed(month, provider, analyst, approver, was, now):
    switch(analyst, ALDER=was)
    first = close_month(analyst, approver)["ALDER"]
    assert "A month already issued stays as it was billed" in switch(analyst, ALDER=now)[0]
    correct_alder(provider, 100)
    run = approved(analyst, approver)
    assert "but June 2025 stays" in issue_effect(run).bills[0].about
    credit = issue_run(analyst, run)[0]
    assert (credit.billing, credit.total_cents, credit.corrects) == (was, -133_000, first)
    assert cancel_and_reissue(analyst, first, reason="Address").billing == was
    put_simple_month(provider, JULY)
    assert close_month(analyst, approver, JULY)["ALDER"].billing == now


@pytest.mark.parametrize(
    ("was", "now", "billed"),
    [("invoiced", "fed", "fed"), ("invoiced", "internal", "invoiced"), ("internal", "invoiced", "internal")],
)
def test_a_held_bill_moves_between_invoice_and_feed_only(month, provider, analyst, approver, was, now, billed):
    switch(analyst, ALDER=was)
    run = approved(analyst, approver)
    hold = hold_invoice(analyst, run, make_customer(), reason="Checking")
    issue_run(analyst, run)
    shown = release_effect(provider, hold).digest
    switch(analyst, ALDER=now)
    with pytest.raises(Refused, match="changed since you opened"):
        release_hold(analyst, hold, shown=shown)
    document = release_hold(analyst, hold)
    assert (document.billing, document.total_cents) == (billed, 133_000)


def test_a_small_difference_rides_only_on_a_document_of_its_own_sort(month, provider, analyst, approver):
    """ALDER's hour falls from 130 to 129 MWh: $50 less, of which $10 was penalty, shared $7.50 and $2.50."""
    change_provider(analyst, approver, small_difference_cents=10_000)
    switch(analyst, ALDER="internal", BIRCH="fed")
    close_month(analyst, approver)
    correct_alder(provider, 129)
    assert close_month(analyst, approver) == {}
    switch(analyst, ALDER="invoiced", CEDAR="fed")
    assert told([send_difference(analyst, make_customer("CEDAR"), JUNE)]) == [("INV-000002", "CEDAR", "invoiced", 250)]
    put_simple_month(provider, JULY)
    assert told(issue_run(analyst, approved(analyst, approver, JULY))) == [
        ("INV-000003", "ALDER", "invoiced", 133_000),
        ("ST-000003", "BIRCH", "fed", -9_750 + 750),
        ("ST-000004", "CEDAR", "fed", -3_250),
        ("ST-000005", "ALDER", "internal", -5_000),
    ]
    assert Invoice.objects.get(number="ST-000005").corrects.number == "ST-000001"
    assert list_pending() == []
    assert faults(analyst) == []


def test_only_an_internal_month_bears_no_resettlement_interest(month, provider, analyst, approver):
    put_rates()
    change_provider(analyst, approver, interest_on_resettlements=True)
    switch(analyst, ALDER="internal", BIRCH="fed")
    close_month(analyst, approver, now=noon("2025-07-05"))
    correct_alder(provider, 100)
    again = close_month(analyst, approver, now=noon("2025-09-05"))
    # 42 days at 7.5%: 84 cents on $97.50, and 28 on $32.50.
    assert [one.total_cents for one in again.values()] == [-133_000, 9_750 + 84, 3_250 + 28]


def test_an_internal_month_billed_elsewhere_never_becomes_an_invoice(month, provider, analyst, approver):
    change_provider(analyst, approver, go_live_month=JULY)
    switch(analyst, ALDER="internal")
    run = settle(analyst)
    record_billed_elsewhere(analyst, run, run_totals(run))
    switch(analyst, ALDER="invoiced", BIRCH="fed")
    correct_alder(provider, 100)
    assert [one.billing for one in close_month(analyst, approver).values()] == ["internal", "fed", "invoiced"]


def test_an_allocation_is_taken_back_from_the_books_that_it_went_to(provider, analyst, approver, unprinted):
    put_prices(provider, 40)
    put_load(provider, "ALDER", 100, {34: 130})
    close_month(analyst, approver)
    own = make_customer("OWN")
    switch(analyst, OWN="internal")
    allocate_pool(analyst, JUNE, own, reason="Ours")
    switch(analyst, OWN="invoiced")
    correct_alder(provider, 100)
    close_month(analyst, approver)
    assert told(own.invoices.order_by("sequence")) == [
        ("ST-000001", "OWN", "internal", -13_000),
        ("ST-000002", "OWN", "internal", 13_000),
    ]


@pytest.mark.parametrize(("was", "now", "billed"), [("invoiced", "fed", "fed"), ("internal", "invoiced", "internal")])
def test_a_balance_left_while_internal_is_cashed_out_as_internal(
    provider, analyst, approver, unprinted, was, now, billed
):
    put_prices(provider, 40)
    make_agreement(provider, "ALDER", "GEN", "wapa-cvp-gi", bandwidth_kw=3000, end_date=date(2025, 6, 30))
    put_prices(provider, 38, index="cost")
    put_schedule(provider, "GEN", 100)
    put_meter(provider, "GEN", 100, {34: 101})
    switch(analyst, ALDER=was)
    close_month(analyst, approver)
    assert any("keep their balances" in warning for warning in switch(analyst, ALDER=now)) == (was == "internal")
    [account] = [one for one in EnergyAccount.objects.all() if balance_kwh(one)]
    document = cash_out_account(analyst, account, kwh=1_000, price=4_000_000, reason="Ended")
    assert (document.billing, document.total_cents) == (billed, -4_000)


def test_a_month_issued_the_wrong_way_moves_to_a_second_customer(month, provider, analyst, approver):
    switch(analyst, ALDER="internal")
    close_month(analyst, approver)
    agreement = Agreement.objects.get(customer__code="ALDER")
    agreement.customer = make_customer("ALDER-2")
    enter_record(analyst, agreement, Way.FORM)
    assert told(close_month(analyst, approver).values()) == [
        ("ST-000002", "ALDER", "internal", -133_000),
        ("INV-000003", "ALDER-2", "invoiced", 133_000),
    ]


def test_the_customers_table_sets_billing_and_a_file_without_it_leaves_it(analyst):
    import_table(analyst, CustomerTable, b"customer,name,billing\nA,Alder,Fed\nB,Birch,\n", "customers.csv")
    import_table(analyst, CustomerTable, b"customer,name,billing_email\nA,Ash,ap@ash.example\n", "customers.csv")
    assert list(Customer.objects.values_list("name", "billing")) == [("Ash", "fed"), ("Birch", "")]
