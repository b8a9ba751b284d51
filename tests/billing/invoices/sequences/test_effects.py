"""In any order, and from pages left open: what is carried out is what was shown, and nothing metered goes unbilled."""

from collections import Counter
from contextlib import suppress
from datetime import timedelta
from typing import NamedTuple

import pytest
from django.db import transaction
from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import initialize, precondition, rule, run_state_machine_as_test

from billing.invoices.actions.accounts import cash_out_account
from billing.invoices.actions.approving import approve_run, mark_not_rebilled, reject_run
from billing.invoices.actions.cancelling import cancel_and_reissue
from billing.invoices.actions.holds import hold_invoice, release_hold
from billing.invoices.actions.issuing import issue_run, send_difference, why_not_ready
from billing.invoices.actions.moving_in.elsewhere import correct_billed_elsewhere, record_billed_elsewhere
from billing.invoices.actions.pool.allocating import allocate_pool
from billing.invoices.actions.refunds import ordering
from billing.invoices.models import Hold, Invoice, NotRebilled
from billing.invoices.queries.accounts.balances import accounts_to_close
from billing.invoices.queries.approvals import digest_asked
from billing.invoices.queries.documents.remainders import remainder_at_issue
from billing.invoices.queries.effects.allocations import Recipient, allocation_effect, plan_allocation
from billing.invoices.queries.effects.charges import release_effect, sending_effect
from billing.invoices.queries.effects.closings import cash_out_effect
from billing.invoices.queries.effects.effect import Effect, digest_of
from billing.invoices.queries.effects.issues import IssuePlan, issue_effect
from billing.invoices.queries.effects.reissues import has_due_date, reissue_effect
from billing.invoices.queries.pending import list_pending
from billing.invoices.queries.pool import list_pool_months
from billing.invoices.queries.reckonings import elsewhere_cents
from billing.invoices.queries.refunds.stages import RefundStage, read_stages, runs_at
from billing.receivables.actions.late_interest import charge_late_interest
from billing.receivables.actions.payments import record_payment
from billing.receivables.actions.write_offs import approve_write_off, request_write_off
from billing.receivables.queries.accruals import work_out_interest
from billing.receivables.queries.balances import account_items, invoice_key, open_amounts
from billing.receivables.queries.effects import WriteOffPlan, late_interest_effect
from billing.settlement.actions.adjustments import save_adjustment
from billing.settlement.models import AccountEntry, Adjustment, IssuedRun
from billing.settlement.queries.runs import why_not_issuable
from billing.settlement.queries.staleness import is_stale
from customers.actions.records import save_record
from customers.errors import Refused
from tariffs.models import Agreement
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
    issued_months,
    load,
)
from tests.billing.invoices.steps import approved, change_provider, noon, put_rates
from tests.billing.settlement.completeness_oracle import accept_everything, assert_complete, assert_instalments_complete
from tests.billing.settlement.steps import settle
from tests.factories import JUNE, make_agreement, make_customer, put_meter, put_schedule, run_jobs

SEQUENCES, STEPS = 50, 12
MAY = JUNE.plus(-1)
ACTIONS = {
    *("issue", "release", "send now", "reissue", "cash-out", "allocation", "write-off", "late interest"),
    *("refund order", "rejection", "sale", "moving in"),
}

picks = st.integers(0, 11)  # which of the rows that there are by then; it shrinks to the first
codes = st.sampled_from([*TARIFFS])
corrections = st.tuples(st.sampled_from([*FIRST_DATA]), st.sampled_from([ON_PEAK, OFF_PEAK]), picks)
left_open = st.sampled_from([False, False, True])


def pick(rows, number):
    rows = list(rows)
    return rows[number % len(rows)] if rows else None


