import random
from contextlib import suppress
from datetime import date, timedelta

import pytest

from billing.invoices.actions.cancelling import cancel_and_reissue
from billing.invoices.models import Invoice
from billing.receivables.actions.credits import apply_credits, take_back_application
from billing.receivables.actions.late_interest import charge_late_interest
from billing.receivables.actions.reversing import reverse_entry
from billing.receivables.actions.write_offs import approve_write_off, request_write_off
from billing.receivables.models import Application, Payment, WriteOff
from billing.receivables.queries.accruals import work_out_interest
from billing.receivables.queries.ageing import build_ageing
from billing.receivables.queries.balances import account_items, invoice_key, overdue_items
from billing.receivables.queries.statements import build_statement
from customers.errors import Refused
from tests.billing.receivables.steps import balance, bill, noon, pay

START = date(2025, 7, 1)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_the_books_agree_after_any_sequence(seed, analyst, approver, alder, rates):
    chance = random.Random(seed)

    def pick(rows):
        if not (rows := list(rows.order_by("pk"))):
            raise Refused("There is none yet.")
        return chance.choice(rows)

    def step(day):
        cents = chance.randint(1, 10**6) * chance.choice([1, 1, 1, -1])
        match chance.randrange(12):
            case 0 | 1 | 2:
                bill(analyst, alder, cents, day)
            case 3:
                pay(analyst, alder, cents // 2, str(day - timedelta(chance.randrange(30))))
            case 4:
                pay(analyst, alder, cents // 2, str(day), invoice=pick(Invoice.objects))
            case 5:
                reverse_entry(analyst, pick(Payment.objects), reason="Returned", reversed_date=day)
            case 6:
                cancel_and_reissue(analyst, pick(Invoice.objects), reason="Address", now=noon(day))
            case 7:
                apply_credits(analyst, alder)
            case 8:
                take_back_application(analyst, pick(Application.objects))
            case 9:
                approve_write_off(approver, request_write_off(analyst, alder, cents, reason="Lost"), now=noon(day))
                reverse_entry(approver, pick(WriteOff.objects), reason="Recovered", reversed_date=day)
            case _:
                key = invoice_key(invoice := pick(Invoice.objects))
                charge_late_interest(analyst, invoice, now=noon(day))
                assert work_out_interest([key], day)[key].due_cents == 0

    for number in range(60):
        with suppress(Refused):
            step(START + timedelta(3 * number))
        assert balance(alder) == build_statement(alder).closing_cents
        today = START + timedelta(3 * number)
        assert overdue_items(today) == [own for own in account_items() if own.bears_interest and own.due_date < today]
    for day in (START + timedelta(days) for days in range(0, 180, 20)):
        assert build_ageing(day).total.balance_cents == build_statement(alder, end_date=day).closing_cents
