"""A total recorded as billed elsewhere is put right by a new row. ALDER's June settles at $1,330.00."""

import pytest

from billing.invoices.actions.issuing import send_difference
from billing.invoices.actions.moving_in.elsewhere import correct_billed_elsewhere, record_billed_elsewhere
from billing.invoices.models import BilledElsewhere, ElsewhereCorrection, Invoice
from billing.invoices.queries.pending import list_pending
from billing.invoices.queries.reckonings import billed_cents
from customers.errors import NotAllowed, Refused
from customers.models import Activity
from tests.billing.audit.steps import faults, tamper
from tests.billing.invoices.steps import (
    amounts,
    change_provider,
    close_month,
    correct_alder,
    find_disagreements,
    is_flagged,
    noon,
    put_rates,
)
from tests.billing.settlement.steps import settle
from tests.factories import JUNE, make_customer, put_simple_month
from tests.filling import OpenPage

pytestmark = pytest.mark.usefixtures("unprinted")
PAGE = "/p/cascade/admin/moving-in/2025-06/"


@pytest.fixture
def mistyped(provider, analyst, approver):
    change_provider(analyst, approver, go_live_month=JUNE.plus(1), time_limit_months=240)
    put_simple_month(provider)
    typed = {"ALDER": 133_00, "BIRCH": -97_50, "CEDAR": -32_50}
    record_billed_elsewhere(analyst, settle(analyst), {make_customer(code).pk: cents for code, cents in typed.items()})


def correct(actor, cents, code="ALDER", month=JUNE, reason="A digit was dropped", **options):
    correction = correct_billed_elsewhere(
        actor, month, make_customer(code), amount_cents=cents, reason=reason, **options
    )
    assert find_disagreements() == []
    return correction


def lines(invoice):
    return list(invoice.lines.values_list("previous_cents", "amount_cents"))


def test_a_corrected_total_leaves_nothing_to_bill(mistyped, provider, analyst, approver):
    correct(analyst, 1330_00)

    assert billed_cents(JUNE)[make_customer().pk] == 1330_00
    assert BilledElsewhere.objects.get(customer__code="ALDER").amount_cents == 133_00
    logged = Activity.objects.get(action="spreadsheettotal.correct")
    assert (logged.reason, logged.content["before"]) == ("A digit was dropped", {"billed_cents": 133_00})
    assert close_month(analyst, approver) == {}
    put_simple_month(provider, JUNE.plus(1))
    assert not close_month(analyst, approver, JUNE.plus(1))["ALDER"].lines.filter(month=JUNE).exists()
    assert (list_pending(), faults(analyst)) == ([], [])


def test_the_newest_correction_stands_and_is_billed_as_one_line(mistyped, analyst, approver):
    correct(analyst, 13300_00)
    correct(analyst, 1300_00)

    assert lines(close_month(analyst, approver)["ALDER"]) == [(1300_00, 30_00)]
    assert faults(analyst) == []


def test_a_total_that_agreed_or_was_left_out_can_be_corrected(mistyped, analyst, approver):
    correct(analyst, 0, "BIRCH")
    correct(analyst, 50_00, "GONE")

    assert amounts(close_month(analyst, approver)) == {"ALDER": 1197_00, "BIRCH": -97_50, "GONE": -50_00}
    assert faults(analyst) == []


def test_a_mistake_that_was_billed_is_credited_by_an_approved_resettlement(
    mistyped, provider, analyst, approver, signed_in
):
    assert amounts(close_month(analyst, approver)) == {"ALDER": 1197_00}

    correct(analyst, 1330_00)

    assert (is_flagged(provider), Invoice.objects.count()) == (True, 1)
    assert "resettled on a total that has been corrected since" in signed_in(analyst).get(PAGE).text
    with pytest.raises(Refused, match="Settle and issue it again"):
        send_difference(analyst, make_customer(), JUNE)
    credit = close_month(analyst, approver)["ALDER"]
    assert lines(credit) == [(1197_00, -1197_00)]
    assert credit.note.endswith("our record of the amount billed at the time was corrected.")
    assert (is_flagged(provider), faults(analyst)) == (False, [])


def test_a_correction_that_is_taken_back_flags_nothing(mistyped, provider, analyst, approver):
    close_month(analyst, approver)
    correct(analyst, 1330_00)
    correct(analyst, 133_00)

    assert not is_flagged(provider)


def test_a_small_difference_waits_with_a_later_correction(mistyped, provider, analyst, approver):
    change_provider(analyst, approver, small_difference_cents=100_00)
    correct(analyst, 1330_00)
    correct_alder(provider, 131)
    assert close_month(analyst, approver) == {}

    correct(analyst, 1000_00)

    assert amounts(close_month(analyst, approver)) == {"ALDER": 330_00 + 50_00}
    assert faults(analyst) == []


def test_interest_runs_on_the_corrected_difference(mistyped, analyst, approver):
    change_provider(analyst, approver, interest_on_resettlements=True)
    put_rates()
    correct(analyst, 330_00)

    invoice = close_month(analyst, approver, now=noon("2025-08-20"))["ALDER"]

    assert "$1,000.00 × 7.50% × 30 / 365 days" in invoice.lines.get(kind="interest").description


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"reason": " "}, "Say why"),
        ({"cents": 133_00}, r"recorded as billed \$133.00 already"),
        ({"cents": 10**18}, "The limit is"),
        ({"previous_cents": 0}, r"recorded as billed \$133.00. Open its row"),
        ({"month": JUNE.plus(-1)}, "May 2025 is not recorded as billed elsewhere"),
    ],
)
def test_a_bad_correction_is_refused(mistyped, analyst, options, message):
    with pytest.raises(Refused, match=message):
        correct(analyst, **{"cents": 1330_00} | options)
    assert not ElsewhereCorrection.objects.exists()


def test_verify_finds_a_correction_that_was_rewritten(mistyped, analyst):
    correct(analyst, 1330_00)
    tamper(ElsewhereCorrection.objects.all(), reason="Nothing to see")

    [fault] = faults(analyst)
    assert "is of a correction, now changed or gone" in fault


def test_a_month_billed_here_has_no_total_to_correct(june, analyst, auditor):
    with pytest.raises(Refused, match="not recorded as billed elsewhere"):
        correct(analyst, 1_00)
    with pytest.raises(NotAllowed):
        correct(auditor, 1_00)


def test_a_correction_does_not_overwrite_another_persons(mistyped, analyst, administrator, signed_in):
    address = f"{PAGE}correct/{make_customer().pk}/"
    first, second = (OpenPage(signed_in(one), address, "amount_cents") for one in (analyst, administrator))
    first.send(amount_cents="1330", reason="From the invoice")

    assert "1330" in second.send(amount_cents="1300", reason="From memory").text.replace(",", "")
    assert ElsewhereCorrection.objects.get().amount_cents == 1330_00


def test_the_pages_add_a_total_and_show_the_corrected_sums(mistyped, analyst, auditor, signed_in):
    client, typed = signed_in(analyst), {"amount_cents": "50", "reason": "<b>Left out</b>"}
    make_customer("GONE")

    assert "Open its row" in client.post(f"{PAGE}correct/", {"customer": "ALDER", **typed}).text
    client.post(f"{PAGE}correct/", {"customer": "GONE", **typed})

    read = signed_in(auditor).get(PAGE).text
    assert ("&lt;b&gt;Left out" in read, "/correct/" in read) == (True, False)
    assert "$53.00" in client.get("/p/cascade/admin/moving-in/").text
