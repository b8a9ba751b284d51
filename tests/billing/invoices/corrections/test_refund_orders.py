import csv
import io
import re
from datetime import timedelta

import pytest
from django.db import connection
from django.utils import timezone

from billing.invoices.actions.holds import hold_invoice
from billing.invoices.actions.refunds import advancing, ordering
from billing.invoices.models import Decision, Invoice, RefundOrder
from billing.invoices.queries.refunds.report import build_report
from billing.invoices.queries.refunds.stages import RefundStage, read_stages, runs_at
from billing.invoices.tasks import advance_order
from billing.settlement.models import Run
from customers.access.actors import Actor
from customers.errors import Refused
from customers.models import Member
from customers.platform.jobs import MAX_REQUEUES
from tariffs.actions.versions import adopt_tariff
from tariffs.definitions import check_definition
from tariffs.models import InterestRate, TariffVersion
from tests.billing.invoices.steps import (
    change_provider,
    close_month,
    correct_alder,
    find_disagreements,
    noon,
    put_rates,
)
from tests.customers.background.steps import breaking, outside_folds
from tests.factories import JUNE, make_customer, make_member, put_meter, put_simple_month, run_jobs

pytestmark = pytest.mark.usefixtures("unprinted")
JULY = JUNE.plus(1)
ORDERS = "/p/cascade/admin/invoices/refunds/"
TERMS = {"reference": "ER25-1", "first_month": JUNE, "last_month": JULY}


@pytest.fixture
def billed(provider, analyst, approver):
    change_provider(analyst, approver, time_limit_months=240)
    put_rates()
    for month, day in ((JUNE, "2025-07-26"), (JULY, "2025-08-05")):
        put_simple_month(provider, month)
        close_month(analyst, approver, month, now=noon(day))


@pytest.fixture
def order(billed, analyst, administrator):
    order = ordering.record_order(analyst, **TERMS, with_interest=True)
    supersede(administrator)
    return order


def supersede(administrator):
    """Band 3 short falls from 125% to 115%, so ALDER gets $20.00 a month back from the others' pool credits."""
    old = TariffVersion.objects.get()
    old.content["bands"][2]["short"]["percent"] = "115"
    adopt_tariff(
        administrator,
        check_definition(old.content),
        start_month=JUNE,
        end_month=JULY,
        price_index=old.price_index,
        order_reference="er25-1",
    )


def stages(order):
    return [own.stage for own in read_stages(order)]


def resettle(analyst, order):
    months = ordering.resettle_order(analyst, order)
    run_jobs()
    return months


def approve(approver, order, **options):
    digest = ordering.digest_runs(runs_at(read_stages(order), RefundStage.TO_APPROVE))
    ordering.approve_order(approver, order, digest=digest, **options)
    run_jobs()


def issue(analyst, order):
    ordering.issue_order(analyst, order, digest=ordering.digest_runs(runs_at(read_stages(order), RefundStage.APPROVED)))
    run_jobs()


def submit(client, address, **typed):
    digest = re.search(r'name="digest" value="(\w+)"', client.get(address).text)[1]
    return client.post(address, {"digest": digest, **typed}, follow=True)


