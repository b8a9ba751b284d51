import random
import time
from collections import Counter
from datetime import date, timedelta

import pytest
from django.db import IntegrityError, transaction

from billing.audit.actions.accounts import save_accounts
from billing.audit.actions.books import close_books, reopen_books
from billing.audit.queries.accounts import PURPOSES, Account
from billing.audit.queries.books.closing import plan_closing, plan_reopening
from billing.audit.queries.books.journal import Journal
from billing.disputes.models import Dispute, EscrowEntry
from billing.invoices.models import Invoice
from billing.periods.models import ClosedEntry, ClosedMonth, Reopening
from billing.periods.queries import closed_through, posts_later
from billing.receivables.actions.reversing import reverse_entry
from billing.receivables.actions.write_offs import approve_write_off, request_write_off
from billing.receivables.models import OpeningReceivable, Payment
from billing.receivables.queries.accruals import work_out_interest
from billing.receivables.queries.balances import customer_balances, invoice_key
from customers.errors import NotAllowed, Refused
from customers.models import Activity, Customer
from tests.billing.audit.books.steps import AUGUST, JULY, OCTOBER, RECEIVABLE, SEPTEMBER, UNBILLED, dates_of, net
from tests.billing.audit.steps import content, exported, faults, rows, tamper, undone
from tests.billing.invoices.steps import close_month, correct_alder, put_rates
from tests.billing.receivables.steps import bill, noon, pay
from tests.factories import JUNE, make_customer, put_simple_month

REASON = "A receipt was missed"


def files(actor, first, last, customers):
    return [
        content(actor, exported(actor, "journal", first, last, customer=customer, extension=extension))
        for customer in (None, *customers)
        for extension in ("csv", "xlsx")
    ]


def test_a_closed_journal_is_byte_identical_whatever_happens_later(books, provider, administrator, analyst, approver):
    alder = make_customer("ALDER")
    close_books(approver, JUNE)
    close_books(approver, AUGUST)
    before = files(analyst, "2025-01", AUGUST, [alder])
    assert b"accrual-2025-06-1-reversed" in before[0]

    time.sleep(1)  # a workbook must not hold the time at which it was made
    pay(analyst, alder, 1_100, "2025-08-20")
    reverse_entry(analyst, Payment.objects.get(amount_cents=50_000), reason="Bounced", reversed_date=date(2025, 8, 12))
    correct_alder(provider, 140)
    close_month(analyst, approver, now=noon("2025-08-25"))
    correct_alder(provider, 135)
    close_month(analyst, approver, now=noon("2025-09-25"))
    request = request_write_off(analyst, alder, 200, reason="Small", now=noon("2025-08-29"))
    approve_write_off(approver, request, now=noon("2025-08-29"))
    OpeningReceivable.objects.create(customer=alder, amount_cents=5, entry_date="2025-02-01", due_date="2025-02-21")
    EscrowEntry.objects.create(dispute=Dispute.objects.get(), kind="return", amount_cents=-9, entry_date="2025-08-03")
    save_accounts(administrator, {name: Account(f"N-{name}", f"New {name}") for name in PURPOSES}, split="tariff")
    Customer.objects.filter(pk=alder.pk).update(code="ASPEN", name="Aspen Mills")
    assert files(analyst, "2025-01", AUGUST, [alder]) == before

    september = files(analyst, SEPTEMBER, SEPTEMBER, [alder])
    late = {row["description"] for row in rows(analyst, "journal", SEPTEMBER) if "dated" in row["description"]}
    assert late >= {
        "Payment received (dated 2025-08-20)",
        "Payment reversed (dated 2025-08-12)",
        "Resettlement invoice (dated 2025-08-25)",
        "Write-off (dated 2025-08-29)",
        "Opening receivable (dated 2025-02-01)",
        "Dispute 1: returned to the customer (dated 2025-08-03)",
    }
    close_books(approver, SEPTEMBER, runs={JUNE: None})
    assert files(analyst, SEPTEMBER, SEPTEMBER, [alder]) == september
    assert files(analyst, "2025-01", AUGUST, [alder]) == before
    assert rows(analyst, "journal", OCTOBER) == []


def test_closing_with_nothing_to_accrue_leaves_the_journal_as_it_was(books, analyst, approver):
    before = files(analyst, "2025-01", "2025-12", [make_customer("BIRCH")])
    close_books(approver, SEPTEMBER, runs={JUNE: None})
    assert files(analyst, "2025-01", "2025-12", [make_customer("BIRCH")]) == before
    assert list(ClosedMonth.standing().values_list("month", flat=True)) == JUNE.plus(-1).through(SEPTEMBER)


