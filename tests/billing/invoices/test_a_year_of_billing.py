"""Whatever order corrections, resettlements, holds, cancellations and payments come in, the books stay right."""

import sys
from collections import Counter

import pytest
from django.db import transaction
from django.db.models import Sum
from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from billing.invoices.cancelling import cancel_and_reissue
from billing.invoices.holds import hold_invoice, release_hold
from billing.invoices.issuing import issue_run, send_difference
from billing.invoices.models import Charge, Hold, Invoice, InvoiceLine, PoolAllocation, PoolShare
from billing.invoices.pending import Outcome, list_pending
from billing.invoices.pool.allocating import Recipient, allocate_pool
from billing.invoices.pool.standing import allocated_by_hour, list_pool_months, undistributed_by_hour
from billing.invoices.previewing import preview_issue
from billing.invoices.reviewing import mark_not_rebilled
from billing.receivables.balances import account_items, customer_balances
from billing.receivables.payments import record_payment
from billing.receivables.reversing import reverse_entry
from billing.settlement.models import AccountEntry, IssuedRun
from billing.settlement.runs import is_stale
from customers.actors import Actor
from customers.errors import Refused
from customers.tenancy import provider_scope
from tests.billing.invoices.steps import approved, change_provider, noon, put_rates
from tests.billing.settlement.steps import settle, totals
from tests.factories import (
    JUNE,
    make_agreement,
    make_customer,
    make_member,
    make_provider,
    put_meter,
    put_prices,
    put_schedule,
)

MONTHS = JUNE.through(JUNE.plus(2))
# Three loads share a pool. DOGWOOD's account is carried forward, and ELM's two are cashed out each month.
TARIFFS = {"ALDER": "pge-4", "BIRCH": "pge-4", "CEDAR": "pge-4", "DOGWOOD": "wapa-cvp-gi", "ELM": "bpa-gi-2002"}
ON_PEAK, OFF_PEAK = 250, 2
# Meter values and prices by position, where they are not the usual 100 MWh and $40. Every load has a penalty
# in the off-peak hour, so its pool starts undistributed.
FIRST_DATA = {
    "ALDER": {ON_PEAK: 130, OFF_PEAK: 120},
    "BIRCH": {OFF_PEAK: 85},
    "CEDAR": {OFF_PEAK: 110},
    "DOGWOOD": {ON_PEAK: 101, OFF_PEAK: 91},
    "ELM": {ON_PEAK: 99, OFF_PEAK: 115},
    "prices": {},
}
TODAY = noon("2026-01-15")

codes = st.sampled_from([*TARIFFS])
picks = st.sampled_from(range(60))
meter_changes = st.tuples(
    codes, st.sampled_from([OFF_PEAK, ON_PEAK]), st.sampled_from([100, "100.4", 98, 109, 70, 145])
)
price_changes = st.tuples(
    st.just("prices"), st.sampled_from([OFF_PEAK, ON_PEAK]), st.sampled_from([41, 0, -25, "95.12345"])
)
changes = st.lists(meter_changes | price_changes, min_size=1, max_size=3)


def load(provider, data):
    for code, tariff in TARIFFS.items():
        make_agreement(provider, code, code, tariff, **({"bandwidth_kw": 3000} if code == "DOGWOOD" else {}))
    for month in MONTHS:
        put_prices(provider, 38, index="cost", month=month)
        put_prices(provider, 40, data[month]["prices"], month=month)
        for code in TARIFFS:
            put_schedule(provider, code, 100, month=month)
            put_meter(provider, code, 100, data[month][code], month=month)


def first_data():
    return {month: {name: dict(values) for name, values in FIRST_DATA.items()} for month in MONTHS}


def sums(rows, *key, of="amount_cents"):
    """Sums other than zero."""
    found = rows.order_by().values_list(*key).annotate(total=Sum(of))
    return {tuple(row[:-1]): row[-1] for row in found if row[-1]}