def test_staff_take_a_whole_range_from_the_order_to_its_report(billed, administrator, approver, signed_in):
    client = signed_in(administrator)
    page = client.post(f"{ORDERS}add/", TERMS | {"with_interest": "on"}, follow=True).text
    assert "new-version/?version=1&amp;start_month=2025-06&amp;end_month=2025-07&amp;order_reference=ER25-1" in page
    address = f"{ORDERS}{RefundOrder.objects.get().pk}/"
    assert "ER25-1 has 2 months to issue" in client.get("/p/cascade/admin/").text
    assert address in client.get("/p/cascade/admin/months/2025-06/").text
    supersede(administrator)

    assert "0 of 2 months done" in client.post(f"{address}resettle/", follow=True).text
    run_jobs()
    assert "An approver is next" in client.get(address).text
    foreseen = list(csv.DictReader(io.StringIO(client.get(f"{address}report.csv").getvalue().decode("utf-8-sig"))))
    assert (
        "You asked to approve 2 months" in submit(signed_in(approver), f"{address}approve/", comment="As ordered").text
    )
    run_jobs()
    assert "You asked to issue 2 months" in submit(client, f"{address}issue/").text
    run_jobs()

    rows = list(csv.DictReader(io.StringIO(client.get(f"{address}report.csv").getvalue().decode("utf-8-sig"))))
    assert [(row["customer"], row["service_month"], row["difference"]) for row in rows] == [
        (code, month, dollars)
        for code, dollars in (("ALDER", "-20.00"), ("BIRCH", "15.00"), ("CEDAR", "5.00"))
        for month in (JUNE, JULY)
    ]
    for row, before in zip(rows, foreseen, strict=True):
        invoice = Invoice.objects.get(number=row["document"])
        assert row["total"] == before["total"] != row["difference"]
        assert row["total"].replace(".", "") == str(invoice.total_cents)
        assert invoice.issued_by == administrator.user
        why = (
            "tariff pge-4 (version 2 (er25-1) replaces version 1: band 3 short percent went from 125 to 115)"
            if invoice.customer_code == "ALDER"
            else "other customers' penalties changed"
        )
        assert invoice.note == f"Resettled under ER25-1.\nWhy {invoice.month.label} changed: {why}."
    assert set(Decision.objects.filter(comment="As ordered").values_list("decided_by", flat=True)) == {approver.user.pk}
    assert find_disagreements() == []
    assert rows[0]["document"] in client.get(f"{address}report/", {"q": "alder"}).text
    assert client.get(f"{address}report.xlsx").getvalue().startswith(b"PK")
    assert "2 of 2 issued" in client.get(ORDERS).text


def test_an_order_without_interest_bills_the_difference_alone(billed, analyst, approver, administrator):
    order = ordering.record_order(analyst, **TERMS)
    supersede(administrator)
    resettle(analyst, order)
    approve(approver, order)
    issue(analyst, order)

    assert sorted(Invoice.objects.filter(kind="resettlement").values_list("total_cents", flat=True)) == sorted(
        [-2000, 1500, 500] * 2
    )


def test_a_month_issued_from_its_own_page_still_gets_the_orders_interest_but_only_once(
    provider, order, analyst, approver
):
    assert close_month(analyst, approver)["ALDER"].total_cents < -20_00
    assert stages(order) == [RefundStage.ISSUED, RefundStage.NOT_SETTLED]

    correct_alder(provider, 100)

    assert close_month(analyst, approver)["ALDER"].total_cents == -1310_00


def test_a_correction_before_the_tariff_is_superseded_is_not_the_orders(provider, billed, analyst, approver):
    order = ordering.record_order(analyst, **TERMS, with_interest=True)
    correct_alder(provider, 100)

    assert close_month(analyst, approver)["ALDER"].total_cents == -1330_00
    assert stages(order) == [RefundStage.NOT_SETTLED] * 2


def test_whoever_resettled_the_range_cannot_approve_it(provider, order):
    both = Actor.of(make_member(provider, "analyst", "approver"), "admin")
    resettle(both, order)

    with pytest.raises(Refused, match="a second person"):
        approve(both, order)


def test_months_past_the_time_limit_need_the_approvers_reason(order, analyst, approver):
    change_provider(analyst, approver, time_limit_months=1)
    resettle(analyst, order)

    with pytest.raises(Refused, match="June 2025 is past the time limit"):
        approve(approver, order)
    approve(approver, order, late_reason="Ordered")

    assert stages(order) == [RefundStage.APPROVED] * 2


def test_an_approval_is_of_the_runs_that_were_seen(provider, order, analyst, approver):
    resettle(analyst, order)
    seen = ordering.digest_runs(runs_at(read_stages(order), RefundStage.TO_APPROVE))
    correct_alder(provider, 120, JULY)
    assert stages(order) == [RefundStage.TO_APPROVE, RefundStage.STALE]
    assert resettle(analyst, order) == [JULY]

    with pytest.raises(Refused, match="no longer the runs that you saw"):
        ordering.approve_order(approver, order, digest=seen)


def test_a_missing_rate_stops_the_whole_range(order, analyst, approver, signed_in):
    resettle(analyst, order)
    approve(approver, order)
    InterestRate.objects.filter(quarter="2025-Q4").delete()

    with pytest.raises(Refused, match=r"Nothing was issued.*2025-Q4"):
        issue(analyst, order)
    assert "no interest rate for 2025-Q4" in signed_in(analyst).get(f"{ORDERS}{order.pk}/").text
    assert build_report(order, read_stages(order)).total.total_cents is None


