import pytest

from billing.invoices.models import Decision, Hold, Invoice
from tests.billing.invoices.steps import approved, change_provider, close_month, correct_alder, is_flagged, noon
from tests.billing.settlement.steps import settle
from tests.factories import JUNE, make_customer, put_simple_month

pytestmark = pytest.mark.usefixtures("june")


def issued():
    return dict(Invoice.objects.order_by("sequence").values_list("customer_code", "total_cents"))


def test_approving_twice_approves_once(screens, analyst, approver):
    run, desk = settle(analyst), screens(approver)
    form = desk.hidden("approve", run.pk)
    for _ in range(2):
        assert "June 2025 is approved and ready to issue" in desk.send("approve", run.pk, **form)
    assert Decision.objects.count() == 1


def test_approving_from_a_stale_page_is_refused_and_keeps_the_comment(screens, provider, analyst, approver):
    run, desk = settle(analyst), screens(approver)
    form = desk.hidden("approve", run.pk)
    correct_alder(provider, 120)
    page = desk.send("approve", run.pk, comment="Checked against the log", **form)
    assert "Its inputs have changed" in page
    assert "Checked against the log" in page
    assert not Decision.objects.exists()


def test_a_rejection_needs_a_comment(screens, analyst, approver):
    run = settle(analyst)
    assert "This field is required" in screens(approver).send("reject", run.pk, comment=" ")
    assert "rejected it on" in screens(approver).send("reject", run.pk, comment="The directive is missing.")
    assert "rejected this run: The directive is missing." in screens(analyst).send("issue", run.pk)
    assert issued() == {}


def test_only_the_right_roles_act(screens, analyst, approver, auditor):
    run, alder = settle(analyst), make_customer()
    refused = [(analyst, "approve", run.pk), (analyst, "reject", run.pk), (auditor, "hold", run.pk, alder.pk)]
    refused += [(approver, name, JUNE) for name in ("settle", "what_if", "month_to_date")]
    refused += [(auditor, name, run.pk) for name in ("issue", "not_rebilled", "release")]
    for actor, *route in refused:
        desk = screens(actor)
        assert desk.client.post(desk.path(*route)).status_code == 403


def test_the_confirmation_lists_what_then_goes_out_once(screens, analyst, approver):
    run, desk = approved(analyst, approver), screens(analyst)
    page = desk.read("issue", run.pk)
    assert "3 documents will go out for June 2025" in page
    assert "Alder Electric ALDER Invoice ap@alder.example $1,330.00" in page
    assert "Birch Electric BIRCH Credit statement ap@birch.example −$97.50" in page
    assert issued() == {}
    form, other_tab = desk.hidden("issue", run.pk), desk.hidden("issue", run.pk)
    for _click in range(2):
        assert "3 documents, INV-000001 to INV-000003" in desk.send("issue", run.pk, **form)
    assert "Nothing was sent twice" in desk.send("issue", run.pk, **other_tab)
    assert (issued(), Invoice.objects.count()) == ({"ALDER": 133000, "BIRCH": -9750, "CEDAR": -3250}, 3)


def test_a_confirmation_that_is_out_of_date_issues_nothing(screens, analyst, approver):
    run, desk = approved(analyst, approver), screens(analyst)
    form = desk.hidden("issue", run.pk)
    screens(approver).send("hold", run.pk, make_customer().pk, reason="Meter test")
    assert "What this would do has changed" in desk.send("issue", run.pk, **form)
    assert issued() == {}


def test_one_invoice_is_held_while_the_rest_go_out_and_then_released(screens, analyst, approver):
    run, desk = approved(analyst, approver), screens(analyst)
    assert "2 documents will go out" in desk.send("hold", run.pk, make_customer().pk, reason="Meter test")
    assert "Alder Electric is held: “Meter test”" in desk.send("issue", run.pk, **desk.hidden("issue", run.pk))
    assert list(issued()) == ["BIRCH", "CEDAR"]
    hold = Hold.objects.get()
    assert "ALDER Invoice ap@alder.example $1,330.00" in desk.read("release", hold.pk)
    assert "Invoice INV-000003 is issued" in desk.send("release", hold.pk)
    assert "already been released" in desk.send("release", hold.pk)
    assert Invoice.objects.count() == 3


def test_a_correction_can_be_left_unbilled_until_the_next_one(screens, provider, analyst, approver):
    close_month(analyst, approver)
    correct_alder(provider, 129)
    run, desk = settle(analyst), screens(analyst)
    assert "This field is required" in desk.send("not_rebilled", run.pk)
    page = desk.send("not_rebilled", run.pk, reason="Too small to matter.")
    assert "June 2025 is issued" in page
    assert "did not rebill it: “Too small to matter.”" in page
    assert not is_flagged(analyst.provider)
    correct_alder(provider, 100)
    assert "June 2025 was corrected after issue" in desk.read("month", JUNE)
    assert is_flagged(analyst.provider)


def test_a_correction_that_is_undone_leaves_nothing_to_do(screens, provider, analyst, approver):
    close_month(analyst, approver)
    correct_alder(provider, 129)
    settle(analyst)
    correct_alder(provider, 130)
    assert "June 2025 is issued" in screens(analyst).read("month", JUNE)


def test_past_the_time_limit_the_approver_gives_a_reason(screens, provider, analyst, approver):
    change_provider(analyst, approver, time_limit_months=1)
    close_month(analyst, approver, now=noon("2025-07-05"))
    correct_alder(provider, 100)
    run, desk = settle(analyst), screens(approver)
    form = desk.hidden("approve", run.pk)
    assert "so approving it takes a reason" in desk.send("approve", run.pk, **form)
    assert not run.decisions.exists()
    page = desk.send("approve", run.pk, late_reason="Order 12-345", **form)
    assert "Past the time limit, because: “Order 12-345”" in page


def test_small_differences_are_shown_riding_and_then_on_the_next_invoice(screens, provider, analyst, approver):
    provider.small_difference_cents = 5000
    provider.save()
    close_month(analyst, approver)
    correct_alder(provider, 100)
    run, desk = approved(analyst, approver), screens(analyst)
    assert "CEDAR On the next monthly invoice – −$32.50 $0.00 $32.50" in desk.read("issue", run.pk)
    assert "2 documents" in desk.send("issue", run.pk, **desk.hidden("issue", run.pk))
    put_simple_month(provider, JUNE.plus(1))
    run = approved(analyst, approver, JUNE.plus(1))
    assert "ap@cedar.example $0.00 with $32.50 from earlier months" in desk.read("issue", run.pk)
    desk.send("issue", run.pk, **desk.hidden("issue", run.pk))
    assert issued()["CEDAR"] == 0
