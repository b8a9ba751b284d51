import pytest
from django.utils import timezone

from billing.invoices.actions.cancelling import cancel_and_reissue
from billing.invoices.actions.holds import hold_invoice, release_hold
from billing.invoices.actions.issuing import issue_run
from billing.invoices.actions.moving_in.elsewhere import record_comparison
from billing.invoices.models import SpreadsheetTotal
from billing.invoices.queries.documents.layout import lay_out
from billing.invoices.queries.effects.charges import release_effect
from billing.invoices.queries.moving_in import compare_month
from billing.invoices.queries.printing.pdf import render_pdf
from tests.access.visits import read_text
from tests.billing.disputes.steps import portal_user
from tests.billing.invoices.steps import approved, change_provider, close_month, correct_alder
from tests.billing.portal.steps import PORTAL
from tests.billing.settlement.steps import settle
from tests.factories import JUNE, make_customer, put_simple_month

pytestmark = pytest.mark.usefixtures("unprinted")
OTHERS = "Why June 2025 changed: other customers' penalties changed."
OWN = "Why June 2025 changed: meter ALDER-LOAD (Jun 2, 2025 HE11 went from 130.000 MWh to 101.000 MWh)."


def test_the_pdf_and_the_portal_say_why_and_name_nobody_else(june, provider, analyst, approver, signed_in):
    correct_alder(provider, 101)
    documents = close_month(analyst, approver)
    assert [invoice.note for invoice in june.values()] == ["", "", ""]
    for code, why, others in (("ALDER", OWN, ("birch", "cedar")), ("BIRCH", OTHERS, ("alder", "cedar"))):
        page = signed_in(portal_user(provider, code)).get(f"{PORTAL}invoices/{documents[code].pk}/").text
        for text in (" ".join(read_text(render_pdf(documents[code]).content).split()), page.replace("&#x27;", "'")):
            assert why in text
            assert not any(other in text.lower() for other in others)


def test_a_small_difference_brings_its_reason_to_the_invoice_that_it_rides_on(june, provider, analyst, approver):
    change_provider(analyst, approver, small_difference_cents=5000)
    correct_alder(provider, 101)
    assert "CEDAR" not in close_month(analyst, approver)
    put_simple_month(provider, JUNE.plus(1))
    july = close_month(analyst, approver, JUNE.plus(1))
    assert (july["CEDAR"].note, july["BIRCH"].note) == (OTHERS, "")


def test_a_difference_held_through_two_runs_is_explained_from_what_was_billed(june, provider, analyst, approver):
    correct_alder(provider, 120)
    run = approved(analyst, approver)
    hold = hold_invoice(analyst, run, make_customer("ALDER"), reason="Querying the meter")
    issue_run(analyst, run)
    correct_alder(provider, 101)
    close_month(analyst, approver)
    assert release_hold(analyst, hold).note == OWN


def test_a_month_billed_elsewhere_says_that_the_old_amount_differed(provider, analyst, approver):
    change_provider(analyst, approver, go_live_month=JUNE.plus(1), time_limit_months=240)
    put_simple_month(provider)
    settle(analyst)
    for code, cents in (("ALDER", 130_000), ("BIRCH", -9750), ("CEDAR", -3250)):
        SpreadsheetTotal.objects.create(customer=make_customer(code), month=JUNE, amount_cents=cents)
    record_comparison(analyst, JUNE, digest=compare_month(JUNE).digest)
    correct_alder(provider, 101)
    documents = close_month(analyst, approver)
    assert (
        documents["ALDER"].note == f"{OWN[:-1]}; the amount billed at the time differs from the month as recalculated."
    )
    assert documents["BIRCH"].note == OTHERS


def test_a_reissue_keeps_the_reason_apart_from_its_own(june, provider, analyst, approver):
    correct_alder(provider, 101)
    reissued = cancel_and_reissue(analyst, close_month(analyst, approver)["BIRCH"], reason="Wrong address")
    assert lay_out(reissued).notices[-2:] == [OTHERS, "Reason for the reissue: Wrong address"]


def test_an_action_on_a_corrected_month_names_the_change(provider, analyst, approver):
    put_simple_month(provider)
    run = approved(analyst, approver)
    hold = hold_invoice(analyst, run, make_customer("ALDER"), reason="Querying the meter")
    issue_run(analyst, run)
    correct_alder(provider, 101)
    [beneath] = release_effect(provider, hold, now=timezone.now()).out_of_date
    assert beneath.changes[0].startswith("Meter ALDER-LOAD: Jun 2, 2025 HE11 went from 130.000 MWh to 101.000 MWh")
