"""Whatever is switched, held, corrected or reissued, and whenever: each amount goes one way, once."""

from collections import Counter, defaultdict
from contextlib import suppress
from random import Random

import pytest

from billing.invoices.actions.cancelling import cancel_and_reissue
from billing.invoices.actions.feeding import make_batch
from billing.invoices.actions.holds import hold_invoice, release_hold
from billing.invoices.actions.issuing import issue_run, send_difference
from billing.invoices.models import Hold, Invoice, InvoiceLine
from billing.invoices.queries.feed import batched_lines
from billing.invoices.queries.pending import list_pending
from billing.invoices.queries.reckonings import settled_cents
from customers.errors import Refused
from customers.models import Billing
from tests.billing.audit.steps import faults
from tests.billing.invoices.statements.steps import switch
from tests.billing.invoices.steps import approved, change_provider, correct_alder
from tests.factories import JUNE, make_customer, put_simple_month

CODES = ("ALDER", "BIRCH", "CEDAR")
MONTHS = [JUNE.plus(number) for number in range(3)]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_each_month_of_a_customer_is_billed_one_way_and_in_full(provider, analyst, approver, unprinted, seed):
    random = Random(seed)
    change_provider(analyst, approver, small_difference_cents=4_000)
    for month in MONTHS:
        put_simple_month(provider, month)
    for month in (JUNE, JUNE, MONTHS[1], JUNE, MONTHS[1], MONTHS[2], random.choice(MONTHS)):
        switch(analyst, **{code: random.choice(Billing.values) for code in random.sample(CODES, 2)})
        correct_alder(provider, random.choice([120, 128, 129, 131]), month)
        run = approved(analyst, approver, month)
        if random.random() < 0.4:
            hold_invoice(analyst, run, make_customer(random.choice(CODES)), reason="In doubt")
        issue_run(analyst, run)
        switch(analyst, **{random.choice(CODES): random.choice(Billing.values)})
        for hold in Hold.active():
            if random.random() < 0.4:
                release_hold(analyst, hold)
        if random.random() < 0.5:
            standing = Invoice.objects.filter(cancels=None, cancellation=None)
            cancel_and_reissue(analyst, random.choice(list(standing)), reason="Address")
        if random.random() < 0.5:
            with suppress(Refused):
                make_batch(analyst)
    for hold in Hold.active():
        release_hold(analyst, hold)
    for own in list_pending():
        if own.amount_cents:
            send_difference(analyst, own.charges[0].customer, own.month)
    with suppress(Refused):
        make_batch(analyst)

    ways, fed = defaultdict(set), Counter()
    for pk, month, billing in InvoiceLine.objects.values_list("invoice__customer", "month", "invoice__billing"):
        ways[pk, month].add(billing)
    for pk, month, cents in batched_lines().values_list("invoice__customer", "month", "amount_cents"):
        fed[pk, month] += cents
    assert [len(own) for own in ways.values()] == [1] * 9
    assert dict(fed) == {(pk, month): settled_cents(month)[pk] for (pk, month), own in ways.items() if own == {"fed"}}
    assert faults(analyst) == []