def test_a_late_entry_posts_once_in_the_first_open_month_and_keeps_its_date(provider, analyst, approver):
    alder = make_customer()
    key = invoice_key(bill(analyst, alder, 133_000))
    put_rates()
    close_books(approver, AUGUST)
    assert work_out_interest([key], date(2025, 9, 30))[key].accrued_cents == 1_257  # 46 days at 7.5%
    late = pay(analyst, alder, 133_000, "2025-08-10")
    assert not any(own.accrued_cents for own in work_out_interest([key], date(2025, 9, 30)).values())
    assert (dates_of(analyst, late), customer_balances(as_of=date(2025, 8, 10))[alder.pk]) == (["2025-09-01"], 0)
    close_books(approver, OCTOBER)
    later = pay(analyst, alder, 5, "2025-08-11")
    assert (dates_of(analyst, late), dates_of(analyst, later)) == (["2025-09-01"], ["2025-11-01"])
    assert [entry.amount_cents for entry in Journal().posted_after(AUGUST)] == [-133_000, -5]

    moves = [(move.entry.source_id, str(move.to_date)) for move in plan_reopening(SEPTEMBER).moved]
    assert moves == [(later.pk, "2025-09-01")]
    reopen_books(approver, SEPTEMBER, reason=REASON)
    assert dates_of(analyst, late) == dates_of(analyst, later) == ["2025-09-01"]
    reopen_books(approver, AUGUST, reason=REASON)
    close_books(approver, OCTOBER)
    assert (dates_of(analyst, late), dates_of(analyst, later)) == (["2025-08-10"], ["2025-08-11"])
    assert faults(analyst) == []


def test_the_notice_says_when_an_entry_posts(provider, approver):
    assert posts_later(date(2025, 8, 31)) is None
    close_books(approver, AUGUST)
    assert posts_later(date(2025, 9, 1)) is None
    assert "Aug 31, 2025 keeps its date" in posts_later(date(2025, 8, 31), date(2025, 9, 1))
    assert posts_later(date(2025, 8, 31), date(2025, 7, 1)).endswith("and post to the journal on Sep 1, 2025.")


def test_only_an_approver_closes_and_only_a_month_that_has_ended_and_is_open(provider, administrator, approver):
    with pytest.raises(NotAllowed):
        close_books(administrator, JUNE)
    late_on_the_last_day = noon("2025-06-30") + timedelta(hours=10)  # 1 July in UTC
    with pytest.raises(Refused, match="June 2025 is not over yet"):
        close_books(approver, JUNE, now=late_on_the_last_day)
    close_books(approver, JUNE, now=late_on_the_last_day + timedelta(hours=1))
    for month in (JUNE, JUNE.plus(-1)):
        with pytest.raises(Refused, match="already closed through June 2025"):
            close_books(approver, month)
    with pytest.raises(IntegrityError), transaction.atomic():
        ClosedMonth.objects.update(digest="")


def test_closing_refuses_what_was_not_shown(books, provider, administrator, analyst, approver):
    changes = [
        lambda: pay(analyst, make_customer(), 1, "2025-07-31"),
        lambda: save_accounts(administrator, {"energy": Account("4101", "Energy")}),
        lambda: close_books(approver, JUNE),
        lambda: correct_alder(provider, 125),
    ]
    for change in changes:
        shown = plan_closing(provider, JULY, {}).digest
        change()
        with pytest.raises(Refused, match="has changed since you opened"):
            close_books(approver, JULY, shown=shown)
    shown = plan_closing(provider, JULY, {}).digest
    pay(analyst, make_customer(), 1, "2025-08-01")
    assert close_books(approver, JULY, shown=shown)


def test_an_entry_made_between_the_plan_and_the_lock_is_closed_too(provider, analyst, approver, monkeypatch):
    paid = []

    def plan_then_pay(*arguments, **options):
        plan = plan_closing(*arguments, **options)
        paid.extend([] if paid else [pay(analyst, make_customer(), 700)])
        return plan

    monkeypatch.setattr("billing.audit.actions.books.plan_closing", plan_then_pay)
    close_books(approver, AUGUST)
    assert dates_of(analyst, paid[0]) == ["2025-08-10"]


