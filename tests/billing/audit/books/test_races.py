"""Real threads, each on its own connection."""

import pytest

from billing.audit.actions.books import close_books, reopen_books
from billing.audit.queries.books.journal import Journal
from billing.periods.models import ClosedMonth
from billing.receivables.models import Payment
from customers.access.actors import Actor
from tests.billing.audit.books.steps import AUGUST, JULY
from tests.billing.audit.steps import faults
from tests.billing.invoices.test_races import at_once
from tests.billing.receivables.steps import pay
from tests.factories import make_customer, make_member

pytestmark = pytest.mark.django_db(transaction=True)


def test_two_approvers_close_and_reopen_once_while_payments_arrive(provider, analyst, approver):
    other = Actor.of(make_member(provider, "approver", email="second@cascade.example"), "admin")
    alder = make_customer()
    pay(analyst, alder, 1, "2025-07-10")
    closing = [lambda actor=actor: close_books(actor, AUGUST) for actor in (approver, other)]
    paying = [lambda cents=cents: pay(analyst, alder, cents) for cents in (2, 3, 4)]
    assert at_once(provider, *closing, *paying) == 4
    assert list(ClosedMonth.objects.values_list("month", flat=True)) == [JULY, AUGUST]
    posted = [entry.source_id for month in JULY.through(AUGUST.plus(1)) for entry in Journal().entries(month)]
    assert sorted(posted) == sorted(Payment.objects.values_list("pk", flat=True))

    reopening = [lambda actor=actor: reopen_books(actor, AUGUST, reason="Missed") for actor in (approver, other)]
    assert at_once(provider, *reopening) == 1
    at_once(provider, closing[0], lambda: reopen_books(other, JULY, reason="Missed"))
    assert faults(analyst) == []