class Ledgers(NamedTuple):
    """Read straight from the tables."""

    documents: Counter
    postings: Counter

    @classmethod
    def read(cls):
        account = ("account__customer", "account__resource", "account__peak_class")
        return cls(
            Counter(Invoice.objects.values_list("customer", "kind", "month", "total_cents")),
            Counter(AccountEntry.objects.values_list(*account, "kind", "kwh", "counts_from_month")),
        )

    def after(self, effect):
        documents = Counter((own.customer_id, own.kind, own.month, own.total_cents) for own in effect.documents)
        postings = Counter((*own.account, own.kind, own.kwh, own.counts_from_month) for own in effect.postings)
        return Ledgers(self.documents + documents, self.postings + postings)


def fixed_part(effect):
    """What an approver stands behind: where each customer's month ends, what the pool takes back, and the postings."""
    return (
        {(own.customer_id, own.settled_cents or 0) for own in effect.bills if own.kind == "resettlement"},
        sorted((own.customer_id, own.amount_cents) for own in effect.bills if own.kind == "allocation"),
        [(own.account, own.kind, own.kwh) for own in effect.postings],
    )


class Desk(Books):
    def __init__(self, analyst, approver, done):
        super().__init__(analyst, approver)
        self.done, self.tabs, self.drafts, self.rejected = done, [], {}, set()
        self.today = self.provider.local_date()
        done["sequence"] += 1

    def offer(self, name, effect, act, later=False):
        """A page shows the effect. It is confirmed now, or left open while other things happen."""
        if later:
            self.tabs.append((name, effect, act))
        else:
            assert self.confirm(name, effect, act) == (effect.blocker is None)

    def confirm(self, name, effect, act):
        before = Ledgers.read()
        try:
            with transaction.atomic():
                act()
        except Refused:
            assert Ledgers.read() == before
            return False
        assert Ledgers.read() == before.after(effect)
        pending = {(own.customer_id, own.month): own.amount_cents for own in list_pending()}
        for bill in effect.bills:
            if not bill.is_sent and bill.kind != "allocation":
                assert pending[bill.customer_id, bill.month] == bill.amount_cents
        self.done[name] += 1
        return True

    def assert_reviewed(self, month):
        """Money moves on a month's issued figures only if they are current, or staff chose to keep them."""
        run = IssuedRun.latest_of(month).run
        kept = NotRebilled.objects.filter(run__supersedes=run)
        assert not all(is_stale(own, thorough=True) for own in (run, *(review.run for review in kept)))

    def settle(self, month):
        run = settle(self.analyst, month)
        assert_instalments_complete(run)
        accept_everything(self.analyst, month)
        return run

    def approve(self, run):
        plan = IssuePlan(run)
        said = {"late_reason": "A correction", "comment": "Checked", "shown": digest_asked(plan)}
        approve_run(self.approver, run, results_digest=run.results_digest, **said)
        self.rejected.discard((run.month, run.supersedes_id, run.results_digest))
        self.drafts[run] = plan.effect(self.provider)
        return run

    def issue(self, run, later=False):
        if why_not_issuable(run):
            return
        effect, approved_effect = issue_effect(run), self.drafts[run]

        def act():
            issue_run(self.analyst, run, shown=effect.digest)
            assert (run.month, run.supersedes_id, run.results_digest) not in self.rejected
            (ends, *rest), (approved_ends, *approved_rest) = fixed_part(effect), fixed_part(approved_effect)
            # A small difference may have gone out meanwhile, which leaves its customer off one list or the other.
            assert rest == approved_rest and dict(ends) | dict(approved_ends) == dict(approved_ends) | dict(ends)
            assert_complete(run)

        if why_not_ready(run):
            assert not self.confirm("issue", effect, act)
        else:
            self.offer("issue", effect, act, later)

    @initialize()
    def open_the_books(self):
        assert issued_months() == [JUNE]

    @precondition(lambda self: self.tabs)
    @rule(which=picks)
    def confirm_a_page_left_open(self, which):
        self.confirm(*self.tabs.pop(which % len(self.tabs)))

    @rule(month=picks, change=corrections)
    def correct(self, month, change):
        name, hour, value = change
        month = pick(issued_months(), month)
        self.put(month, name, {hour: pick(PRICES if name == "prices" else METER_MWH, value)})

    @rule(month=picks, change=st.none() | corrections, held=st.none() | codes, later=left_open)
    def resettle(self, month, change, held, later):
        if change:
            self.correct(month, change)
        self.settle_and_issue(pick(issued_months(), month), held, later)

    @precondition(lambda self: MONTHS[-1] not in issued_months())
    @rule(held=st.none() | codes, later=left_open)
    def close_the_next_month(self, held, later):
        self.settle_and_issue(max(issued_months()).plus(1), held, later)

    def settle_and_issue(self, month, held, later):
        run = self.approve(self.settle(month))
        if held:
            with suppress(Refused):
                hold_invoice(self.analyst, run, self.customers[held], reason="In doubt")
        self.issue(run, later)

    @rule(month=picks, change=corrections, answered=st.booleans())
    def approve_then_reject_the_same_figures(self, month, change, answered):
        self.correct(month, change)
        first = self.approve(self.settle(pick(issued_months(), month)))
        second = self.settle(first.month)
        reject_run(self.approver, second, comment="The meter is wrong")
        self.rejected.add((second.month, second.supersedes_id, second.results_digest))
        self.done["rejection"] += 1
        if answered:
            self.approve(second)
        self.issue(first)

    @precondition(lambda self: self.drafts)
    @rule(which=picks)
    def issue_an_earlier_approval(self, which):
        self.issue(pick(reversed(self.drafts), which))

    @rule(month=picks, change=corrections)
    def correct_and_do_not_rebill(self, month, change):
        self.correct(month, change)
        mark_not_rebilled(self.analyst, self.settle(pick(issued_months(), month)), reason="Too small")

    @rule(which=picks, later=left_open)
    def release(self, which, later):
        if hold := pick(Hold.active(), which):
            effect = release_effect(self.provider, hold)

            def act():
                if release_hold(self.analyst, hold, shown=effect.digest):
                    self.assert_reviewed(hold.month)

            self.offer("release", effect, act, later)

    @rule(which=picks, later=left_open)
    def send_now(self, which, later):
        if own := pick((own for own in list_pending() if own.rides and own.amount_cents), which):
            customer = own.charges[0].customer
            effect = sending_effect(self.provider, customer, own.month)

            def act():
                send_difference(self.analyst, customer, own.month, shown=effect.digest)
                self.assert_reviewed(own.month)

            self.offer("send now", effect, act, later)

    def accrual(self, key):
        return work_out_interest([key], self.today).get(key)

    @rule(which=picks, moved=st.booleans(), later=left_open)
    def reissue(self, which, moved, later):
        invoice = pick(Invoice.objects.filter(cancels=None, cancellation=None).order_by("pk"), which)
        day = max(self.today, invoice.due_date) + timedelta(1) if moved and has_due_date(invoice) else None
        effect, key = reissue_effect(invoice, new_due_date=day), invoice_key(invoice)

        def act():
            before, actor = self.accrual(key), self.approver if day else self.analyst
            again = cancel_and_reissue(actor, invoice, reason="Wrong address", shown=effect.digest, new_due_date=day)
            assert again.due_date == (day or invoice.due_date)
            assert remainder_at_issue(again).open_cents == open_amounts([again])[again.pk]
            lost_cents = before.accrued_cents - self.accrual(key).accrued_cents if before else 0
            assert lost_cents == sum(own.interest_cents for own in effect.given_up)

        self.offer("reissue", effect, act, later)

    @rule(month=picks, to=st.sampled_from([Recipient.POOL, Recipient.NOBODY, "BIRCH"]), parts=picks, later=left_open)
    def allocate(self, month, to, parts, later):
        if own := pick((own for own in list_pool_months() if own.left_cents), month):
            to, cents = self.customers.get(to, to), own.left_cents // (parts + 1) or 1
            effect = allocation_effect(plan_allocation(own.month, to, amount_cents=cents))

            def act():
                allocate_pool(self.analyst, own.month, to, amount_cents=cents, reason="Ordered", shown=effect.digest)
                self.assert_reviewed(own.month)

            self.offer("allocation", effect, act, later)

    @precondition(lambda self: Agreement.objects.filter(resource__code="DOGWOOD").count() == 1)
    @rule(days=st.sampled_from([29, 5, 45]), gap_days=st.sampled_from([0, 2]), buyer=st.sampled_from(["BIRCH", "FIR"]))
    def sell(self, days, gap_days, buyer):
        """At the end of the issued month, inside it, or in the next. Days between the two owners are nobody's."""
        agreement = Agreement.objects.get(resource__code="DOGWOOD")
        agreement.end_date = JUNE.first_date + timedelta(days)
        save_record(self.analyst, agreement)
        start_date = agreement.end_date + timedelta(1 + gap_days)
        make_agreement(self.provider, buyer, "DOGWOOD", TARIFFS["DOGWOOD"], bandwidth_kw=3000, start_date=start_date)
        self.done["sale"] += 1
        self.cash_out(0, 40, later=True)

    @rule(which=picks, price=st.sampled_from([40, 0, -25]), later=left_open)
    def cash_out(self, which, price, later):
        if account := pick(accounts_to_close(self.provider), which):
            effect = cash_out_effect(account, price * 10**5)

            def act():
                terms = {"kwh": account.balance_kwh, "price": price * 10**5, "reason": "The index"}
                cash_out_account(self.analyst, account, shown=effect.digest, **terms)
                self.assert_reviewed(JUNE)

            self.offer("cash-out", effect, act, later)

    def owed(self):
        return [item for item in account_items() if item.open_cents > 0]

    @rule(which=picks, percent=st.sampled_from([40, 100, 130]))
    def pay(self, which, percent):
        if item := pick(self.owed(), which):
            invoice = Invoice.objects.get(pk=item.invoice_id)
            cents = item.open_cents * percent // 100 or 1
            self.payments.append(record_payment(self.analyst, invoice.customer, cents, invoice=invoice))

    @rule(which=picks, later=left_open)
    def charge_late_interest(self, which, later):
        accruals = work_out_interest([item.key for item in self.owed()], self.today).values()
        if accrual := pick((own for own in accruals if own.due_cents), which):
            effect, invoice = late_interest_effect(accrual, self.today), Invoice.objects.get(pk=accrual.item.invoice_id)
            self.offer(
                "late interest", effect, lambda: charge_late_interest(self.analyst, invoice, shown=effect.digest), later
            )

    @rule(which=picks, parts=st.sampled_from([1, 3]), named=st.booleans(), later=left_open)
    def write_off(self, which, parts, named, later):
        if not (item := pick(self.owed(), which)):
            return
        invoice = Invoice.objects.get(pk=item.invoice_id)
        try:
            asked = request_write_off(
                self.analyst,
                invoice.customer,
                item.open_cents // parts,
                reason="Lost",
                invoice=invoice if named else None,
            )
        except Refused:
            return
        effect = WriteOffPlan(asked, self.today).effect()

        def act():
            before = {str(own): (own, self.accrual(own.key)) for own in self.owed()}
            approve_write_off(self.approver, asked, shown=effect.digest)
            left = Counter({str(own): own.open_cents for own in self.owed()})
            lost = {
                name: own.open_cents - left[name] for name, (own, _) in before.items() if own.open_cents != left[name]
            }
            assert lost == {own.reference: own.debt_cents for own in effect.given_up}
            for own in effect.given_up:
                was, accrual = before[own.reference]
                assert (own.interest_cents, self.accrual(was.key).due_cents) == (0, accrual.due_cents)

        self.offer("write-off", effect, act, later)

    @rule(change=corrections, later=left_open)
    def refund(self, change, later):
        months = issued_months()[:2]
        for number in range(len(months)):
            self.correct(number, change)
        try:
            terms = {"first_month": months[0], "last_month": months[-1], "with_interest": True}
            order = ordering.record_order(self.analyst, reference="ER26-1", **terms)
            ordering.resettle_order(self.analyst, order)
        except Refused:
            return  # an earlier order is still open
        run_jobs()
        if not (runs := runs_at(read_stages(order), RefundStage.TO_APPROVE)):
            return
        for run in runs:
            accept_everything(self.analyst, run.month)
        shown = digest_of(*(digest_asked(IssuePlan(run)) for run in runs))
        ordering.approve_order(
            self.approver, order, digest=ordering.digest_runs(runs), late_reason="Ordered", shown=shown
        )
        run_jobs()
        runs = runs_at(read_stages(order), RefundStage.APPROVED)
        effects = [issue_effect(run) for run in runs]

        def act():
            shown = digest_of(*(effect.digest for effect in effects))
            ordering.issue_order(self.analyst, order, digest=ordering.digest_runs(runs), shown=shown)
            run_jobs()
            for run in runs:
                assert_complete(run)

        self.offer("refund order", Effect.joined(effects), act, later)

    @rule(code=codes, slip_cents=st.sampled_from([-2394_00, 0, 5_00]))
    def move_in(self, code, slip_cents):
        """Record May as billed elsewhere, one total perhaps mistyped. After that, correct a total."""
        customer = self.customers[code]
        if MAY not in issued_months():
            run = self.settle(MAY)
            billed = Counter(dict(run.drafts.values_list("customer", "total_cents")))
            billed[customer.pk] += slip_cents
            self.offer("moving in", Effect(), lambda: record_billed_elsewhere(self.analyst, run, billed))
        elif slip_cents:
            cents = elsewhere_cents(MAY)[customer.pk] - slip_cents
            correct_billed_elsewhere(self.analyst, MAY, customer, amount_cents=cents, reason="Mistyped")
            self.corrected_cents[MAY, code] -= slip_cents

    @rule(code=codes, month=st.sampled_from([MAY, *MONTHS]), cents=st.sampled_from([100_00, -7]))
    def adjust(self, code, month, cents):
        with suppress(Refused):
            save_adjustment(
                self.analyst,
                Adjustment(kind="audit", customer=self.customers[code], month=month, amount_cents=cents),
            )


