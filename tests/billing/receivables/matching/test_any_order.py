"""The same dated facts, entered in shuffled orders, give the same books on every day."""

import random
from datetime import date, timedelta
from graphlib import TopologicalSorter
from typing import NamedTuple

import pytest

from billing.invoices.actions.cancelling import cancel_and_reissue
from billing.invoices.actions.documents.numbering import issue_document
from billing.invoices.queries.documents.items import Item
from billing.receivables.actions.reversing import reverse_entry
from billing.receivables.actions.write_backs import following_write_offs
from billing.receivables.models import InterestCharge, PayOutMark, WriteOff, WriteOffRequest
from billing.receivables.queries.accruals import open_books
from billing.receivables.queries.ageing import build_ageing
from billing.receivables.queries.balances import Account, invoice_key, read_account
from billing.receivables.queries.matching.facts import interest_once_key
from billing.receivables.queries.statements import build_statement
from customers.access.actors import Actor
from tests.billing.invoices.conftest import unprinted  # noqa: F401
from tests.billing.receivables.steps import balance, bill, noon, pay
from tests.factories import make_customer, make_member

START, DAYS, ORDERS = date(2025, 7, 1), 150, 3
DOCUMENTS = ("invoice", "credit", "correction", "interest")
KINDS = (
    *DOCUMENTS,
    "invoice",
    "invoice",
    "payment",
    "payment",
    "payment",
    "payout",
    "reversal",
    "write-off",
    "mark",
    "reissue",
)


class Fact(NamedTuple):
    kind: str
    day: date
    cents: int
    about: int | None  # an earlier fact, which must be entered first


def make_facts(chance):
    """Two documents never share a day, since their numbers would then be a fact that the order of entry changes."""
    facts, free_days = [], chance.sample(range(DAYS), DAYS)

    def pick(*kinds, once=None):
        used = {own.about for own in facts if own.kind == once}
        return chance.choice([n for n, own in enumerate(facts) if own.kind in kinds and n not in used] or [None])

    def day_after(about):
        first = 0 if about is None else (facts[about].day - START).days + 1
        offset = next((own for own in free_days if own >= first), None)
        return None if offset is None else (free_days.remove(offset) or START + timedelta(offset))

    while len(facts) < 24:
        kind, cents = chance.choice(KINDS), chance.choice([100_00, 400_00, chance.randint(1, 1000_00)])
        optional = pick("invoice", "interest") if chance.random() < 0.5 else None
        about = {
            "correction": pick("invoice"),
            "interest": pick("invoice"),
            "reissue": pick("invoice", once="reissue"),
            "payment": optional,
            "write-off": optional,
            "payout": pick("credit", "correction") if optional else None,
            "reversal": pick("payment", "write-off", "payout", once="reversal"),
            "mark": pick("credit", once="mark"),
        }.get(kind)
        if about is None and kind in ("correction", "interest", "reissue", "reversal", "mark"):
            continue
        if kind in ("payment", "payout"):  # on any day, and often on that of something else
            day = chance.choice([START + timedelta(chance.randrange(DAYS)), *(own.day for own in facts[-1:])])
        else:
            day = day_after(about)
        if day:
            facts.append(Fact(kind, day, cents, about))
    return facts


def shuffled(facts, chance):
    order = TopologicalSorter({n: [] if own.about is None else [own.about] for n, own in enumerate(facts)})
    order.prepare()
    ready = []
    while ready := ready + list(order.get_ready()):
        yield (number := ready.pop(chance.randrange(len(ready))))
        order.done(number)


def enter(actor, customer, number, fact, about):
    """Interest and write-offs go in as the facts that they are, since their pages work their amounts out from what is
    already known. Returns the record."""
    day, cents, key = fact.day, fact.cents, about and (getattr(about, "key", None) or invoice_key(about))
    match fact.kind:
        case "invoice" | "credit" | "correction":
            return bill(actor, customer, cents if fact.kind == "invoice" else -cents, day, corrects=about)
        case "interest":
            lines, once_key = [Item("late_interest", "Interest", cents // 50 + 1)], interest_once_key(key, number)
            document = issue_document(actor, customer, "late_interest", lines, once_key=once_key, now=noon(day))
            InterestCharge.objects.create(invoice=document, item_kind=key.kind, item_id=key.id, through_date=day)
            return document
        case "payment" | "payout":
            cents *= 1 if fact.kind == "payment" else -1
            return pay(actor, customer, cents, str(day), invoice=about, reference=f"ACH {number}")
        case "reversal":
            return reverse_entry(actor, about, reason="Mistake", reversed_date=day)
        case "reissue":
            return cancel_and_reissue(actor, about, reason="Address", now=noon(day))
    named = {"customer": customer, "item_kind": key.kind if key else "", "item_id": key and key.id}
    with following_write_offs(actor, [customer.pk]):
        if fact.kind == "mark":
            return PayOutMark.objects.create(**named, marked_date=day, pay_out=True, kept_cents=cents)
        asked = WriteOffRequest.objects.create(**named, amount_cents=cents, reason="Lost", requested_at=noon(day))
        return WriteOff.objects.create(customer=customer, amount_cents=cents, entry_date=day, request=asked)


def read_books(customer, facts, records):
    """For every day, with each item named by its fact."""
    names = {getattr(own, "key", None) or invoice_key(own): n for n, own in records.items() if facts[n].kind != "mark"}
    whole, books = read_account(customer.pk), {}
    [book] = open_books([whole])
    for day in (START + timedelta(offset) for offset in range(DAYS + 30)):
        items = [own for own in Account(whole.facts, day).items.values() if own.open_cents]
        assert all(0 < own.open_cents * own.amount_cents <= own.amount_cents**2 for own in items), day
        free = [own for own in items if own.open_cents < 0 and not own.pay_out]
        assert not (free and any(own.open_cents > 0 for own in items)), day
        assert not any(own.key.kind == "write_off" for own in items), day
        interest = {names[key]: book.accrue(key, day).accrued_cents for key in book.among(names)}
        books[day] = [{names[own.key]: own.open_cents for own in items}, interest]
        if day.toordinal() % 10 == 0 or day in {own.day for own in facts}:
            statement, ageing = build_statement(customer, end_date=day), build_ageing(day, [customer.pk]).total
            assert statement.closing_cents == ageing.balance_cents == sum(own.open_cents for own in items), day
            lines = [(own.line_date, own.title, own.amount_cents, own.balance_cents) for own in statement.lines]
            books[day] += [lines, statement.overdue_cents, ageing.figures]
    return books


@pytest.mark.slow
@pytest.mark.usefixtures("unprinted", "rates")
@pytest.mark.parametrize("seed", range(12))
def test_the_order_of_entry_changes_nothing(seed, provider):
    chance, actor, books = random.Random(seed), Actor.of(make_member(provider, "analyst", "approver"), "admin"), []
    facts = make_facts(chance)
    for order in range(ORDERS):
        customer, records = make_customer(f"ORDER-{order}"), {}
        for number in shuffled(facts, chance):
            records[number] = enter(actor, customer, number, facts[number], records.get(facts[number].about))
        balance(customer)
        books.append(read_books(customer, facts, records))
    for day, first in books[0].items():
        assert [own[day] for own in books[1:]] == [first] * (ORDERS - 1), day
