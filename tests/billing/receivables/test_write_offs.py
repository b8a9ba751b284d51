import pytest

from billing.receivables.actions.reversing import reverse_entry
from billing.receivables.actions.write_offs import approve_write_off, decline_write_off, request_write_off
from customers.access.actors import Actor
from customers.errors import NotAllowed, Refused
from tests.billing.receivables.steps import balance, bill, left, pay
from tests.factories import make_member


def test_a_write_off_moves_money_only_when_approved_and_only_once(analyst, approver, alder):
    older, invoice = bill(analyst, alder, 50, "2025-06-01"), bill(analyst, alder, 1000)
    asked = request_write_off(analyst, alder, 600, reason="Settled in court", invoice=invoice)
    with pytest.raises(Refused, match="already waiting"):
        request_write_off(analyst, alder, 600, reason="Again", invoice=invoice)
    assert balance(alder) == 1050
    approve_write_off(approver, asked)
    with pytest.raises(Refused, match="already been decided"):
        approve_write_off(approver, asked)
    assert (left(older, invoice), balance(alder)) == ([50, 400], 450)


def test_whoever_asks_cannot_approve_but_may_withdraw(provider, analyst, alder):
    both = Actor.of(make_member(provider, "analyst", "approver"), "admin")
    bill(analyst, alder, 1000)
    asked = request_write_off(both, alder, 1000, reason="Bankrupt")
    with pytest.raises(Refused, match="someone else"):
        approve_write_off(both, asked)
    for act in (approve_write_off, decline_write_off):
        with pytest.raises(NotAllowed):
            act(analyst, asked, comment="No")
    decline_write_off(both, asked, comment="Too soon")
    decline_write_off(analyst, request_write_off(analyst, alder, 1000, reason="Bankrupt"), comment="Mine")
    assert balance(alder) == 1000


def test_no_more_is_written_off_than_is_owed_when_it_is_approved(analyst, approver, alder):
    invoice = bill(analyst, alder, 1000)
    with pytest.raises(Refused, match=r"owes only \$10.00"):
        request_write_off(analyst, alder, 1001, reason="Bankrupt")
    asked = request_write_off(analyst, alder, 1000, reason="Bankrupt", invoice=invoice)
    pay(analyst, alder, 100)
    with pytest.raises(Refused, match=r"Only \$9.00"):
        approve_write_off(approver, asked)
    decline_write_off(approver, asked, comment="Part paid")
    assert balance(alder) == 900


def test_an_approver_reverses_a_write_off_when_the_debt_is_recovered(analyst, approver, alder):
    invoice = bill(analyst, alder, 1000)
    write_off = approve_write_off(approver, request_write_off(analyst, alder, 1000, reason="Bankrupt"))
    with pytest.raises(NotAllowed):
        reverse_entry(analyst, write_off, reason="Recovered")
    reverse_entry(approver, write_off, reason="Recovered")
    assert (left(invoice), balance(alder)) == ([1000], 1000)
