"""A dispute is bounded by its document, and shown beside those before it."""

import pytest

from billing.disputes.actions.deciding import decide_dispute
from billing.disputes.models import Dispute
from billing.invoices.actions.cancelling import cancel_and_reissue
from billing.receivables.queries.ageing import build_ageing
from customers.errors import Refused
from tests.billing.disputes.steps import dispute_of, hour_of
from tests.billing.invoices.steps import close_month, correct_alder
from tests.factories import put_meter, put_simple_month


def test_a_dispute_is_bounded_by_its_invoice(alder, analyst, june):
    invoice, quiet_hour = june["ALDER"], [hour_of(june["ALDER"], 3)]
    for actor, cents in ((alder, 999_999_900), (analyst, 133_001)):
        with pytest.raises(Refused, match=r"Up to \$1,330.00 can be disputed"):
            dispute_of(actor, invoice, cents, hours=quiet_hour, excess_reason="Please")
    assert build_ageing(invoice.due_date).total.disputed_cents == 0
    assert dispute_of(alder, invoice, 4_000, hours=quiet_hour).amount_cents == 4_000


def test_only_the_hours_named_take_a_dispute_past_a_net_total(provider, alder, analyst, approver):
    put_simple_month(provider)
    put_meter(provider, "ALDER-LOAD", at=dict.fromkeys(range(100, 105), 95))
    invoice = close_month(analyst, approver)["ALDER"]
    assert invoice.total_cents == 33_000

    with pytest.raises(Refused, match=r"Up to \$330.00 can be disputed. Each further line or hour"):
        dispute_of(alder, invoice, 33_001, hours=[hour_of(invoice, 3)])
    assert dispute_of(alder, invoice, hours=[hour_of(invoice)]).amount_cents == 133_000


def test_disputes_share_the_limit_under_every_number_until_one_fails(alder, analyst, june):
    first = dispute_of(alder, june["ALDER"], 100_000)
    reissued = cancel_and_reissue(analyst, june["ALDER"], reason="Wrong address")
    with pytest.raises(Refused, match=r"Dispute 1 is open for \$1,000.00. Up to \$330.00"):
        dispute_of(alder, reissued, 33_001)

    decide_dispute(analyst, first, "rejected", reason="The meter is right")
    assert dispute_of(alder, reissued).amount_cents == 133_000


def test_what_a_resettlement_has_credited_is_not_disputed_again(provider, alder, analyst, approver, june):
    correct_alder(provider, 105)
    close_month(analyst, approver)
    with pytest.raises(Refused, match=r"Resettlement has since credited \$1,130.00. Up to \$200.00"):
        dispute_of(alder, june["ALDER"], 20_001)


def test_an_hour_is_not_won_twice_and_its_earlier_dispute_is_shown(provider, alder, analyst, approver, signed_in):
    put_simple_month(provider)
    put_meter(provider, "ALDER-LOAD", at={50: 160})
    invoice = close_month(analyst, approver)["ALDER"]
    hours = [hour_of(invoice)]
    first = dispute_of(alder, invoice, hours=hours)
    decide_dispute(analyst, first, "partly_upheld", upheld_cents=113_000, reason="Misread")
    correct_alder(provider, 105)
    close_month(analyst, approver)

    form = signed_in(alder).get(f"/p/cascade/portal/invoices/{invoice.pk}/dispute/", {"hours": str(hours[0])})
    assert form.context["form"].earlier == [(first, True)]
    with pytest.raises(Refused, match=r"disputed before. Dispute 1 was upheld for \$1,130.00. Up to \$200.00"):
        dispute_of(alder, invoice, 20_001, hours=hours)

    second = dispute_of(alder, invoice, 20_000, hours=hours)
    for address in ("", "decide/"):
        assert "Same line or hour" in signed_in(analyst).get(f"/p/cascade/admin/disputes/{second.pk}/{address}").text


def test_an_approver_admits_more_with_a_reason(analyst, approver, june):
    with pytest.raises(Refused, match="Say why more is admitted"):
        dispute_of(approver, june["ALDER"], 500_000)
    dispute = dispute_of(approver, june["ALDER"], 500_000, excess_reason="A credit was left out")

    decide_dispute(analyst, dispute, "upheld", reason="Agreed")
    assert dispute.upheld_cents == 500_000


def test_one_stored_for_too_much_is_upheld_only_within_its_invoice(analyst, dispute):
    Dispute.objects.update(amount_cents=999_999_900)
    dispute.refresh_from_db()

    with pytest.raises(Refused, match=r"At most \$1,330.00 can be upheld"):
        decide_dispute(analyst, dispute, "upheld", reason="Agreed")
    decide_dispute(analyst, dispute, "partly_upheld", upheld_cents=133_000, reason="Agreed")
    assert dispute.upheld_cents == 133_000


def test_an_hour_is_not_won_again_on_the_credit_that_paid_for_it(provider, alder, analyst, approver, june):
    first = dispute_of(alder, june["ALDER"], hours=[hour_of(june["ALDER"])])
    decide_dispute(analyst, first, "partly_upheld", upheld_cents=113_000, reason="Misread")
    correct_alder(provider, 105)
    credit = close_month(analyst, approver)["ALDER"]

    with pytest.raises(Refused, match=r"disputed before. Dispute 1 was upheld for \$1,130.00. Up to \$200.00"):
        dispute_of(alder, credit, 113_000, hours=[hour_of(credit)])
