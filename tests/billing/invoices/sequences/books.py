"""A small provider, and what must hold of its books after any step."""

from collections import Counter

from django.db import transaction
from django.db.models import Sum
from hypothesis.stateful import (
    RuleBasedStateMachine,
    invariant,
)

from billing.invoices.models import BilledElsewhere, Charge, InvoiceLine, PoolAllocation
from billing.invoices.queries.pool import allocated_by_hour, undistributed_by_hour
from billing.receivables.models import WriteOff
from billing.receivables.queries.balances import account_items, customer_balances
from billing.settlement.models import IssuedRun
from tests.billing.settlement.steps import totals
from tests.factories import (
    JUNE,
    make_agreement,
    make_customer,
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
METER_MWH = [100, 100, "100.4", 98, 109, 70, 145]
PRICES = [41, 0, -25, "95.12345"]


def load(provider, data):
    for code, tariff in TARIFFS.items():
        make_agreement(provider, code, code, tariff, **({"bandwidth_kw": 3000} if code == "DOGWOOD" else {}))
    for month in data:
        put_prices(provider, 38, index="cost", month=month)
        put_prices(provider, 40, data[month]["prices"], month=month)
        for code in TARIFFS:
            put_schedule(provider, code, 100, month=month)
            put_meter(provider, code, 100, data[month][code], month=month)


def first_data(months=MONTHS):
    return {month: {name: dict(values) for name, values in FIRST_DATA.items()} for month in months}


def sums(rows, *key, of="amount_cents"):
    """Sums other than zero."""
    found = rows.order_by().values_list(*key).annotate(total=Sum(of))
    return {tuple(row[:-1]): row[-1] for row in found if row[-1]}


def issued_months():
    return list(IssuedRun.objects.filter(supersedes=None).values_list("month", flat=True))


class Books(RuleBasedStateMachine):
    """Each sequence runs in a transaction of its own, which is rolled back."""

    def __init__(self, analyst, approver):
        super().__init__()
        self.analyst, self.approver, self.provider = analyst, approver, analyst.provider
        self.customers = {code: make_customer(code) for code in TARIFFS}
        self.payments, self.corrected_cents = [], Counter()
        self.example = transaction.atomic()
        self.example.__enter__()

    def teardown(self):
        transaction.set_rollback(True)
        self.example.__exit__(None, None, None)

    def put(self, month, name, at):
        if name == "prices":
            put_prices(self.provider, at=at, month=month)
        else:
            put_meter(self.provider, name, at=at, month=month)

    @invariant()
    def billed_and_pending_equal_each_months_latest_issued_run(self):
        lines = InvoiceLine.objects.exclude(kind__in=["interest", "allocation"]).exclude(month=None)
        owed = Counter(sums(lines, "month", "invoice__customer__code"))
        owed.update(sums(BilledElsewhere.objects.all(), "month", "customer__code"))
        owed.update(self.corrected_cents)
        owed.update(sums(Charge.objects.filter(billed=None), "month", "customer__code"))
        settled = {
            (month, code): cents
            for month in issued_months()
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
        expected.subtract({pk: cents for (pk,), cents in sums(WriteOff.objects.all(), "customer").items()})
        for item in account_items():
            still_open[item.customer_id] += item.open_cents
        assert customer_balances() == expected == still_open

    @invariant()
    def no_hour_has_more_allocated_than_is_undistributed(self):
        for month in issued_months():
            allocated = allocated_by_hour(PoolAllocation.objects.filter(month=month))
            assert allocated <= undistributed_by_hour(IssuedRun.latest_of(month).run)
