import pytest

from billing.console.queries.months.status import Stage, look_at, read_statuses
from billing.invoices.actions.issuing import issue_run
from billing.settlement.actions.adjustments import save_adjustment
from billing.settlement.models import Adjustment
from customers.errors import Refused
from tests.billing.invoices.steps import approved, close_month, is_flagged
from tests.billing.settlement.changes.steps import change, type_meter
from tests.billing.settlement.steps import settle
from tests.factories import JUNE, make_customer

TOLD = "Meter ALDER-LOAD: Jun 2, 2025 HE11 went from 130.000 MWh to 101.000 MWh, by Administrator on"


@pytest.fixture
def audit(june, analyst):
    fields = {"kind": "audit", "month": JUNE, "amount_cents": -500, "note": "CT ratoi"}
    return save_adjustment(analyst, Adjustment(customer=make_customer("CEDAR"), **fields))


def stage(provider):
    [status] = read_statuses(provider, [JUNE])
    look_at(provider, status)
    return status.stage


@pytest.mark.parametrize("is_issued", [False, True])
def test_every_page_that_calls_a_run_out_of_date_says_why(screens, june, administrator, analyst, approver, is_issued):
    run = approved(analyst, approver)
    if is_issued:
        issue_run(analyst, run)
    type_meter(administrator, "ALDER-LOAD", 34, 101)
    for page in (("home",), ("month", JUNE), ("run", run.pk)):
        assert TOLD in screens(analyst).read(*page)


def test_a_refusal_to_issue_says_what_changed(june, administrator, analyst, approver):
    run = approved(analyst, approver)
    type_meter(administrator, "ALDER-LOAD", 34, 101)
    with pytest.raises(Refused, match=TOLD):
        issue_run(analyst, run)


def test_new_wording_keeps_a_month_ready_to_issue_and_the_review_says_so(screens, audit, provider, analyst, approver):
    run = approved(analyst, approver)
    assert "moves no money" not in screens(analyst).read("run", run.pk)
    change(analyst, audit, note="CT ratio")
    assert stage(provider) == Stage.APPROVED
    page = screens(analyst).read("run", run.pk)
    assert "Approved and ready to issue" in page
    assert "its documents will read as things stood then" in page


def test_new_wording_flags_no_issued_month_even_if_it_is_settled_again_unseen(audit, provider, analyst, approver):
    close_month(analyst, approver)
    change(analyst, audit, note="CT ratio")
    settle(analyst)
    assert not is_flagged(provider)
    assert stage(provider) == Stage.ISSUED
