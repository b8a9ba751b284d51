"""An approval fixes each customer's amount and postings, and a rejection stops the figures."""

import pytest

from billing.invoices.actions.approving import approve_run, mark_not_rebilled, reject_run
from billing.invoices.actions.holds import hold_invoice
from billing.invoices.actions.issuing import issue_run, why_not_ready
from billing.invoices.actions.moving_in.elsewhere import correct_billed_elsewhere, record_billed_elsewhere
from billing.invoices.models import Decision
from billing.invoices.queries.approvals import digest_asked
from billing.invoices.queries.effects.issues import IssuePlan, issue_effect
from billing.invoices.queries.reckonings import run_totals
from customers.access.actors import Actor
from customers.errors import Refused
from tests.billing.console.steps import Screens
from tests.billing.invoices.steps import amounts, approved, change_provider, close_month, correct_alder, noon, put_rates
from tests.billing.settlement.steps import settle
from tests.factories import JUNE, make_customer, make_member, put_simple_month

pytestmark = pytest.mark.usefixtures("unprinted")
JULY = JUNE.plus(1)


@pytest.fixture
def mistyped(provider, analyst, approver):
    """June's resettlement, after ALDER's $1,330 was recorded as $133."""
    change_provider(analyst, approver, go_live_month=JULY, time_limit_months=240)
    put_simple_month(provider)
    run = settle(analyst)
    record_billed_elsewhere(analyst, run, {**run_totals(run), make_customer().pk: 133_00})
    return settle(analyst)


def approve(actor, run, **options):
    return approve_run(actor, run, results_digest=run.results_digest, **options)


def test_an_approval_lapses_when_the_amount_to_bill_moves(mistyped, analyst, approver, signed_in):
    approve(approver, mistyped)
    correct_billed_elsewhere(analyst, JUNE, make_customer(), amount_cents=1300_00, reason="Mistyped")

    with pytest.raises(Refused, match="has changed since it was approved"):
        issue_run(analyst, mistyped)
    assert "awaits approval" in Screens(signed_in(approver), approver).read("month", JUNE)
    approve(approver, mistyped)
    assert [own.total_cents for own in issue_run(analyst, mistyped)] == [30_00]


def test_an_approval_is_refused_from_a_page_that_showed_another_amount(mistyped, analyst, approver):
    shown = digest_asked(IssuePlan(mistyped))
    correct_billed_elsewhere(analyst, JUNE, make_customer(), amount_cents=13_00, reason="Mistyped")

    with pytest.raises(Refused, match="has changed since you opened"):
        approve(approver, mistyped, shown=shown)
    assert not Decision.objects.exists()


def test_an_approval_stored_without_amounts_stands_until_a_total_is_corrected(mistyped, analyst, approver):
    stored = {"results_digest": mistyped.results_digest, "decided_by": approver.user, "decided_at": noon("2026-01-05")}
    Decision.objects.create(run=mistyped, approved=True, **stored)
    assert why_not_ready(mistyped) is None

    correct_billed_elsewhere(analyst, JUNE, make_customer(), amount_cents=13_00, reason="Mistyped")

    assert "needs approving again" in why_not_ready(mistyped)


def test_interest_runs_on_and_a_hold_only_defers(provider, analyst, approver):
    change_provider(analyst, approver, interest_on_resettlements=True)
    put_rates()
    put_simple_month(provider)
    close_month(analyst, approver, now=noon("2025-07-05"))
    correct_alder(provider, 101)
    run = approved(analyst, approver, now=noon("2025-08-01"))
    hold_invoice(analyst, run, make_customer("BIRCH"), reason="In doubt")

    alder, cedar = issue_run(analyst, run, now=noon("2025-08-24"))

    # 30 days from 25 July at 7.5%: $7.95 on $1,290.00, and $0.20 on $32.50.
    assert (alder.total_cents, cedar.total_cents) == (-1297_95, 32_70)


def test_interest_that_the_approver_was_not_shown_needs_approving(june, provider, analyst, approver):
    correct_alder(provider, 101)
    run = approved(analyst, approver)
    change_provider(analyst, approver, interest_on_resettlements=True)
    run.refresh_from_db()

    assert "needs approving again" in why_not_ready(run)


