from datetime import date

import pytest

from billing.disputes.models import Dispute, EscrowEntry
from billing.invoices.actions.cancelling import cancel_and_reissue
from billing.receivables.actions.reversing import reverse_entry
from billing.receivables.actions.write_offs import approve_write_off, request_write_off
from billing.receivables.models import OpeningReceivable
from billing.settlement.actions.openings import set_opening_balance
from customers.platform.activity import log, snapshot
from tests.billing.invoices.steps import close_month, correct_alder
from tests.billing.receivables.steps import noon, pay
from tests.factories import JUNE, make_agreement, make_customer, put_meter, put_schedule, put_simple_month


@pytest.fixture(autouse=True)
def own_files(settings, tmp_path):
    """Ids repeat from test to test, and some of these tests damage files."""
    settings.MEDIA_ROOT = tmp_path


@pytest.fixture
def books(provider, analyst, approver):
    """June, with an energy account, issued in July and resettled in August; then a reissue, payments and a dispute."""
    put_simple_month(provider)
    held = make_agreement(provider, "DOGWOOD", "DOGWOOD-GEN", "bpa-gi-2002")
    set_opening_balance(
        analyst, customer=held.customer, resource=held.resource, peak_class="on_peak", month=JUNE, kwh=500
    )
    put_schedule(provider, "DOGWOOD-GEN", 100)
    put_meter(provider, "DOGWOOD-GEN", 100, {34: 101, 35: 80})
    first = close_month(analyst, approver, now=noon("2025-07-05"))
    correct_alder(provider, 120)
    put_meter(provider, "DOGWOOD-GEN", at={34: 99})
    close_month(analyst, approver, now=noon("2025-08-05"))
    cancel_and_reissue(analyst, first["BIRCH"], reason="Wrong address", now=noon("2025-08-06"))
    alder = make_customer("ALDER")
    pay(analyst, alder, 50_000, reference="=1+1")
    reverse_entry(analyst, pay(analyst, alder, 7_000), reason="Bounced", reversed_date=date(2025, 9, 1))
    pay(analyst, make_customer("CEDAR"), -1_000)
    request = request_write_off(analyst, alder, 300, reason="Not worth chasing", now=noon("2025-09-02"))
    approve_write_off(approver, request, now=noon("2025-09-02"))
    OpeningReceivable.objects.create(customer=alder, amount_cents=900, entry_date="2025-05-01", due_date="2025-05-21")
    opened = {"opened_at": noon("2025-08-01"), "opened_date": "2025-08-01", "deadline_date": "2025-09-01"}
    dispute = Dispute.objects.create(
        number=1, customer=alder, invoice=first["ALDER"], reason="Meter fault", amount_cents=4_000, **opened
    )
    held = EscrowEntry.objects.create(dispute=dispute, kind="deposit", amount_cents=4_000, entry_date="2025-08-02")
    log(analyst, "dispute.escrow", f"{dispute}: $40.00 was paid into escrow", subject=dispute, after=snapshot(held))
    return first
