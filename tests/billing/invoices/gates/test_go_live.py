"""The go-live month never passes a month that was billed, here or elsewhere."""

import pytest

from billing.invoices.actions.holds import hold_invoice
from billing.invoices.actions.issuing import issue_run
from billing.invoices.actions.moving_in.elsewhere import record_billed_elsewhere
from billing.invoices.actions.moving_in.totals import save_totals
from billing.invoices.models import Invoice, SpreadsheetTotal
from billing.invoices.queries.reckonings import run_totals
from billing.settlement.actions.openings import set_opening_balance
from customers.errors import Refused
from customers.models import Customer, Provider
from tests.billing.invoices.gates.test_turns import APRIL, HOME, JULY, MAY, go_live, one_provider  # noqa: F401
from tests.billing.invoices.steps import approved, change_provider, close_month
from tests.billing.settlement.steps import settle
from tests.factories import JUNE, make_agreement, make_customer, put_simple_month
from tests.tariffs.pages import errors, submit

pytestmark = pytest.mark.usefixtures("unprinted")
GUIDE = f"{HOME}moving-in/"
TO_DO = "May 2025 was billed elsewhere, but is not before the go-live month"


@pytest.fixture
def choose(go_live):  # noqa: F811
    return go_live


@pytest.fixture(params=["recorded", "typed"])
def may(request, provider, analyst, choose):
    """Billed elsewhere, with go-live in June. Gives the words of a refusal."""
    choose(JUNE)
    put_simple_month(provider, MAY)
    if request.param == "typed":
        save_totals(analyst, {(MAY, make_customer("ALDER").pk): 1300_00})
        return "May 2025 has totals that you billed elsewhere, so choose a later month."
    run = settle(analyst, MAY)
    record_billed_elsewhere(analyst, run, run_totals(run))
    return "May 2025 is recorded as billed elsewhere, so choose a later month."


def stored_month():
    return Provider.objects.get().go_live_month


def test_no_way_in_moves_it_back_over_a_month_billed_elsewhere(may, administrator, signed_in, choose):
    client = signed_in(administrator)
    for month in (MAY, APRIL, None):
        with pytest.raises(Refused, match=may):
            choose(month)
        assert may in errors(submit(client.get(f"{HOME}settings/"), {"go_live_month": month or ""}))["go_live_month"]
    assert may in errors(submit(client.get(f"{GUIDE}go-live/"), {"go_live_month": MAY}))["go_live_month"]
    assert stored_month() == JUNE

    for month in (JULY, JUNE):
        choose(month)
        assert stored_month() == month


@pytest.mark.parametrize("caught_at", [APRIL, None])
def test_a_caught_provider_sees_its_months_again_and_can_put_go_live_right(
    may, provider, analyst, administrator, signed_in, choose, caught_at
):
    change_provider(analyst, go_live_month=caught_at)
    client = signed_in(administrator)

    guide = client.get(GUIDE)
    assert MAY in [own.month for own, _, _ in guide.context["months"]]
    assert "Choose a go-live month after it" in guide.text and TO_DO in client.get(HOME).text
    assert client.get(f"{GUIDE}2025-05/").context["comparison"].rows[0][1].billed_cents in (1300_00, 1330_00)

    choose(JUNE)

    assert "Choose a go-live month after" not in client.get(GUIDE).text and TO_DO not in client.get(HOME).text


@pytest.mark.parametrize("may", ["recorded"], indirect=True)
def test_a_cleared_go_live_can_be_chosen_again_after_documents_went_out(may, provider, analyst, approver, choose):
    change_provider(analyst, go_live_month=None)
    put_simple_month(provider)
    close_month(analyst, approver)

    choose(JUNE)

    with pytest.raises(Refused, match="locked"):
        choose(JULY)


@pytest.mark.parametrize("may", ["typed"], indirect=True)
def test_totals_that_were_never_billed_can_be_cleared_wherever_go_live_is(may, analyst, signed_in, choose):
    change_provider(analyst, go_live_month=MAY)
    page, field = signed_in(analyst).get(f"{GUIDE}2025-05/"), f"billed_{make_customer('ALDER').pk}"
    assert "May 2025 is not before the go-live month" in submit(page, {field: "1"}).text
    assert SpreadsheetTotal.objects.get().amount_cents == 1300_00

    assert submit(page, {"clear": ""}).status_code == 200
    choose(APRIL)

    assert (SpreadsheetTotal.objects.exists(), stored_month()) == (False, APRIL)


def test_a_page_opened_before_go_live_moved_takes_no_totals(provider, analyst, choose):
    choose(JUNE)
    Provider.objects.update(go_live_month=MAY)

    with pytest.raises(Refused, match="May 2025 is not before the go-live month"):
        save_totals(analyst, {(MAY, make_customer("ALDER").pk): 1})


def test_it_does_not_move_back_under_an_opening_balance(provider, analyst, choose):
    choose(JUNE)
    held = make_agreement(provider, "DOGWOOD", "DOGWOOD-GEN", "bpa-gi-2002")
    account = {"customer": held.customer, "resource": held.resource, "peak_class": "on_peak", "month": JUNE}
    set_opening_balance(analyst, **account, kwh=500)

    with pytest.raises(Refused, match="opening balance of 1 energy account for June 2025 already holds the months"):
        choose(MAY)
    set_opening_balance(analyst, **account, kwh=0)
    choose(MAY)

    assert stored_month() == MAY


def test_it_does_not_move_forward_over_an_issued_month_even_with_every_document_held(
    provider, analyst, approver, choose
):
    choose(JUNE)
    put_simple_month(provider)
    run = approved(analyst, approver)
    for customer in Customer.objects.all():
        hold_invoice(analyst, run, customer, reason="In doubt")
    issue_run(analyst, run)

    with pytest.raises(Refused, match="June 2025 was issued from Deadband"):
        choose(JULY)

    assert (Invoice.objects.count(), stored_month()) == (0, JUNE)
