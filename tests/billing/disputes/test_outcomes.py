from datetime import timedelta

import pytest
from django.utils import timezone

from billing.disputes.actions.deciding import decide_dispute
from billing.disputes.actions.escrow import record_escrow
from billing.disputes.actions.linking import link_credit, link_exact_credits
from billing.disputes.actions.thread import post_message
from billing.disputes.queries.escrow import held_cents
from billing.disputes.web.forms.disputes import CreditForm
from billing.receivables.actions.payments import record_payment
from billing.receivables.models import Payment
from billing.receivables.queries.balances import customer_balance
from billing.receivables.queries.statements import build_statement
from customers.errors import NotAllowed, Refused
from tests.billing.disputes.steps import dispute_of, disputed_on
from tests.billing.invoices.steps import close_month, correct_alder
from tests.factories import put_simple_month


@pytest.mark.parametrize(
    ("outcome", "upheld", "paid", "escrow", "released"),
    [
        ("upheld", None, 0, 133_000, 0),
        ("rejected", None, 0, 133_000, 133_000),
        ("withdrawn", None, 0, 100_000, 100_000),
        ("partly_upheld", 33_000, 0, 133_000, 100_000),
        ("partly_upheld", 33_000, 0, 50_000, 50_000),
        ("rejected", None, 130_000, 133_000, 3_000),
    ],
)
def test_escrow_pays_what_is_not_upheld_and_still_unpaid(analyst, dispute, outcome, upheld, paid, escrow, released):
    record_escrow(analyst, dispute, escrow)
    assert customer_balance(dispute.customer) == 133_000
    if paid:
        record_payment(analyst, dispute.customer, paid, invoice=dispute.invoice)

    decide_dispute(analyst, dispute, outcome, reason="Tested", upheld_cents=upheld)

    assert held_cents(dispute) == 0
    assert customer_balance(dispute.customer) == 133_000 - paid - released
    returned = sum(entry.amount_cents for entry in dispute.escrow_entries.filter(kind="return"))
    assert returned == released - escrow


def test_escrow_holds_only_what_is_disputed_and_unpaid(analyst, dispute):
    for _ in range(2):
        record_escrow(analyst, dispute, 100_000, once_key="k")
    with pytest.raises(Refused, match=r"\$1,000.00 is already held"):
        record_escrow(analyst, dispute, 33_001)
    with pytest.raises(Refused, match=r"Only \$1,000.00 is held"):
        record_escrow(analyst, dispute, -100_001)
    with pytest.raises(Refused, match="cannot be before"):
        record_escrow(analyst, dispute, 1, entry_date=dispute.opened_date - timedelta(1))
    record_escrow(analyst, dispute, -40_000)
    assert held_cents(dispute) == 60_000


@pytest.mark.parametrize(("days", "words"), [(-365, "cannot be before the dispute"), (365, "is in the future")])
def test_escrow_dated_a_year_out_is_refused(analyst, dispute, days, words):
    with pytest.raises(Refused, match=words):
        record_escrow(analyst, dispute, 100_000, entry_date=analyst.provider.local_date() + timedelta(days))
    assert held_cents(dispute) == 0


def test_a_customer_can_withdraw_but_not_decide(alder, analyst, dispute):
    record_escrow(analyst, dispute, 133_000)
    with pytest.raises(NotAllowed):
        decide_dispute(alder, dispute, "upheld", reason="I am right")
    for _ in range(2):
        decide_dispute(alder, dispute, "withdrawn", reason="Our mistake")

    assert Payment.objects.get().amount_cents == 133_000
    with pytest.raises(Refused, match="already been withdrawn"):
        decide_dispute(analyst, dispute, "rejected", reason="No")
    with pytest.raises(Refused, match="is closed"):
        post_message(alder, dispute, "One more thing")


@pytest.mark.parametrize(
    ("outcome", "cents"), [("partly_upheld", None), ("partly_upheld", 133_000), ("upheld", 5), ("rejected", 5)]
)
def test_the_amount_upheld_must_fit_the_outcome(analyst, dispute, outcome, cents):
    with pytest.raises(Refused) as refusal:
        decide_dispute(analyst, dispute, outcome, reason="Tested", upheld_cents=cents)
    assert refusal.value.field == "upheld_cents"


def test_an_exact_resettlement_is_linked_to_one_dispute_by_itself(provider, analyst, approver, dispute):
    twin = dispute_of(approver, dispute.invoice, excess_reason="Also by letter")
    for each in (dispute, twin):
        decide_dispute(analyst, each, "upheld", reason="Misread")
    correct_alder(provider, 100)
    credit = close_month(analyst, approver)["ALDER"]

    for _ in range(2):
        link_exact_credits(provider)

    assert list(credit.disputes_credited.all()) == [dispute]
    assert dispute.messages.filter(kind="credit").count() == 1
    assert CreditForm(twin)["document"].value() is None


def test_staff_link_any_other_credit(provider, analyst, approver, dispute, june):
    correct_alder(provider, 105)
    documents = close_month(analyst, approver)
    with pytest.raises(Refused, match="has not been upheld"):
        link_credit(analyst, dispute, documents["ALDER"])
    decide_dispute(analyst, dispute, "upheld", reason="Misread")
    assert dispute.awaits_credit
    assert CreditForm(dispute)["document"].value() == documents["ALDER"].pk

    for wrong in (june["ALDER"], june["BIRCH"]):
        with pytest.raises(Refused, match="is no later credit"):
            link_credit(analyst, dispute, wrong)
    link_credit(analyst, dispute, documents["ALDER"])
    assert (dispute.credited_cents, dispute.uncredited_cents) == (113_000, 20_000)


def test_ageing_sets_a_dispute_aside_until_its_credit(provider, alder, analyst, approver):
    now = timezone.now() - timedelta(60)
    put_simple_month(provider)
    dispute = dispute_of(alder, close_month(analyst, approver, now=now)["ALDER"], now=now)
    start, pk = dispute.opened_date, dispute.invoice_id
    record_escrow(analyst, dispute, 50_000, now=now)
    decide_dispute(analyst, dispute, "partly_upheld", upheld_cents=113_000, reason="Most", now=now + timedelta(30))
    correct_alder(provider, 105)
    link_credit(analyst, dispute, close_month(analyst, approver, now=now + timedelta(40))["ALDER"])

    found = [disputed_on(start + timedelta(days)) for days in (-1, 25, 35, 45)]

    assert found == [{}, {pk: (133_000, 50_000)}, {pk: (113_000, 0)}, {}]
    statement = build_statement(dispute.customer, end_date=start + timedelta(25))
    assert (statement.disputed_cents, statement.overdue_cents) == (133_000, 0)