def test_a_month_that_cannot_settle_says_why_and_the_rest_go_on(provider, order, analyst):
    put_meter(provider, "BIRCH-LOAD", at={3: None})

    resettle(analyst, order)

    assert stages(order) == [RefundStage.NOT_SETTLED, RefundStage.TO_APPROVE]
    assert "BIRCH-LOAD" in read_stages(order)[0].detail


def test_the_report_says_what_is_held_or_rides(order, analyst, approver):
    change_provider(analyst, approver, small_difference_cents=10_00)
    resettle(analyst, order)
    approve(approver, order)
    hold_invoice(analyst, read_stages(order)[0].run, make_customer("BIRCH"), reason="In doubt")
    issue(analyst, order)

    june = [own for own in build_report(order, read_stages(order)).refunds if own.month == JUNE]

    assert {own.difference_cents: own.status for own in june} == {-2000: "billed", 1500: "held", 500: "riding"}
    assert all(own.interest_cents for own in june)


def test_a_month_is_under_one_open_order_until_that_is_withdrawn(order, analyst):
    assert ordering.record_order(analyst, **TERMS, with_interest=True) == order
    with pytest.raises(Refused, match="June 2025 is still open under ER25-1"):
        ordering.record_order(analyst, **TERMS | {"reference": "ER25-2"})

    ordering.withdraw_order(analyst, order, reason="Stayed on appeal")

    assert stages(order) == [RefundStage.WITHDRAWN] * 2
    assert ordering.record_order(analyst, **TERMS | {"reference": "ER25-2"}).months.count() == 2


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ({"last_month": "2025-05"}, "before the first"),
        ({"first_month": "2025-09", "last_month": "2199-12"}, "No month in"),
    ],
)
def test_a_bad_range_is_refused_on_the_form(billed, analyst, signed_in, typed, message):
    assert message in signed_in(analyst).post(f"{ORDERS}add/", TERMS | typed).text


def test_lost_and_repeated_tasks_settle_each_month_once(provider, order, analyst):
    ordering.resettle_order(analyst, order)
    with pytest.raises(Refused, match="needs resettling"):
        ordering.resettle_order(analyst, order)
    connection.run_on_commit.clear()
    RefundOrder.objects.update(progress_at=timezone.now() - timedelta(days=1))

    advancing.ORDERS.sweep(provider)
    advance_order(provider.pk, order_id=order.pk)
    run_jobs()

    assert (stages(order), Run.objects.count()) == ([RefundStage.TO_APPROVE] * 2, 4)


def test_an_order_that_never_moves_gives_up_and_says_so(provider, order, analyst):
    ordering.resettle_order(analyst, order)
    RefundOrder.objects.update(progress_at=timezone.now() - timedelta(days=1), requeues=MAX_REQUEUES)

    advancing.ORDERS.sweep(provider)

    assert all("no progress" in own.detail for own in read_stages(order))


def test_an_unexpected_error_fails_each_month_at_once_with_its_cause(order, analyst, signed_in, monkeypatch):
    monkeypatch.setattr(advancing, "start_month_end", breaking(KeyError("surprise")))
    ordering.resettle_order(analyst, order)
    run_jobs()

    page = signed_in(analyst).get(f"{ORDERS}{order.pk}/").text

    assert stages(order) == [RefundStage.NOT_SETTLED] * 2
    assert (page.count("It stopped on an unexpected error."), page.count("KeyError")) == (2, 2)
    assert "KeyError" not in outside_folds(page)
    assert "The last step did not go through for June 2025, July 2025." in page


def test_work_asked_for_by_someone_who_has_since_lost_the_right_is_not_done(order, analyst):
    ordering.resettle_order(analyst, order)
    Member.objects.filter(user=analyst.user).update(is_analyst=False, is_auditor=True)

    run_jobs()

    assert all("does not let you" in own.detail for own in read_stages(order))


def test_an_auditor_reads_an_order_but_cannot_act_on_it(order, auditor, signed_in):
    client = signed_in(auditor)

    assert [client.get(f"{ORDERS}{order.pk}/{page}").status_code for page in ("", "report/")] == [200, 200]
    for action in ("resettle", "approve", "issue", "withdraw"):
        assert client.post(f"{ORDERS}{order.pk}/{action}/").status_code == 403
