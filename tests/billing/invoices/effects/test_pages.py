"""Each page that moves money shows its effect, and does that or nothing."""

import re

import pytest

from billing.invoices.actions.approving import mark_not_rebilled
from billing.invoices.actions.documents.numbering import issue_document
from billing.invoices.actions.effects import carrying_out
from billing.invoices.actions.holds import hold_invoice, release_hold
from billing.invoices.actions.issuing import issue_run, send_difference
from billing.invoices.actions.pool.allocating import Recipient, allocate_pool
from billing.invoices.actions.refunds.ordering import record_order, resettle_order
from billing.invoices.models import Invoice, PoolAllocation
from billing.invoices.queries.documents.items import Item
from billing.invoices.queries.effects.effect import Effect
from billing.receivables.actions.payments import record_payment
from billing.receivables.actions.write_offs import request_write_off
from billing.receivables.models import WriteOff
from customers.access.tenancy import provider_lock
from customers.errors import Refused
from tariffs.models import InterestRate
from tests.billing.console.steps import Screens, words
from tests.billing.invoices.steps import approved, change_provider, close_month, correct_alder, noon, put_rates
from tests.billing.receivables.steps import bill
from tests.billing.settlement.steps import settle
from tests.factories import (
    JUNE,
    make_agreement,
    make_customer,
    put_meter,
    put_prices,
    put_schedule,
    put_simple_month,
    run_jobs,
)

pytestmark = pytest.mark.usefixtures("unprinted")
CHANGED = "has changed since you opened the page"


@pytest.fixture
def desk(signed_in, approver):
    return Screens(signed_in(approver), approver)


@pytest.fixture
def pooled(provider, analyst, approver):
    """Every load has a penalty in hour 34, so its $150 is undistributed."""
    put_simple_month(provider)
    put_meter(provider, "BIRCH-LOAD", at={34: 160})
    put_meter(provider, "CEDAR-LOAD", at={34: 55})
    close_month(analyst, approver)


@pytest.fixture
def riding(june, provider, analyst, approver):
    """CEDAR's $17.50 for June waits for its next invoice."""
    change_provider(analyst, approver, small_difference_cents=20_00)
    correct_alder(provider, 120)
    close_month(analyst, approver)
    return JUNE, make_customer("CEDAR").pk


@pytest.fixture
def overdue(analyst, monkeypatch):
    """$10,000, 30 days late at 7.5%: $61.64 of interest."""
    put_rates()
    invoice = bill(analyst, make_customer(), 10_000_00)
    monkeypatch.setattr("customers.models.Provider.local_date", lambda provider, now=None: noon("2025-09-14").date())
    return invoice


def test_a_resettlement_that_moves_only_energy_shows_its_postings(provider, analyst, approver, desk):
    make_agreement(provider, "ALDER", "HYDRO", "wapa-cvp-gi", bandwidth_kw=3000)
    put_prices(provider, 40)
    put_prices(provider, 38, index="cost")
    put_schedule(provider, "HYDRO", 100)
    put_meter(provider, "HYDRO", 100, {5: "102.5"})
    close_month(analyst, approver)
    put_meter(provider, "HYDRO", at={5: 101})
    run = settle(analyst)

    for name in ("run", "run_effect", "approve", "issue"):
        page = desk.read(name, run.pk)
        assert "Prior-period correction July 2025 −1.500" in page and "Nobody moves" not in page


def test_a_resettlement_counts_the_documents_that_reverse_an_allocation(pooled, provider, analyst, approver, desk):
    allocate_pool(analyst, JUNE, Recipient.POOL, reason="Pro rata")
    put_meter(provider, "BIRCH-LOAD", at={34: 150})
    run = approved(analyst, approver)

    page = desk.read("issue", run.pk)

    assert "4 documents will go out" in page and "It takes back $150.00" in page
    assert "Birch Electric BIRCH Pool allocation invoice Allocation reversed for Jun 2, 2025 HE11" in page
    assert ": 4 documents" in desk.send("issue", run.pk, **desk.hidden("issue", run.pk))


