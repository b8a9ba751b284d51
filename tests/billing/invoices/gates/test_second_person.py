"""Whoever had a hand in a run's amounts, however indirectly, does not approve it."""

import pytest

from billing.api.actions.tokens import add_service_account, create_token
from billing.invoices.actions.approving import approve_run
from billing.invoices.actions.moving_in.elsewhere import correct_billed_elsewhere, record_billed_elsewhere
from billing.invoices.queries.deciders import why_not_decider
from billing.invoices.queries.reckonings import run_totals
from billing.settlement.actions.adjustments import save_adjustment
from billing.settlement.models import Adjustment, Run
from customers.access.actors import Actor
from customers.actions.records import delete_record
from customers.errors import Refused
from tests.billing.api.steps import Api
from tests.billing.audit.steps import faults
from tests.billing.invoices.steps import amounts, change_provider, close_month, correct_alder
from tests.billing.settlement.steps import completed, settle
from tests.factories import JUNE, make_customer, make_member, put_simple_month

pytestmark = pytest.mark.usefixtures("unprinted")
JULY = JUNE.plus(1)
TOOK_OUT = "You took an adjustment out of this run's month, so a second person must approve or reject it."


@pytest.fixture
def both(provider, analyst, approver):
    """An approver who may also enter data."""
    actor = Actor.of(make_member(provider, "administrator", "approver"), "admin")
    change_provider(actor, analyst, approver, time_limit_months=240)
    put_simple_month(provider)
    return actor


def adjust(actor, **fields):
    adjustment = Adjustment(kind="audit", month=JUNE, customer=make_customer(), amount_cents=50_000_00, **fields)
    return save_adjustment(actor, adjustment)


def change(actor, adjustment, **fields):
    vars(adjustment).update(fields)
    save_adjustment(actor, adjustment)


def test_the_credit_for_a_deleted_adjustment_needs_a_second_person(both, provider, analyst, approver):
    adjustment = adjust(analyst)
    close_month(analyst, approver)
    delete_record(both, adjustment)
    run = settle(analyst)

    with pytest.raises(Refused, match=TOOK_OUT):
        approve_run(both, run, results_digest=run.results_digest)

    assert amounts(close_month(analyst, approver)) == {"ALDER": -50_000_00}
    correct_alder(provider, 131)
    assert why_not_decider(both, settle(analyst)) is None


def test_so_does_one_that_is_moved_to_another_month(both, analyst, approver):
    adjustment = adjust(analyst)
    close_month(analyst, approver)
    change(both, adjustment, month=JUNE.plus(5))

    assert why_not_decider(both, settle(analyst)) == TOOK_OUT


def test_so_does_an_instalment_that_is_cut_off_and_only_in_its_month(both, provider, analyst):
    change(both, adjust(analyst, instalments=2), instalments=1)
    for month in (JULY, JULY.plus(1)):
        put_simple_month(provider, month)

    assert [why_not_decider(both, settle(analyst, month)) for month in (JULY, JULY.plus(1))] == [TOOK_OUT, None]


def test_so_does_a_colleagues_that_is_deleted_before_it_is_billed(both, analyst):
    delete_record(both, adjust(analyst))

    assert why_not_decider(both, settle(analyst)) == TOOK_OUT


def test_ones_own_slip_counts_only_once_it_has_been_billed(both, analyst, approver):
    delete_record(both, adjust(both))
    assert why_not_decider(both, settle(analyst)) is None

    adjustment = adjust(both)
    close_month(analyst, approver)
    delete_record(both, adjustment)

    assert why_not_decider(both, settle(analyst)) == TOOK_OUT
    change_provider(both, second_person_approves=False)
    assert why_not_decider(both, settle(analyst)) is None


def test_whoever_corrects_a_total_billed_elsewhere_does_not_approve_its_difference(both, analyst, approver):
    change_provider(both, analyst, approver, go_live_month=JULY)
    run = settle(analyst)
    record_billed_elsewhere(analyst, run, run_totals(run))
    correct_billed_elsewhere(both, JUNE, make_customer(), amount_cents=50_000_00, reason="As the ledger has it")

    assert "You corrected a total billed elsewhere" in why_not_decider(both, settle(analyst))
    close_month(analyst, approver)
    assert why_not_decider(both, settle(analyst)) is None


def test_a_run_started_with_a_token_is_its_makers(both, administrator):
    account = add_service_account(administrator, name="Scheduler", roles=["analyst"])
    own, others = (create_token(maker, account, name=maker.name)[1] for maker in (both, administrator))

    def start(secret):
        answer = Api(secret).post("runs/", {"month": JUNE, "kind": "month_end"})
        return completed(Run.objects.get(pk=answer.json()["id"]))

    assert "started with an API token that you made" in why_not_decider(both, start(own))
    assert why_not_decider(both, start(others)) is None
    assert faults(administrator) == []


def test_where_the_log_names_no_token_any_that_they_made_for_the_account_counts(both, administrator, approver):
    account = add_service_account(administrator, name="Scheduler", roles=["analyst"])
    before = settle(Actor.of(account, "api"))
    create_token(both, account, name="Nightly")
    after = settle(Actor.of(account, "api"))

    assert [why_not_decider(both, before), why_not_decider(approver, after)] == [None, None]
    assert "API token that you made" in why_not_decider(both, after)


def test_whoever_recorded_a_total_that_differs_does_not_approve_billing_the_difference(both, analyst, approver):
    change_provider(both, analyst, approver, go_live_month=JULY)
    first = settle(analyst)
    record_billed_elsewhere(both, first, {**run_totals(first), make_customer().pk: 51_330_00})

    run = settle(analyst)

    assert why_not_decider(both, run).startswith("You recorded the totals billed elsewhere")
    assert why_not_decider(approver, run) is None
