"""After any corrections, the books end where they would if the corrected data had been there from the start."""

import sys
from collections import Counter

import pytest
from hypothesis import HealthCheck, Phase, note, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    initialize,
    rule,
    run_state_machine_as_test,
)

from billing.invoices.actions.approving import mark_not_rebilled
from billing.invoices.actions.cancelling import cancel_and_reissue
from billing.invoices.actions.holds import hold_invoice, release_hold
from billing.invoices.actions.issuing import issue_run, send_difference
from billing.invoices.actions.pool.allocating import Recipient, allocate_pool
from billing.invoices.models import Hold, Invoice, InvoiceLine, PoolShare
from billing.invoices.queries.effects.issues import issue_effect
from billing.invoices.queries.pending import list_pending
from billing.invoices.queries.pool import list_pool_months
from billing.receivables.actions.payments import record_payment
from billing.receivables.actions.reversing import reverse_entry
from billing.settlement.models import AccountEntry, IssuedRun
from billing.settlement.queries.staleness import is_stale
from customers.access.actors import Actor
from customers.access.tenancy import provider_scope
from customers.errors import Refused
from tests.billing.invoices.sequences.books import (
    FIRST_DATA,
    METER_MWH,
    MONTHS,
    OFF_PEAK,
    ON_PEAK,
    PRICES,
    TARIFFS,
    Books,
    first_data,
    load,
    sums,
)
from tests.billing.invoices.steps import approved, change_provider, noon, put_rates
from tests.billing.settlement.steps import settle, totals
from tests.factories import (
    make_member,
    make_provider,
)

TODAY = noon("2026-01-15")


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


class Year(Books):
    def __init__(self, analyst, approver, rival):
        super().__init__(analyst, approver)
        self.rival, self.data, self.issued = rival, first_data(), []

    def teardown(self):
        try:
            if self.data != first_data() and sys.exception() is None:
                self.compare_with_a_fresh_settlement()
        finally:
            super().teardown()

    def issue(self, run, held=None):
        if held:
            hold_invoice(self.analyst, run, self.customers[held], reason="In doubt")
        now = TODAY if run.supersedes_id or self.issued else noon("2025-07-05")
        issue_run(self.analyst, run, now=now, shown=issue_effect(run, now=now).digest)

    def draft(self, month):
        return approved(self.analyst, self.approver, month, late_reason="A correction")

    def maybe_a_customer(self):
        return self.random.choice([*TARIFFS]) if self.random.random() < 0.4 else None

    @initialize(random=st.randoms(use_true_random=True))
    def issue_the_first_month(self, random):
        self.random, self.deck = random, []
        self.issue_the_next_month()
        self.allocate_the_pool()

    @rule()
    def take_a_step(self):
        """Steps are dealt from a shuffled deck, so that the few sequences we have time for each meet every kind."""
        if not self.deck:
            self.deck = [
                *[self.correct_and_resettle] * 4,
                *[self.issue_the_next_month, self.pay, self.cancel_and_reissue] * 2,
                *(self.correct, self.resettle_twice_at_once, self.correct_without_rebilling),
                *(self.release_a_hold, self.send_a_small_difference, self.allocate_the_pool),
            ]
            self.random.shuffle(self.deck)
        step = self.deck.pop()
        note(step.__name__)
        try:
            step()
        except Refused as refusal:
            assert "has been corrected since it was issued" in refusal.message

    def issue_the_next_month(self):
        if len(self.issued) < len(MONTHS):
            self.issue(self.draft(MONTHS[len(self.issued)]), self.maybe_a_customer())
            self.issued.append(MONTHS[len(self.issued)])

    def correct(self, months=MONTHS):
        month = self.random.choice(months)
        for name in self.random.sample([*FIRST_DATA], 2):
            at = {
                self.random.choice([ON_PEAK, OFF_PEAK]): self.random.choice(PRICES if name == "prices" else METER_MWH)
            }
            self.data[month][name] |= at
            self.put(month, name, at)
        return month

    def correct_and_resettle(self):
        self.issue(self.draft(self.correct(self.issued)), self.maybe_a_customer())

    def resettle_twice_at_once(self):
        month = self.correct(self.issued)
        one, other = self.draft(month), self.draft(month)
        self.issue(other)
        with pytest.raises(Refused, match="has been issued since"):
            issue_run(self.analyst, one)

    def correct_without_rebilling(self):
        mark_not_rebilled(self.analyst, settle(self.analyst, self.correct(self.issued)), reason="Too small")

    def release_a_hold(self):
        if holds := list(Hold.active()):
            release_hold(self.analyst, self.random.choice(holds), now=TODAY)

    def send_a_small_difference(self):
        if riders := [own for own in list_pending() if own.rides and own.amount_cents]:
            own = self.random.choice(riders)
            send_difference(self.analyst, own.charges[0].customer, own.month, now=TODAY)

    def cancel_and_reissue(self):
        invoice = self.random.choice(Invoice.objects.filter(cancels=None, cancellation=None))
        cancel_and_reissue(self.analyst, invoice, reason="Wrong address", now=TODAY)

    def pay(self):
        invoice = self.random.choice(Invoice.objects.filter(cancels=None).exclude(total_cents__range=(-2, 2)))
        cents = invoice.total_cents * self.random.choice([40, 100, 130]) // 100
        payment = record_payment(self.analyst, invoice.customer, cents, invoice=invoice)
        if self.random.random() < 0.3:
            reverse_entry(self.analyst, payment, reason="Returned by the bank")
        else:
            self.payments.append(payment)

    def allocate_the_pool(self):
        if months := [own for own in list_pool_months() if own.left_cents]:
            own = self.random.choice(months)
            to = self.random.choice([Recipient.POOL, Recipient.POOL, Recipient.NOBODY, self.customers["BIRCH"]])
            cents = own.left_cents - self.random.choice([0, own.left_cents // 7])
            allocate_pool(self.analyst, own.month, to, amount_cents=cents, reason="As ordered", now=TODAY)

    def compare_with_a_fresh_settlement(self):
        for month in self.issued:
            if is_stale(IssuedRun.latest_of(month).run):
                self.issue(self.draft(month))
        while len(self.issued) < len(MONTHS):
            self.issue_the_next_month()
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


@pytest.mark.slow
def test_random_sequences_leave_the_books_equal_to_a_fresh_settlement(provider, analyst, approver, unprinted):
    change_provider(analyst, approver, small_difference_cents=4000, interest_on_resettlements=True)
    put_rates()
    load(provider, first_data())
    fresh = make_provider("fresh")
    with provider_scope(fresh):
        rival = [Actor.of(make_member(fresh, role), "admin") for role in ("analyst", "approver")]

    run_state_machine_as_test(
        seed(5)(lambda: Year(analyst, approver, rival)),
        settings=settings(
            max_examples=3, stateful_step_count=17, phases=[Phase.generate], suppress_health_check=list(HealthCheck)
        ),
    )
