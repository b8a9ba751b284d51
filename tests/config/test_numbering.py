import pytest
from django.core.management import call_command

from billing.audit.queries.verifying.checks import verify_records
from config.recovery.numbering import raise_invoice_number
from customers.errors import NotAllowed, Refused
from customers.models import Activity
from tests.billing.invoices.steps import close_month
from tests.factories import JUNE, put_simple_month


@pytest.fixture
def june(provider, analyst, approver):
    put_simple_month(provider)
    return close_month(analyst, approver)


def test_numbers_sent_since_a_backup_are_skipped_and_the_gap_is_explained(june, provider, analyst, approver):
    call_command("raise_invoice_number", "cascade", "40", reason="Restored from Monday's backup")
    put_simple_month(provider, JUNE.plus(1))
    july = close_month(analyst, approver, JUNE.plus(1))

    assert [invoice.number for invoice in july.values()] == ["INV-000040", "INV-000041", "INV-000042"]
    entry = Activity.objects.get(action="provider.raise_number").content
    assert (entry["summary"], entry["reason"]) == (
        "Raised the next invoice number from 4 to 40",
        "Restored from Monday's backup",
    )
    faults = []
    verify_records(analyst, on_fault=faults.append)
    assert faults == []


@pytest.mark.parametrize(
    ("number", "reason", "said"),
    [(4, "Restored", "already 4"), (-1, "Restored", "already 4"), (10**30, "Restored", "up to"), (9, " ", "reason")],
)
def test_the_number_only_rises_and_for_a_reason(june, administrator, number, reason, said):
    with pytest.raises(Refused, match=said):
        raise_invoice_number(administrator, number, reason=reason)


def test_an_analyst_cannot_raise_it(analyst):
    with pytest.raises(NotAllowed):
        raise_invoice_number(analyst, 40, reason="Restored")