def test_an_allocation_shows_each_share_before_it_is_made(pooled, desk):
    typed = desk.hidden("invoices:allocate_pool", JUNE) | {"to": "pool", "reason": "Pro rata", "positions": [34]}
    preview = desk.client.post(desk.path("invoices:allocate_pool", JUNE), typed)
    assert "−$75.00" in preview.text and not PoolAllocation.objects.exists()
    typed["shown"] = preview.context["effect"].digest

    assert "Allocate $15.00, with 3 credits" in desk.send("invoices:allocate_pool", JUNE, **typed, amount_cents="15")
    assert not PoolAllocation.objects.exists()
    assert "Allocated $150.00" in desk.send("invoices:allocate_pool", JUNE, **typed)


def test_a_corrected_month_is_resettled_before_its_pool_is_allocated(pooled, provider, analyst, desk):
    put_meter(provider, "BIRCH-LOAD", at={34: 150})

    assert "Resettle June 2025 first" in desk.read("invoices:allocate_pool", JUNE)
    with pytest.raises(Refused, match="Resettle June 2025 first"):
        allocate_pool(analyst, JUNE, Recipient.POOL, reason="Pro rata")


def test_a_difference_is_shown_before_it_is_sent_and_sent_as_shown(riding, provider, analyst, approver, desk):
    assert "CEDAR Resettlement invoice ap@cedar.example −$32.50 −$15.00 $17.50" in desk.read(
        "invoices:send_difference", *riding
    )
    form = desk.hidden("invoices:send_difference", *riding)
    correct_alder(provider, 125)
    with pytest.raises(Refused, match="Resettle June 2025 first"):
        send_difference(analyst, make_customer("CEDAR"), JUNE)
    close_month(analyst, approver)
    count = Invoice.objects.count()

    assert CHANGED in desk.send("invoices:send_difference", *riding, **form)
    assert Invoice.objects.count() == count
    desk.send("invoices:send_difference", *riding, **desk.hidden("invoices:send_difference", *riding))
    assert Invoice.objects.first().total_cents == 12_50


def test_a_monthly_invoice_says_that_a_difference_it_carries_is_out_of_date(riding, provider, analyst, desk):
    correct_alder(provider, 125)
    put_simple_month(provider, JUNE.plus(1))

    page = desk.read("approve", settle(analyst, JUNE.plus(1)).pk)

    assert "with $17.50 from earlier months" in page and "June 2025 has been corrected since it was issued" in page


def test_a_hold_opened_before_the_issue_bills_nothing_unseen(provider, analyst, approver, desk):
    put_simple_month(provider)
    run = approved(analyst, approver)
    hold = hold_invoice(analyst, run, make_customer(), reason="In doubt")
    form = desk.hidden("release", hold.pk)
    issue_run(analyst, run)

    page = desk.send("release", hold.pk, **form)

    assert CHANGED in page and "$1,330.00" in page
    assert not Invoice.objects.filter(customer_code="ALDER").exists()


def test_a_correction_that_is_not_rebilled_is_told_and_stops_no_release(provider, analyst, approver, desk):
    put_simple_month(provider)
    run = approved(analyst, approver)
    hold = hold_invoice(analyst, run, make_customer(), reason="In doubt")
    issue_run(analyst, run)
    correct_alder(provider, "130.001")
    mark_not_rebilled(analyst, settle(analyst), reason="Five cents")

    assert "run 2 was reviewed and not rebilled" in desk.read("release", hold.pk)
    assert release_hold(analyst, hold).total_cents == 1330_00


def test_a_reissue_shows_that_the_due_date_stays_and_what_is_paid(overdue, analyst, desk):
    page, form = desk.read("invoices:reissue", overdue.pk), desk.hidden("invoices:reissue", overdue.pk)
    assert f"Cancellation Cancels {overdue} ap@alder.example −$10,000.00" in page and "Given up" not in page
    assert "The due date stays Aug 15, 2025, so $10,000.00 stays overdue" in page

    record_payment(analyst, overdue.customer, 4000_00, paid_date=overdue.due_date, invoice=overdue)

    page = desk.send("invoices:reissue", overdue.pk, **form, reason="Address")
    assert CHANGED in page and "Paid: $4,000.00. Due: $6,000.00." in page and Invoice.objects.count() == 1