def outcome():
    """Every line of each month's latest issued run, and the MWh that each account has moved and holds."""
    latest = [IssuedRun.latest_of(month).run for month in MONTHS]
    columns = ("customer__code", "kind", "item", "direction", "settle", "kwh", "amount_cents", "penalty_cents")
    account = ("account__resource__code", "account__peak_class")
    return {
        "lines": [Counter(run.lines.values_list(*columns)) for run in latest],
        "totals": [totals(run) for run in latest],
        "balances": sums(AccountEntry.objects.all(), *account, of="kwh"),
        "cashed_out": sums(AccountEntry.objects.filter(kind="cash_out"), *account, of="kwh"),
    }


class Books(RuleBasedStateMachine):
    def __init__(self, analyst, approver, rival):
        super().__init__()
        self.analyst, self.approver, self.rival = analyst, approver, rival
        self.customers = {code: make_customer(code) for code in TARIFFS}
        self.data, self.issued, self.payments = first_data(), [], []
        self.example = transaction.atomic()
        self.example.__enter__()

    def teardown(self):
        try:
            if self.issued and sys.exception() is None:
                self.compare_with_a_fresh_settlement()
        finally:
            transaction.set_rollback(True)
            self.example.__exit__(None, None, None)

    def issue(self, run, held=None):
        if held:
            hold_invoice(self.analyst, run, self.customers[held], reason="In doubt")
        promised = {
            own.customer_id: own.to_bill_cents + own.riding_cents + own.interest_cents
            for own in preview_issue(run, now=TODAY)
            if own.outcome == Outcome.DOCUMENT
        }
        now = TODAY if run.supersedes_id or self.issued else noon("2025-07-05")
        sent = [invoice for invoice in issue_run(self.analyst, run, now=now) if invoice.kind != "allocation"]
        assert {invoice.customer_id: invoice.total_cents for invoice in sent} == promised

    def draft(self, month):
        return approved(self.analyst, self.approver, month, late_reason="A correction")

    def an_issued_month(self, pick):
        return self.issued[pick % len(self.issued)]

    @initialize(held=st.none() | codes)
    def issue_the_first_month(self, held):
        self.issue_the_next_month(held)
        self.allocate_the_pool(0, None)

    @precondition(lambda self: len(self.issued) < len(MONTHS))
    @rule(held=st.none() | codes)
    def issue_the_next_month(self, held):
        self.issue(self.draft(MONTHS[len(self.issued)]), held)
        self.issued.append(MONTHS[len(self.issued)])

    @rule(month=st.sampled_from(MONTHS), changed=changes)
    def correct(self, month, changed):
        for name, position, value in changed:
            self.data[month][name][position] = value
            if name == "prices":
                put_prices(self.analyst.provider, at={position: value}, month=month)
            else:
                put_meter(self.analyst.provider, name, at={position: value}, month=month)

    @rule(pick=picks, changed=changes, held=st.none() | codes)
    def correct_and_resettle(self, pick, changed, held):
        self.correct(self.an_issued_month(pick), changed)
        self.issue(self.draft(self.an_issued_month(pick)), held)

    @rule(pick=picks, changed=changes)
    def resettle_twice_at_once(self, pick, changed):
        month = self.an_issued_month(pick)
        self.correct(month, changed)
        one, other = self.draft(month), self.draft(month)
        self.issue(other)
        with pytest.raises(Refused, match="has been issued since"):
            issue_run(self.analyst, one)

    @rule(pick=picks, changed=changes)
    def correct_without_rebilling(self, pick, changed):
        self.correct(self.an_issued_month(pick), changed)
        mark_not_rebilled(self.analyst, settle(self.analyst, self.an_issued_month(pick)), reason="Too small")

    @rule(pick=picks)
    def release_a_hold(self, pick):
        if holds := list(Hold.active()):
            release_hold(self.analyst, holds[pick % len(holds)], now=TODAY)

    @rule(pick=picks)
    def send_a_small_difference(self, pick):
        if riders := [own for own in list_pending() if own.rides and own.amount_cents]:
            own = riders[pick % len(riders)]
            send_difference(self.analyst, own.charges[0].customer, own.month, now=TODAY)

    @rule(pick=picks)
    def cancel_and_reissue(self, pick):
        standing = list(Invoice.objects.filter(cancels=None, cancellation=None))
        cancel_and_reissue(self.analyst, standing[pick % len(standing)], reason="Wrong address", now=TODAY)

    @rule(pick=picks, percent=st.sampled_from([40, 100, 130]), bounces=st.booleans())
    def pay(self, pick, percent, bounces):
        payable = list(Invoice.objects.filter(cancels=None).exclude(total_cents__range=(-2, 2)))
        invoice = payable[pick % len(payable)]
        payment = record_payment(self.analyst, invoice.customer, invoice.total_cents * percent // 100, invoice=invoice)
        if bounces:
            reverse_entry(self.analyst, payment, reason="Returned by the bank")
        else:
            self.payments.append(payment)

    @rule(pick=picks, cents=st.sampled_from([None, 1001]))
    def allocate_the_pool(self, pick, cents):
        if months := [own for own in list_pool_months() if own.left_cents]:
            own = months[pick % len(months)]
            to = [Recipient.POOL, Recipient.NOBODY, self.customers["BIRCH"]][pick % 3]
            amount_cents = cents and min(cents, own.left_cents)
            allocate_pool(self.analyst, own.month, to, amount_cents=amount_cents, reason="As ordered", now=TODAY)

    @invariant()
    def billed_and_pending_equal_each_months_latest_issued_run(self):
        lines = InvoiceLine.objects.exclude(kind__in=["interest", "allocation"])
        owed = Counter(sums(lines, "month", "invoice__customer__code"))
        owed.update(sums(Charge.objects.filter(billed=None), "month", "customer__code"))
        settled = {
            (month, code): cents
            for month in self.issued
            for code, cents in totals(IssuedRun.latest_of(month).run).items()
        }
        assert owed == Counter(settled)

    @invariant()
    def a_balance_is_its_documents_less_its_payments(self):
        expected, still_open = Counter(), Counter()
        for customer_id, cents in InvoiceLine.objects.values_list("invoice__customer", "amount_cents"):
            expected[customer_id] += cents
        for payment in self.payments:
            expected[payment.customer_id] -= payment.amount_cents
        for item in account_items():
            still_open[item.customer_id] += item.open_cents
        assert customer_balances() == expected == still_open

    @invariant()
    def no_hour_has_more_allocated_than_is_undistributed(self):
        for month in self.issued:
            allocated = allocated_by_hour(PoolAllocation.objects.filter(month=month))
            assert allocated <= undistributed_by_hour(IssuedRun.latest_of(month).run)

    def compare_with_a_fresh_settlement(self):
        for month in self.issued:
            if is_stale(IssuedRun.latest_of(month).run):
                self.issue(self.draft(month))
        while len(self.issued) < len(MONTHS):
            self.issue_the_next_month(None)
        for hold in Hold.active():
            release_hold(self.analyst, hold, now=TODAY)
        self.billed_and_pending_equal_each_months_latest_issued_run()
        self.a_balance_is_its_documents_less_its_payments()
        credited = sums(InvoiceLine.objects.filter(kind="allocation"), "month", "invoice__customer")
        shared = sums(PoolShare.objects.all(), "allocation__month", "customer")
        assert {key: -cents for key, cents in credited.items()} == shared
        resettled = outcome()
        analyst, approver = self.rival
        with provider_scope(analyst.provider):
            load(analyst.provider, self.data)
            for month in MONTHS:
                issue_run(analyst, approved(analyst, approver, month))
            assert resettled == outcome()


def test_random_sequences_leave_the_books_equal_to_a_fresh_settlement(provider, analyst, approver, unprinted):
    change_provider(analyst, approver, small_difference_cents=4000, interest_on_resettlements=True)
    put_rates()
    load(provider, first_data())
    fresh = make_provider("fresh")
    with provider_scope(fresh):
        rival = [Actor.of(make_member(fresh, role), "admin") for role in ("analyst", "approver")]

    run_state_machine_as_test(
        seed(5)(lambda: Books(analyst, approver, rival)),
        settings=settings(
            max_examples=5, stateful_step_count=20, phases=[Phase.generate], suppress_health_check=list(HealthCheck)
        ),
    )