def test_reopening_needs_an_approver_a_reason_and_the_months_that_were_shown(books, analyst, approver):
    close_books(approver, JUNE)
    shown = plan_reopening(JUNE).digest
    close_books(approver, JULY)
    with pytest.raises(NotAllowed):
        reopen_books(analyst, JUNE, reason=REASON)
    for month, options, words in (
        (JUNE, {"reason": " "}, "Say why"),
        (AUGUST, {"reason": REASON}, "August 2025 are not closed"),
        (JUNE, {"reason": REASON, "shown": shown}, "has changed"),
    ):
        with pytest.raises(Refused, match=words):
            reopen_books(approver, month, **options)
    reopen_books(approver, JUNE, reason=REASON)
    entry = Activity.objects.first()
    assert (entry.summary, entry.reason) == ("Reopened the books of June 2025 to July 2025", REASON)
    assert closed_through() == "2025-05"
    assert UNBILLED not in {row["account"] for row in rows(analyst, "journal", "2025-01", "2025-12")}


@pytest.mark.parametrize("seed", range(3))
def test_in_any_order_each_record_posts_once_and_the_receivable_ties(seed, provider, analyst, approver):
    chance, months = random.Random(seed), JUNE.through(OCTOBER)
    put_simple_month(provider)
    close_month(analyst, approver, now=noon("2025-07-05"))
    customers, closed = list(Customer.objects.all()), {}
    for step in range(40):
        month, customer, roll = chance.choice(months), chance.choice(customers), chance.random()
        day = str(month.first_date + timedelta(chance.choice([0, 14, 29])))
        if roll < 0.4:
            pay(analyst, customer, 100 + step, day)
        elif roll < 0.6:
            bill(analyst, customer, 900 + step, day)
        elif roll < 0.65:
            correct_alder(provider, 131 + step)
            close_month(analyst, approver, now=noon(date(2025, 8, 1) + timedelta(2 * step)))
        elif not Journal().is_closed(month):
            closed |= {own.month: Journal().entries(own.month) for own in close_books(approver, month)}
        elif roll < 0.85:
            for own in reopen_books(approver, month, reason=REASON):
                del closed[own.month]

        journal = Journal()
        assert {month: journal.entries(month) for month in closed} == closed
        posted = {month: journal.entries(month) for month in JUNE.through(OCTOBER.plus(1))}
        everything = [entry for own in posted.values() for entry in own]
        assert len({entry.name for entry in everything}) == len(everything)
        records = [entry for entry in everything if "accrual" not in entry.source]
        assert len(records) == Invoice.objects.count() + Payment.objects.count()
        for month in months:
            receivable = Counter()
            later = journal.posted_after(month) if journal.is_closed(month) else []
            for entry in (*(one for each in JUNE.through(month) for one in posted[each]), *later):
                receivable[entry.customer_id] += sum(
                    c for account, _, c in entry.postings if account.code == RECEIVABLE
                )
            assert receivable == Counter(customer_balances(as_of=month.last_date))
    assert UNBILLED not in net(rows(analyst, "journal", "2025-01", "2025-12"))
    assert faults(analyst) == []


def test_verify_finds_each_change_to_closed_books(books, approver, auditor):
    close_books(approver, JUNE)
    close_books(approver, SEPTEMBER)
    reopen_books(approver, SEPTEMBER, reason=REASON)
    assert faults(auditor) == []
    entries = ClosedEntry.objects.all()
    for table, changes, words in (
        (entries, {"customer_code": "ELM"}, "May 2025 do not match the digest"),
        (entries.filter(source="payment"), {}, "August 2025 do not match the digest"),
        (entries.filter(source="accrual"), {"amount_cents": 1}, "accrue $0.01 for ALDER from June 2025, run 2"),
        (entries.filter(source="accrual_reversal"), {}, "July 2025 do not reverse just what"),
        (entries.filter(source="document"), {"source_id": books["BIRCH"].pk}, "2 times"),
        (ClosedMonth.objects.all(), {"digest": "0"}, "not as the log recorded"),
        (ClosedMonth.objects.all(), {"accrued": [{}]}, "do not match the digest"),
        (Reopening.objects.all(), {}, "September 2025 and the log disagree about their reopening"),
        (EscrowEntry.objects.all(), {"entry_date": "2025-09-09"}, "posts has changed"),
        (OpeningReceivable.objects.all(), {}, "posts is gone"),
    ):
        with undone():
            tamper(table, **changes)
            assert any(words in fault for fault in faults(auditor)), words
