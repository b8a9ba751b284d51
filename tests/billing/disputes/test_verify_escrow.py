"""Escrow, changed with the triggers lifted."""

from datetime import timedelta

import pytest

from billing.audit.queries.verifying import escrow
from billing.disputes.actions.deciding import decide_dispute
from billing.disputes.actions.escrow import record_escrow
from billing.disputes.models import Dispute, EscrowEntry
from billing.receivables.models import Payment
from tests.billing.audit.steps import faults
from tests.billing.audit.test_verify import assert_each_found, more
from tests.factories import make_customer


@pytest.fixture
def decided(analyst, dispute):
    """$1,330 paid in and $100 taken back; then $1,030 released and $200 returned."""
    record_escrow(analyst, dispute, 1330_00, reference="Wire 7")
    record_escrow(analyst, dispute, -100_00)
    assert faults(analyst) == []
    decide_dispute(analyst, dispute, "partly_upheld", reason="Meter fault", upheld_cents=300_00)
    return dispute


def test_a_changed_or_missing_entry_or_payment_is_found(decided, auditor):
    deposits, releases, returns = (EscrowEntry.objects.filter(kind=kind) for kind in ("deposit", "release", "return"))
    earlier = decided.opened_date - timedelta(1)
    assert_each_found(
        auditor,
        [
            ("the deposit of $1,330.01 on", deposits, more("amount_cents")),
            ("it still holds $0.01, although the dispute is closed", deposits, more("amount_cents")),
            ("is not as the log recorded it", deposits, {"entry_date": earlier}),
            ("is in the log, but is changed or gone", deposits, {"reference": "Wire 8"}),
            ("leaves it at −$100.00", deposits, {}),
            ("leaves it at −$100", returns, {"entry_date": earlier}),
            ("the return of $200.00 on", returns.filter(amount_cents=-200_00), {}),
            ("the release of $1,030.00 on", releases, {}),
            ("names a payment, as only a release does", releases, {"kind": "return"}),
            ("has no payment of that customer, amount and day", releases, {"payment": None}),
            ("has no payment of that customer", Payment.objects.all(), more("amount_cents")),
            ("has no payment of", Payment.objects.all(), {"customer": make_customer("BIRCH")}),
            ("is of a dispute that is gone", Dispute.objects.all(), {}),
        ],
    )


def test_an_entry_that_was_never_logged_is_found(dispute, auditor):
    EscrowEntry.objects.create(dispute=dispute, kind="deposit", amount_cents=5_00, entry_date="2025-08-02")

    assert faults(auditor) == [
        f"The escrow of {dispute}: the deposit of $5.00 on Aug 2, 2025 is not as the log recorded it."
    ]


def test_an_outcome_between_two_readings_is_no_fault(analyst, dispute, monkeypatch):
    record_escrow(analyst, dispute, 1330_00)
    read = escrow.logged_after

    def decide_and_read(*args):
        decide_dispute(analyst, dispute, "rejected", reason="The meter is sound")
        return read(*args)

    monkeypatch.setattr(escrow, "logged_after", decide_and_read)

    assert (faults(analyst), Payment.objects.get().amount_cents) == ([], 1330_00)