def test_a_new_due_date_first_shows_the_interest_that_it_gives_up(overdue, analyst, desk):
    form = {**desk.hidden("invoices:reissue", overdue.pk), "reason": "Address", "new_due_date": "2025-10-04"}

    def send(**typed):
        response = desk.client.post(desk.path("invoices:reissue", overdue.pk), form | typed, follow=True)
        form.update(re.findall(r'type="hidden" name="(\w+)" value="([^"]*)"', response.text), **typed)
        return words(response)

    page = send()
    assert "Nothing is reissued yet" in page and "moves from Aug 15, 2025 to Oct 4, 2025" in page
    assert "$0.00 $61.64" in page and "reissue it, due on Oct 4, 2025" in page
    assert "The due date stays" in send(new_due_date="")
    assert "moves from Aug 15, 2025 to Oct 5, 2025" in send(new_due_date="2025-10-05")

    record_payment(analyst, overdue.customer, 5000_00, paid_date=overdue.due_date, invoice=overdue)
    page = send()
    assert CHANGED in page and "$0.00 $30.82" in page and Invoice.objects.count() == 1

    assert "Please pay by October 5, 2025" in send()


def test_a_new_due_date_that_is_mistyped_reissues_nothing_and_only_an_approver_is_offered_one(
    overdue, analyst, desk, signed_in
):
    form = {**desk.hidden("invoices:reissue", overdue.pk), "reason": "Address"}
    for typed, fault in [("soon", "valid date"), ("2025-09-13", "cannot be in the past")]:
        assert fault in desk.send("invoices:reissue", overdue.pk, **form, new_due_date=typed)
    assert Invoice.objects.count() == 1

    page = Screens(signed_in(analyst), analyst).read("invoices:reissue", overdue.pk)
    assert "Only an approver can choose a new due date" in page and "New due date" not in page


def test_a_write_off_shows_its_invoices_and_the_interest_that_stays(overdue, analyst, desk):
    asked = request_write_off(analyst, overdue.customer, 10_000_00, reason="Bankrupt")
    page = desk.read("receivables:write_off", asked.pk)
    assert f"{overdue} $10,000.00 $0.00" in page and f"$61.64 of late interest on {overdue} can still be" in page
    form = desk.hidden("receivables:write_off", asked.pk)
    InterestRate.objects.filter(quarter="2025-Q3").update(rate_ppm=150_000)

    assert CHANGED in desk.send("receivables:write_off", asked.pk, **form, decision="approve")
    assert not WriteOff.objects.exists()


def test_a_refund_order_lists_its_documents_and_issues_just_those(june, provider, analyst, desk):
    order = record_order(analyst, reference="ER26-1", first_month=JUNE, last_month=JUNE)
    correct_alder(provider, 101)
    resettle_order(analyst, order)
    run_jobs()
    assert "ALDER Resettlement credit" in desk.read("invoices:approve_refund", order.pk)
    desk.send("invoices:approve_refund", order.pk, **desk.hidden("invoices:approve_refund", order.pk))
    run_jobs()
    desk.send("invoices:issue_refund", order.pk, **desk.hidden("invoices:issue_refund", order.pk))
    hold_invoice(analyst, order.months.get().step_run, make_customer(), reason="Placed before the worker came")

    run_jobs()

    assert CHANGED in desk.read("invoices:refund", order.pk) and Invoice.objects.count() == 3


def test_a_document_that_the_effect_does_not_list_undoes_the_action(provider, analyst):
    customer = make_customer()

    with pytest.raises(RuntimeError, match="not those of the effect"), provider_lock(provider), carrying_out(Effect()):
        issue_document(analyst, customer, "cash_out", [Item("cash_out", "Energy", 1)])

    assert not Invoice.objects.exists()


def test_a_held_customers_pool_credit_is_listed_as_not_yet_billed(pooled, analyst, desk):
    hold_invoice(analyst, settle(analyst), make_customer("BIRCH"), reason="In doubt")
    allocate_pool(analyst, JUNE, Recipient.POOL, reason="Pro rata")

    assert "June 2025, pool allocation Held Its release −$75.00" in desk.read("invoices:pending")