@pytest.fixture
def books(provider, analyst, approver, unprinted):
    """June is issued and overdue. ELM is held, small differences wait, and GUM's account has ended with a balance."""
    settings = {"go_live_month": JUNE, "small_difference_cents": 4000, "interest_on_resettlements": True}
    change_provider(analyst, approver, **settings)
    put_rates()
    load(provider, first_data([MAY, *MONTHS]))
    make_agreement(
        provider, "GUM", "GUM", "wapa-cvp-gi", bandwidth_kw=3000, start_date=JUNE.first_date, end_date=JUNE.last_date
    )
    put_schedule(provider, "GUM", 100)
    put_meter(provider, "GUM", 100, {ON_PEAK: 102})
    run = approved(analyst, approver)
    hold_invoice(analyst, run, make_customer("ELM"), reason="In doubt")
    issue_run(analyst, run, now=noon("2025-07-05"))
    put_meter(provider, "ALDER", at={ON_PEAK: 131})
    issue_run(analyst, approved(analyst, approver, late_reason="A correction"))


@pytest.mark.slow
def test_what_is_carried_out_is_what_was_shown_in_any_sequence(books, analyst, approver):
    done = Counter()
    # Explaining a failure replays it hundreds of times more than shrinking it does.
    usual = {"phases": [Phase.generate, Phase.shrink], "suppress_health_check": list(HealthCheck)}

    # Hypothesis favors some rules in each batch, so a few more follow if it left an action out.
    for number, count in enumerate([SEQUENCES, *[10] * 5]):
        if ACTIONS - done.keys():
            run_state_machine_as_test(
                seed(number)(lambda: Desk(analyst, approver, done)),
                settings=settings(max_examples=count, stateful_step_count=STEPS, **usual),
            )

    print(done)
    assert done["sequence"] >= SEQUENCES
    assert not ACTIONS - done.keys()