def test_a_small_difference_that_goes_out_meanwhile_leaves_the_approval(june, provider, analyst, approver):
    change_provider(analyst, approver, small_difference_cents=20_00)
    correct_alder(provider, 120)
    close_month(analyst, approver)
    correct_alder(provider, 101)
    run = approved(analyst, approver)
    put_simple_month(provider, JULY)
    assert amounts(close_month(analyst, approver, JULY))["CEDAR"] == -32_50 + 17_50

    assert why_not_ready(run) is None


def test_a_rejection_stops_its_figures_in_every_run(provider, analyst, approver):
    put_simple_month(provider)
    first, second = approved(analyst, approver), settle(analyst)
    reject_run(approver, second, comment="The meter is wrong")

    for run in (first, second, settle(analyst)):
        with pytest.raises(Refused, match="The meter is wrong"):
            issue_run(analyst, run)


def test_another_approver_overrules_a_rejection_only_with_an_answer(provider, analyst, approver):
    put_simple_month(provider)
    run, other = settle(analyst), Actor.of(make_member(provider, "approver", email="b@cascade.example"), "admin")
    shown = digest_asked(IssuePlan(run))
    reject_run(approver, run, comment="The meter is wrong")

    with pytest.raises(Refused, match="has changed since you opened"):
        approve(other, run, shown=shown, comment="Fine")
    with pytest.raises(Refused, match="Say why these figures are right"):
        approve(other, run)
    approve(other, run, comment="Confirmed on site")
    assert len(issue_run(analyst, run)) == 3


def test_a_rejection_stays_in_view_until_corrected_figures_are_approved(provider, analyst, approver, signed_in):
    desk = Screens(signed_in(approver), approver)
    put_simple_month(provider)
    reject_run(approver, settle(analyst), comment="The meter is wrong")
    correct_alder(provider, 101)
    assert "The meter is wrong" in desk.read("month", JUNE)
    run = settle(analyst)

    for page in (desk.read("home"), desk.read("month", JUNE), desk.read("run", run.pk), desk.read("approve", run.pk)):
        assert "The meter is wrong" in page
    approve(approver, run)
    assert "The meter is wrong" not in desk.read("month", JUNE) + desk.read("run", run.pk)


def test_a_double_click_approves_once_even_when_it_answers_a_rejection(provider, analyst, approver):
    put_simple_month(provider)
    reject_run(approver, run := settle(analyst), comment="Wait")
    shown = digest_asked(IssuePlan(run))

    assert approve(approver, run, shown=shown) == approve(approver, run, shown=shown)


def test_figures_that_another_run_has_issued_cannot_be_rejected(provider, analyst, approver):
    put_simple_month(provider)
    first, second = approved(analyst, approver), settle(analyst)
    issue_run(analyst, first, shown=issue_effect(first).digest)

    with pytest.raises(Refused, match="Run 1 has been issued meanwhile"):
        reject_run(approver, second, comment="Too late")


def test_a_colleagues_rejection_is_answered_in_words_even_after_a_small_change(provider, analyst, approver):
    put_simple_month(provider)
    reject_run(approver, settle(analyst), comment="The meter is wrong")
    correct_alder(provider, "130.001")
    run, other = settle(analyst), Actor.of(make_member(provider, "approver", email="b@cascade.example"), "admin")

    with pytest.raises(Refused, match="Say why these figures are right"):
        approve(other, run, shown=digest_asked(IssuePlan(run)))


def test_choosing_not_to_rebill_stops_an_earlier_approval(june, provider, analyst, approver):
    correct_alder(provider, 101)
    run = approved(analyst, approver)
    mark_not_rebilled(analyst, run, reason="Counsel says no")

    with pytest.raises(Refused, match="Counsel says no"):
        issue_run(analyst, run)
    approve(approver, run)
    assert issue_run(analyst, run)[0].total_cents == -1290_00


def test_choosing_not_to_rebill_leaves_a_rejection_in_view(provider, analyst, approver, signed_in):
    put_simple_month(provider)
    hold = hold_invoice(analyst, first := approved(analyst, approver), make_customer(), reason="In doubt")
    issue_run(analyst, first)
    correct_alder(provider, 101)
    reject_run(approver, run := settle(analyst), comment="The credit must be larger")
    mark_not_rebilled(analyst, run, reason="Too small")
    desk = Screens(signed_in(analyst), analyst)

    for page in (desk.read("month", JUNE), desk.read("run", run.pk), desk.read("release", hold.pk)):
        assert "The credit must be larger" in page
