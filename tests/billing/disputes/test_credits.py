"""Only a document that credits a dispute pays it, and only with what it has left."""

import pytest

from billing.disputes.actions.deciding import decide_dispute
from billing.disputes.actions.linking import check_old_links, link_credit, link_exact_credits, unlink_credit
from billing.disputes.models import CreditLink, Dispute
from billing.disputes.queries.credits import list_offers, wrongly_credited
from billing.invoices.actions.cancelling import cancel_and_reissue
from billing.settlement.models import Adjustment
from customers.actions.records import save_record
from customers.errors import Refused
from tests.billing.disputes.steps import dispute_of, disputed_on, hour_of
from tests.billing.invoices.steps import close_month, correct_alder
from tests.factories import JUNE, make_agreement, make_customer, put_meter, put_schedule, put_simple_month
from tests.filling import OpenPage
from tests.stored_rows import migrate_rows

JULY = JUNE.plus(1)


def uphold(analyst, dispute):
    decide_dispute(analyst, dispute, "upheld", reason="Misread")
    return dispute


def page_of(dispute):
    return f"/p/cascade/admin/disputes/{dispute.pk}/"


@pytest.fixture
def bill_july(provider, analyst, approver):
    """ALDER's ordinary invoice, with a long hour that it is paid for, and any adjustment."""

    def bill(kind=None, cents=0):
        put_simple_month(provider, JULY)
        put_meter(provider, "ALDER-LOAD", at={40: 90}, month=JULY)
        if kind:
            save_record(analyst, Adjustment(kind=kind, month=JULY, customer=make_customer(), amount_cents=cents))
        return close_month(analyst, approver, JULY)["ALDER"]

    return bill


@pytest.fixture
def resettle(provider, analyst, approver):
    def to(mwh):
        correct_alder(provider, mwh)
        return close_month(analyst, approver)["ALDER"]

    return to


@pytest.mark.parametrize("adjustment", [(), ("regulator", -500_000)])
def test_an_ordinary_invoice_pays_no_dispute_whatever_its_sign(analyst, dispute, bill_july, adjustment):
    invoice = bill_july(*adjustment)
    with pytest.raises(Refused, match="does not credit this dispute"):
        link_credit(analyst, uphold(analyst, dispute), invoice)
    assert (list_offers(dispute), dispute.awaits_credit) == ([], True)


def test_a_resettlement_that_charges_more_pays_nothing(analyst, dispute, resettle):
    with pytest.raises(Refused):
        link_credit(analyst, uphold(analyst, dispute), resettle(140))
    assert dispute.credited_cents == 0


def test_a_smaller_credit_pays_its_part_and_another_document_the_rest(
    provider, alder, analyst, signed_in, dispute, resettle, bill_july
):
    link_credit(analyst, uphold(analyst, dispute), resettle(105))

    assert (dispute.credited_cents, dispute.credited_by) == (113_000, None)
    assert disputed_on(provider.local_date()) == {dispute.invoice_id: (20_000, 0)}
    text = signed_in(alder).get(f"/p/cascade/portal/disputes/{dispute.pk}/").text
    assert "of which $200.00 is still to be credited" in text
    assert "and credited" not in text

    july = bill_july("audit", -50_000)
    link_credit(analyst, dispute, july)
    assert (dispute.credited_cents, dispute.credited_by) == (133_000, july)
    assert disputed_on(provider.local_date()) == {}


def test_a_credit_is_used_once_even_under_a_new_number(alder, analyst, june, resettle):
    first, second, third = (uphold(analyst, dispute_of(alder, june["ALDER"], c)) for c in (100_000, 20_000, 13_000))
    credit = resettle(105)
    link_credit(analyst, first, credit)
    reissued = cancel_and_reissue(analyst, credit, reason="Wrong address")
    for each in (first, second):
        link_credit(analyst, each, reissued)

    assert (first.credited_cents, second.credited_cents) == (100_000, 13_000)
    with pytest.raises(Refused, match="used up by dispute 1, dispute 2"):
        link_credit(analyst, third, reissued)

    unlink_credit(analyst, first, reissued, reason="Meant for another")
    link_credit(analyst, third, reissued)
    assert (first.credited_cents, third.credited_cents) == (0, 13_000)


def test_an_unlinked_credit_is_awaited_again_and_not_relinked(provider, analyst, signed_in, dispute, resettle):
    uphold(analyst, dispute)
    credit, client = resettle(100), signed_in(analyst)
    link_exact_credits(provider)
    assert "This field is required" in OpenPage(client, f"{page_of(dispute)}unlink/").send().text

    OpenPage(client, f"{page_of(dispute)}unlink/").send(reason="That was for another hour.")
    link_exact_credits(provider)

    assert list(Dispute.uncredited()) == [dispute]
    assert f"{credit} no longer counts" in dispute.notices.last().body
    assert disputed_on(provider.local_date()) == {dispute.invoice_id: (133_000, 0)}


def test_a_link_is_refused_if_it_would_credit_less_than_the_page_showed(alder, analyst, signed_in, june, resettle):
    first, second = (uphold(analyst, dispute_of(alder, june["ALDER"], cents)) for cents in (100_000, 33_000))
    credit, client = resettle(105), signed_in(analyst)
    shown = client.get(page_of(second))
    assert "credits all $330.00" in shown.text
    token = shown.context["credit_form"].opened_with().split('"')[-2]
    link_credit(analyst, first, credit)

    text = client.post(f"{page_of(second)}credit/", {"document": credit.pk, "opened_with": token}).text

    assert "credits $130.00, and leaves $200.00 to come" in text
    assert not second.credit_links.exists()


def test_links_stored_without_amounts_stand_and_a_wrong_one_is_pointed_out(
    alder, analyst, signed_in, june, resettle, bill_july
):
    right, wrong = (
        uphold(analyst, dispute_of(alder, june["ALDER"], 500, hours=[hour_of(june["ALDER"])])) for _ in "12"
    )
    for dispute, document in ((right, resettle(105)), (wrong, bill_july())):
        Dispute.objects.filter(pk=dispute.pk).update(credited_by=document)

    migrate_rows("disputes", "fill_credit_links")

    assert list(CreditLink.objects.values_list("amount_cents", "dispute__credited_cents")) == [(500, 500)] * 2
    assert wrongly_credited() == [wrong]
    check_old_links(analyst.provider)
    assert CreditLink.objects.get(is_checked=False).dispute == wrong
    assert "Dispute 2 is linked to a document that does not pay it" in signed_in(analyst).get("/p/cascade/admin/").text
    assert "but it has nothing for this dispute" in signed_in(analyst).get(page_of(wrong)).text


def test_another_resources_fall_does_not_credit_the_one_that_is_disputed(provider, alder, analyst, approver):
    put_simple_month(provider)
    make_agreement(provider, "ALDER", "ALDER-MILL")
    put_schedule(provider, "ALDER-MILL", 100)
    put_meter(provider, "ALDER-MILL", 100, {50: 104})
    invoice = close_month(analyst, approver)["ALDER"]
    dispute = uphold(analyst, dispute_of(alder, invoice, hours=[hour_of(invoice)]))
    correct_alder(provider, 129)
    put_meter(provider, "ALDER-MILL", at={50: 100})

    credit = close_month(analyst, approver)["ALDER"]

    assert (credit.total_cents, [offer.left_cents for offer in list_offers(dispute)]) == (-210_00, [50_00])
