"""Seeded sequences of corrections, issues, holds and reissues keep the books equal to the issued runs."""

from collections import Counter
from random import Random

import pytest

from billing.invoices.actions.cancelling import cancel_and_reissue
from billing.invoices.actions.holds import hold_invoice, release_hold
from billing.invoices.actions.issuing import issue_run, send_difference
from billing.invoices.models import Hold, Invoice, InvoiceLine
from billing.invoices.queries.pending import Disposition, list_pending
from billing.invoices.queries.previews import preview_issue
from billing.settlement.models import IssuedRun
from tests.billing.invoices.steps import approved, find_disagreements
from tests.factories import JUNE, make_customer, put_meter, put_simple_month

USUAL_MWH = {"ALDER": 100, "BIRCH": 150, "CEDAR": 50}
MONTHS = JUNE.through(JUNE.plus(2))


def by_key(lines):
    sums = Counter()
    for line in lines:
        sums[line.key, "cents"] += line.amount_cents
        sums[line.key, "kwh"] += line.kwh or 0
    return sums


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_documents_add_up_to_each_months_latest_run_line_by_line(provider, analyst, approver, seed):
    random = Random(seed)
    provider.small_difference_cents = 4000
    provider.save()
    for month in MONTHS:
        put_simple_month(provider, month)

    for step in range(12):
        month, code = (
            random.choice(MONTHS[: step // 4 + 1]) if step % 4 else MONTHS[step // 4],
            random.choice([*USUAL_MWH]),
        )
        put_meter(
            provider, f"{code}-LOAD", at={34: USUAL_MWH[code] + random.choice([0, 0, 1, 9, -30, 45])}, month=month
        )
        run = approved(analyst, approver, month)
        if random.random() < 0.4:
            hold_invoice(analyst, run, make_customer(random.choice([*USUAL_MWH])), reason="In doubt")
        promised = {
            own.customer_id: own.to_bill_cents + own.riding_cents
            for own in preview_issue(run)
            if own.outcome == Disposition.DOCUMENT
        }
        assert {invoice.customer_id: invoice.total_cents for invoice in issue_run(analyst, run)} == promised
        if random.random() < 0.3 and (hold := Hold.active().first()):
            release_hold(analyst, hold)
        if random.random() < 0.3:
            uncancelled = Invoice.objects.filter(cancels=None, cancellation=None)
            cancel_and_reissue(analyst, random.choice(uncancelled), reason="Address")
        assert find_disagreements() == []

    for hold in Hold.active():
        release_hold(analyst, hold)
    for pending in list_pending():
        if pending.amount_cents:
            send_difference(analyst, pending.charges[0].customer, pending.month)
    waiting = {(pending.customer_id, pending.month) for pending in list_pending()}
    for month in MONTHS:
        for customer in map(make_customer, USUAL_MWH):
            billed = InvoiceLine.objects.filter(invoice__customer=customer, month=month)
            settled = IssuedRun.latest_of(month).run.lines.filter(customer=customer)
            assert sum(line.amount_cents for line in billed) == sum(line.amount_cents for line in settled)
            assert (customer.pk, month) in waiting or by_key(billed) == by_key(settled)
    assert sorted(Invoice.objects.values_list("sequence", flat=True)) == list(range(1, Invoice.objects.count() + 1))
    assert Invoice.objects.filter(kind="monthly", replaces=None).count() == len(MONTHS) * len(USUAL_MWH)
