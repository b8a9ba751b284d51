import pytest

from billing.invoices.actions.holds import hold_invoice, release_hold
from billing.invoices.actions.issuing import issue_run
from billing.invoices.actions.pool.allocating import Recipient, allocate_pool
from billing.invoices.models import Invoice, PoolAllocation
from billing.invoices.queries.pool import list_pool_months
from customers.errors import NotAllowed, Refused
from tests.billing.invoices.steps import approved, close_month
from tests.factories import JUNE, make_customer, put_meter, put_simple_month

pytestmark = pytest.mark.usefixtures("unprinted")
POOL = "/p/cascade/admin/invoices/pool/"


@pytest.fixture
def june(provider, analyst, approver):
    """All three loads have a penalty in hour 34 ($130 + $10 + $10) and in hour 35 ($20 + $10 + $10)."""
    put_simple_month(provider)
    put_meter(provider, "ALDER-LOAD", at={35: 110})
    put_meter(provider, "BIRCH-LOAD", at={34: 160, 35: 160})
    put_meter(provider, "CEDAR-LOAD", at={34: 55, 35: 55})
    close_month(analyst, approver)


def credited():
    return list(Invoice.objects.filter(kind="allocation").order_by("pk").values_list("customer_code", "total_cents"))


def test_undistributed_money_stays_on_the_report_until_it_is_allocated(june, analyst):
    assert list_pool_months() == [(JUNE, 190_00, 0)]

    allocate_pool(analyst, JUNE, make_customer("CEDAR"), reason="As the commission ordered")

    assert list_pool_months()[0].left_cents == 0
    assert credited() == [("CEDAR", -190_00)]
    with pytest.raises(Refused, match="no undistributed pool money left"):
        allocate_pool(analyst, JUNE, Recipient.NOBODY, reason="Again")


def test_it_is_shared_by_energy_to_the_cent(june, analyst):
    allocate_pool(analyst, JUNE, Recipient.POOL, reason="Pro rata")

    assert credited() == [("ALDER", -63_33), ("BIRCH", -95_00), ("CEDAR", -31_67)]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"reason": " "}, "Say why"),
        ({"amount_cents": 190_01}, r"\$190.00 left"),
        ({"amount_cents": 0}, r"from \$0.01"),
        ({"positions": [35], "amount_cents": 41_00}, r"\$40.00 left"),
        ({"positions": [3]}, "at least one hour"),
        ({"seen_left_cents": 1}, "now has"),
    ],
)
def test_a_bad_allocation_is_refused(june, analyst, options, message):
    with pytest.raises(Refused, match=message):
        allocate_pool(analyst, JUNE, Recipient.POOL, **{"reason": "Why", **options})
    assert not PoolAllocation.objects.exists()


def test_a_resettlement_that_distributes_an_hour_reverses_that_hour_alone(provider, june, analyst, approver):
    allocate_pool(analyst, JUNE, make_customer("CEDAR"), reason="Ordered")
    put_meter(provider, "BIRCH-LOAD", at={34: 150})

    close_month(analyst, approver)
    close_month(analyst, approver)

    assert credited() == [("CEDAR", -190_00), ("CEDAR", 150_00)]
    reversal, credit = Invoice.objects.filter(kind="allocation")
    assert reversal.corrects == credit
    assert "Jun 2, 2025 HE11" in reversal.lines.get().description
    assert list_pool_months() == [(JUNE, 40_00, 40_00)]


def test_a_smaller_pool_takes_from_what_is_left_then_from_the_newest_allocation(provider, june, analyst, approver):
    allocate_pool(analyst, JUNE, make_customer("CEDAR"), positions=[34], amount_cents=100_00, reason="First")
    allocate_pool(analyst, JUNE, make_customer("BIRCH"), positions=[34], amount_cents=30_00, reason="Second")
    put_meter(provider, "ALDER-LOAD", at={34: 120})  # the hour's pool falls from $150 to $80

    close_month(analyst, approver)

    assert credited()[2:] == [("BIRCH", 30_00), ("CEDAR", 20_00)]
    assert list_pool_months() == [(JUNE, 120_00, 80_00)]


def test_shares_taken_back_in_steps_end_at_zero_and_a_larger_pool_is_left_to_allocate(
    provider, june, analyst, approver
):
    allocate_pool(analyst, JUNE, Recipient.POOL, reason="Pro rata")
    for at in ({34: "117.777"}, {34: 100}, {35: 100}):
        put_meter(provider, "ALDER-LOAD", at=at)
        close_month(analyst, approver)
    assert [sum(cents for own, cents in credited() if own == code) for code in ("ALDER", "BIRCH", "CEDAR")] == [0, 0, 0]

    put_meter(provider, "ALDER-LOAD", at={34: 130})
    close_month(analyst, approver)

    assert list_pool_months() == [(JUNE, 150_00, 0)]


def test_a_held_customers_reversal_waits_for_its_release(provider, june, analyst, approver):
    allocate_pool(analyst, JUNE, make_customer("CEDAR"), reason="Ordered")
    put_meter(provider, "BIRCH-LOAD", at={34: 150})
    run = approved(analyst, approver)
    hold = hold_invoice(analyst, run, make_customer("CEDAR"), reason="In doubt")
    issue_run(analyst, run)
    assert len(credited()) == 1

    release_hold(analyst, hold)

    assert credited()[1:] == [("CEDAR", 150_00)]


def test_staff_allocate_from_the_report_and_a_double_click_allocates_once(june, analyst, signed_in):
    client = signed_in(analyst)
    assert "$190.00" in client.get(POOL).text
    assert "Jun 2, 2025 HE12: $40.00" in client.get(f"{POOL}2025-06/allocate/").text
    typed = {"to": "customer", "positions": [35], "amount_cents": "15", "reason": "<b>Order", "seen_left_cents": 190_00}

    assert "No customer has the code" in client.post(f"{POOL}2025-06/allocate/", typed | {"customer": "X"}).text
    page = client.post(f"{POOL}2025-06/allocate/", typed | {"customer": "BIRCH"}, follow=True).text
    again = client.post(f"{POOL}2025-06/allocate/", typed | {"customer": "BIRCH"}).text

    assert "&lt;b&gt;Order" in page
    assert "now has $175.00 left" in again
    assert credited() == [("BIRCH", -15_00)]
    assert client.get(f"{POOL}2025-07/").status_code == 404


def test_home_lists_the_money_and_the_issue_page_warns_of_a_reversal(provider, june, analyst, approver, signed_in):
    client = signed_in(analyst)
    assert "$190.00 of the penalty pool is undistributed" in client.get("/p/cascade/admin/").text
    allocate_pool(analyst, JUNE, Recipient.NOBODY, reason="Paid to the commission")
    assert "pool is undistributed" not in client.get("/p/cascade/admin/").text
    put_meter(provider, "BIRCH-LOAD", at={34: 150})
    run = approved(analyst, approver)

    assert "takes back $150.00" in client.get(f"/p/cascade/admin/months/runs/{run.pk}/issue/").text
    issue_run(analyst, run)
    assert (credited(), list_pool_months()) == ([], [(JUNE, 40_00, 40_00)])


def test_an_auditor_reads_the_report_but_cannot_allocate(june, auditor, signed_in):
    assert signed_in(auditor).get(f"{POOL}2025-06/").status_code == 200
    assert signed_in(auditor).get(f"{POOL}2025-06/allocate/").status_code == 403
    with pytest.raises(NotAllowed):
        allocate_pool(auditor, JUNE, Recipient.POOL, reason="Mine")
