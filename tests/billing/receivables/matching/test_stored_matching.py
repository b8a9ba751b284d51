"""What release 0.1.0 stored of matching, and what `verify` finds of it."""

from datetime import date

import pytest

from billing.receivables.actions.credits import apply_credits, instruct, mark_to_pay_out
from billing.receivables.actions.late_interest import charge_late_interest, give_up_interest
from billing.receivables.actions.write_backs import write_back_excess
from billing.receivables.models import Application, InterestCharge, InterestWaiver, Payment, PayOutMark, WriteOff
from billing.receivables.queries.balances import account_items, customer_balance, invoice_key
from billing.receivables.queries.write_offs import excess_written_off
from customers.errors import NotAllowed, Refused
from tests.billing.audit.steps import faults, tamper, undone
from tests.billing.receivables.steps import balance, bill, left, noon, pay, write_off
from tests.stored_rows import migrate_rows

DAY = date(2025, 9, 30)


def stored_as_before(model, customer, cents, *applied):
    """An entry and its applications, with none of what follows them today."""
    entry = model.objects.create(customer=customer, amount_cents=cents, entry_date=DAY)
    Application.objects.bulk_create(instruct(customer.pk, entry.key, invoice_key(to), n, DAY) for to, n in applied)
    return entry


def test_stored_applications_stand_and_only_loose_credit_moves(analyst, alder):
    first, second = bill(analyst, alder, 300, "2025-06-01"), bill(analyst, alder, 300)
    credit = bill(analyst, alder, -100, "2025-06-05")
    stored_as_before(Payment, alder, 550, (second, 250), (first, 300))
    assert (left(first, second, credit), balance(alder)) == ([0, 0, -50], -50)


def test_a_stored_write_off_stands_beside_the_payment_that_closed_its_invoice(analyst, alder):
    invoice = bill(analyst, alder, 300)
    stored_as_before(WriteOff, alder, 100, (invoice, 100))
    credit = bill(analyst, alder, -200, "2025-10-01")
    pay(analyst, alder, 200, "2025-10-02", invoice=invoice)
    assert (left(invoice, credit), balance(alder), excess_written_off()) == ([0, -200], -200, {})


def test_interest_that_a_stored_write_off_waived_stays_waived(analyst, alder, birch, rates):
    closed, still_open = bill(analyst, alder, 1330_00), bill(analyst, birch, 1330_00)
    stored_as_before(Payment, alder, 1327_50, (closed, 1327_50))
    stored_as_before(WriteOff, alder, 2_50, (closed, 2_50))
    stored_as_before(WriteOff, birch, 2_50, (still_open, 2_50))
    migrate_rows("receivables", "keep_waived_interest")
    with pytest.raises(Refused, match="gave up the interest"):
        charge_late_interest(analyst, closed, now=noon(DAY))
    assert charge_late_interest(analyst, still_open, now=noon(DAY)).total_cents == 12_57


def test_a_stored_write_off_of_a_corrected_debt_waits_for_an_approver(analyst, approver, alder, signed_in):
    invoice = bill(analyst, alder, 1330_00)
    bill(analyst, alder, -1330_00, "2025-10-05", corrects=invoice)
    stored_as_before(WriteOff, alder, 1330_00, (invoice, 1330_00))
    later = bill(analyst, alder, 500_00, "2025-11-01")
    pay(analyst, alder, 100_00, "2025-11-02")
    assert (customer_balance(alder), left(later), excess_written_off()) == (-930_00, [400_00], {alder.pk: 1330_00})
    assert faults(analyst) == []
    with pytest.raises(NotAllowed):
        write_back_excess(analyst, alder)

    client, statement = signed_in(approver), f"/p/cascade/admin/receivables/customers/{alder.pk}/"
    assert "Reverse $1,330.00" in client.get(statement).text
    assert "has changed" in client.post(f"{statement}write-back/", {"expected_cents": 1}, follow=True).text
    for words in ("$1,330.00 that was written off is reversed", "Nothing is written off that was not owed"):
        assert words in client.post(f"{statement}write-back/", {"expected_cents": 1330_00}, follow=True).text
    assert (balance(alder), [item.invoice_id for item in account_items()]) == (400_00, [later.pk])


def test_verify_finds_changed_matching(analyst, approver, alder, birch, rates):
    invoice, other, foreign = (bill(analyst, customer, 1330_00) for customer in (alder, alder, birch))
    credit, kept = (invoice_key(bill(analyst, alder, -cents)) for cents in (100_00, 50_00))
    apply_credits(analyst, credit=credit, debit=invoice_key(other))
    mark_to_pay_out(analyst, kept)
    charge_late_interest(analyst, invoice, now=noon("2025-09-15"))
    give_up_interest(approver, other, reason="Goodwill")
    write_off(analyst, approver, alder, 1280_00, "2025-09-20", invoice)
    pay(analyst, alder, 200_00, "2025-09-25", invoice=invoice)
    assert faults(analyst) == []
    directed, named = (Application.objects.filter(credit_kind=kind) for kind in ("invoice", "payment"))
    for rows, changes, words in [
        (directed, {"amount_cents": 1}, "The application of log entry"),
        (directed, {"debit_id": foreign.pk}, "names an item that is not on it"),
        (directed, {"debit_id": kept.id}, "the wrong way round"),
        (named, {"debit_id": other.pk}, "The application of log entry"),
        (named, {}, "does not follow from its corrections and payments"),
        (named, {"amount_cents": 10**9}, "for more than either"),
        (PayOutMark.objects, {"pay_out": False}, "to be paid out) is not as the log recorded it"),
        (InterestWaiver.objects, {}, "Gave up the late interest"),
        (InterestCharge.objects, {"item_id": other.pk}, "is tied to another item"),
        (WriteOff.objects.exclude(adjusts=None), {"amount_cents": -1}, "has changed in: amount_cents"),
    ]:
        with undone():
            tamper(rows.all(), **changes)
            assert words in " ".join(faults(analyst)), (rows.model, changes)
