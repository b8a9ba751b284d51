"""A reissue keeps the due date and the interest, unless an approver gives them up."""

from dataclasses import replace
from datetime import date

import pytest
from django.utils import timezone

from billing.invoices.actions.cancelling import cancel_and_reissue
from billing.invoices.actions.documents.numbering import Document, issue_documents
from billing.invoices.models import Invoice
from billing.invoices.queries.documents.items import read_invoice_items
from billing.invoices.queries.time_limit import first_billing
from billing.receivables.actions.late_interest import charge_late_interest
from billing.receivables.queries.accruals import work_out_interest
from billing.receivables.queries.ageing import build_ageing
from billing.receivables.queries.balances import invoice_key
from customers.errors import NotAllowed, Refused
from customers.models import Activity
from tariffs.models import InterestRate
from tests.billing.audit.steps import faults
from tests.billing.invoices.due.steps import pay, printed
from tests.billing.receivables.steps import bill
from tests.factories import JUNE

SEPTEMBER_30, OCTOBER_20, OCTOBER_30 = date(2025, 9, 30), date(2025, 10, 20), date(2025, 10, 30)


@pytest.fixture
def late(invoice, on):
    """46 days: $1,330 × 7.5% × 46 / 365 = $12.57."""
    on("2025-09-30")
    return invoice


def overdue_and_interest(invoice, day):
    key = invoice_key(invoice)
    return build_ageing(day, [invoice.customer_id]).total.overdue_cents, work_out_interest([key], day)[key].due_cents


def test_a_reissued_invoice_stays_overdue_with_its_interest(late, analyst, auditor):
    again = cancel_and_reissue(analyst, cancel_and_reissue(analyst, late, reason="Address"), reason="Name")

    assert (again.issue_date, again.due_date) == (SEPTEMBER_30, date(2025, 8, 15))
    assert overdue_and_interest(again, SEPTEMBER_30) == (1330_00, 12_57)
    assert charge_late_interest(analyst, again).total_cents == 12_57
    assert faults(auditor) == []


def test_an_invoice_paid_late_keeps_its_interest(late, analyst, on):
    pay(analyst, late, 1330_00)
    on("2025-10-30")
    assert overdue_and_interest(cancel_and_reissue(analyst, late, reason="Address"), OCTOBER_30) == (0, 12_57)


def test_an_approvers_new_due_date_gives_up_the_interest_and_is_logged(late, provider, approver, auditor):
    again = cancel_and_reissue(approver, late, reason="It never arrived", new_due_date=OCTOBER_20)

    assert overdue_and_interest(again, SEPTEMBER_30) == (0, 0)
    assert overdue_and_interest(again, OCTOBER_30) == (1330_00, 2_73)  # ten days
    assert "the due date has moved from August 15, 2025" in printed(again)
    entry = Activity.objects.get(action="invoice.reissue")
    assert entry.summary.endswith("now due on Oct 20, 2025, giving up $12.57 of late interest")
    assert entry.content["before"] == {"due_date": "2025-08-15"}
    assert {"due_date": "2025-10-20", "interest_given_up_cents": 12_57}.items() <= entry.content["after"].items()
    assert first_billing(provider, JUNE) == (date(2025, 7, 26), date(2025, 8, 15))  # which time limits go by
    assert faults(auditor) == []


def test_interest_charged_before_a_new_due_date_is_to_be_credited(late, analyst, approver):
    charge_late_interest(analyst, late)
    again = cancel_and_reissue(approver, late, reason="It never arrived", new_due_date=OCTOBER_20)
    assert charge_late_interest(analyst, again).total_cents == -12_57


def test_with_a_rate_missing_the_log_gives_no_figure(late, approver):
    InterestRate.objects.all().delete()
    cancel_and_reissue(approver, late, reason="It never arrived", new_due_date=OCTOBER_20)
    entry = Activity.objects.get(action="invoice.reissue")
    assert entry.summary.endswith("giving up the late interest")
    assert entry.content["after"]["interest_given_up_cents"] is None


def test_a_new_due_date_needs_an_approver_a_debt_and_a_day_to_come(late, analyst, administrator, approver):
    credit = bill(analyst, late.customer, -1_00)
    count = Invoice.objects.count()
    for actor in (analyst, administrator):
        with pytest.raises(NotAllowed):
            cancel_and_reissue(actor, late, reason="Asked", new_due_date=OCTOBER_20)
    for document, day, fault in [
        (late, date(2025, 8, 15), "later than the present one, Aug 15, 2025"),
        (late, date(2025, 9, 29), "cannot be in the past"),
        (late, date(2026, 10, 1), "at most 365 days"),
        (credit, OCTOBER_30, "asks for no payment"),
    ]:
        with pytest.raises(Refused, match=fault):
            cancel_and_reissue(approver, document, reason="Asked", new_due_date=day)
    assert Invoice.objects.count() == count


def test_what_a_reissue_by_the_first_release_waived_stays_waived(late, analyst, on):
    # That release gave each replacement the provider's payment days afresh.
    items = read_invoice_items(late)
    same = Document(late.customer_id, late.kind, items, late.month, late.run_id)
    cancellation = replace(same, kind="cancellation", items=[item.negated() for item in items], cancels_id=late.pk)
    _, second = issue_documents(analyst, [cancellation, replace(same, replaces_id=late.pk)], now=timezone.now())
    assert (second.due_date, overdue_and_interest(second, SEPTEMBER_30)) == (OCTOBER_20, (0, 0))

    on("2025-10-30")
    third = cancel_and_reissue(analyst, second, reason="Address")
    assert (third.due_date, overdue_and_interest(third, OCTOBER_30)) == (OCTOBER_20, (1330_00, 2_73))
