"""The late interest on an item, worked out afresh from its due date, less what has been charged for it."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from datetime import date
from functools import partial
from itertools import accumulate, pairwise
from typing import Any

from billing.invoices.models import Invoice
from billing.receivables.models import InterestCharge, InterestWaiver, Key, OpeningReceivable
from billing.receivables.queries.balances import Account, AccountItem, find_accounts, read_accounts
from billing.receivables.queries.matching.facts import Fact
from customers.values.dates import show_day
from tariffs.interest import MissingRate, Stretch, accrue_interest
from tariffs.models import InterestRate

INTEREST_BEARING: dict[str, Any] = {"invoice": Invoice, "opening": OpeningReceivable}


@dataclass
class Accrual:
    item: AccountItem
    due_date: date  # interest runs from the day after
    through_date: date
    paid_date: date | None  # when the last of what was owed was paid
    charged: list[AccountItem]  # the interest documents already issued for it
    corrected_cents: int = 0  # taken back by corrections, and so never owed
    stretches: list[Stretch] = field(default_factory=list)
    fault: str = ""  # why nothing can be charged
    missing_quarter: str = ""
    waiver: InterestWaiver | None = None

    @property
    def owed_cents(self) -> int:
        return self.item.amount_cents - self.corrected_cents

    @property
    def accrued_cents(self) -> int:
        return sum(stretch.interest_cents for stretch in self.stretches)

    @property
    def due_cents(self) -> int:
        """Negative when too much was charged, such as before a back-dated payment was recorded."""
        return 0 if self.fault else self.accrued_cents - sum(document.amount_cents for document in self.charged)

    @property
    def can_be_given_up(self) -> bool:
        return self.due_cents > 0 or bool(self.missing_quarter)


def work_out_interest(keys: Collection[Key], through_date: date) -> dict[Key, Accrual]:
    """For those of the keys that can bear interest, in a fixed number of queries."""
    return {key: own.accrue(key, through_date) for own in open_books(find_accounts(keys)) for key in own.among(keys)}


def list_accruals(today: date, *, paid_since: date) -> list[Accrual]:
    """What is overdue, was paid late since a date, or was charged wrongly, if there is something to do about it."""
    accruals = []
    for book in open_books(read_accounts()):
        for key in book.among(book.account.items):
            paid_date, due_date = book.paid_date(key), book.account.items[key].due_date
            if key in book.charges or (due_date < (paid_date or today) and paid_since <= (paid_date or date.max)):
                accruals.append(book.accrue(key, today))
    accruals = [own for own in accruals if own.due_cents or own.missing_quarter]
    return sorted(accruals, key=lambda own: (-abs(own.due_cents), own.item.key))


def list_overcharged(today: date, customer_ids: Collection[int] | None = None) -> list[Accrual]:
    """Interest that was charged and, by what is now known, was not owed."""
    charged = set(InterestCharge.objects.values_list("invoice__customer", flat=True))
    if not (charged := charged if customer_ids is None else charged.intersection(customer_ids)):
        return []
    accruals = [book.accrue(key, today) for book in open_books(read_accounts(charged)) for key in book.charges]
    return [own for own in accruals if own.due_cents < 0]


def open_books(accounts: list[Account]) -> list["InterestBook"]:
    rates, waivers = InterestRate.by_quarter(), {own.item: own for own in InterestWaiver.standing()}
    return [InterestBook(account, rates, waivers) for account in accounts]


class InterestBook:
    def __init__(self, account: Account, rates: dict[str, int], waivers: dict[Key, InterestWaiver]) -> None:
        self.account, self.rates, self.waivers = account, rates, waivers
        self.facts = {own.key: own for own in account.facts.standing(account.as_of)}
        self.corrected_cents: Counter[Key] = Counter()
        for change in account.ledger.never_owed:
            self.corrected_cents[change.key] += change.cents
        charges: dict[Key, list[Fact]] = defaultdict(list)
        for fact in self.facts.values():
            if fact.interest_on:
                charges[fact.interest_on].append(fact)
        self.charges = dict(charges)

    def among(self, keys: Collection[Key]) -> list[Key]:
        return [key for key, item in self.account.items.items() if item.bears_interest and key in keys]

    def paid_date(self, key: Key) -> date | None:
        if key not in self.facts:
            return self.account.items[key].item_date  # a reversed opening receivable was never owed
        day, cents = list(self._owed(self.facts[key]))[-1]
        return None if cents else day

    def accrue(self, key: Key, through_date: date) -> Accrual:
        item, charges, paid_date = self.account.items[key], self.charges.get(key, []), self.paid_date(key)
        end = min(through_date, paid_date or date.max)
        if charges and key in self.waivers:  # only what was charged can still be put right
            end = min(end, charges[-1].through_date or end)
        charged = [self.account.items[own.key] for own in charges]
        accrual = Accrual(item, item.due_date, end, paid_date, charged, self.corrected_cents[key])
        if key not in self.facts:
            return accrual
        if source := self.facts[key].interest_on:
            # Until its source is paid, this interest compounds in the source's own working.
            accrual.due_date = max(item.due_date, self.paid_date(source) or end)
        try:
            accrual.stretches = list(self._stretches(self.facts[key], accrual.due_date, end))
        except MissingRate as missing:
            accrual.fault, accrual.missing_quarter = missing.message, missing.quarter
        if charges and end != paid_date and end < (last := charges[-1].through_date or end):
            accrual.fault = f"Interest on {item} has already been charged through {show_day(last)}."
        elif key in self.waivers and accrual.due_cents >= 0:
            accrual.waiver, accrual.missing_quarter = self.waivers[key], ""
            accrual.fault = f"An approver gave up the interest on {item}, so it bears no more."
        elif source and accrual.due_cents > 0 and (first := self.accrue(source, date.max)).due_cents < 0:
            accrual.fault = f"Too much interest was charged on {first.item}. Credit that first."
        return accrual

    def _owed(self, fact: Fact) -> Iterator[tuple[date, int]]:
        """What was unpaid at the end of each day of change, less what a later correction takes back."""
        ledger = self.account.ledger
        changes: Counter[date] = Counter({fact.day: fact.amount_cents - self.corrected_cents[fact.key]})
        for day, credit, cents in ledger.steps[fact.key]:
            # What is reversed of a write-off counts as never written off.
            changes[credit.day if credit.is_write_off else day] -= cents
        for key, day, cents in ledger.never_owed:
            changes[day] += cents * (key == fact.key)
        days, before = sorted(day for day in changes if day >= fact.day), None
        for day, cents in zip(days, accumulate(changes[day] for day in days), strict=True):
            if before != (before := max(cents, 0)):
                yield day, before

    def _stretches(self, fact: Fact, due_date: date, end: date) -> Iterator[Stretch]:
        """An item can be settled and then open again, as when its credit is paid out. Each spell is worked alone."""
        spell: list[tuple[date, int]] = []
        for day, cents in [*self._owed(fact), (date.max, 0)]:
            if spell or cents:
                spell.append((day, cents))
            if spell and not cents:
                yield from self._work_spell(fact, spell, due_date, min(day, end))
                spell = []

    def _work_spell(self, fact: Fact, spell: list[tuple[date, int]], due_date: date, end: date) -> list[Stretch]:
        first, principal_cents = spell[0]
        paid = [(day, before - after) for (_, before), (day, after) in pairwise(spell)]
        work = partial(accrue_interest, principal_cents, due_date=max(due_date, first), rates=self.rates, payments=paid)
        on_interest = sorted(
            (day, cents)
            for charge in self.charges.get(fact.key, [])
            for day, credit, cents in self.account.ledger.steps[charge.key]
            if credit.family != charge.family and first < day <= end
        )
        # Paying its interest documents counts only as far as interest had accrued. The rest comes back as a credit.
        counted_cents = 0
        for (day, _), total_cents in zip(on_interest, accumulate(cents for _, cents in on_interest), strict=True):
            cents = min(total_cents, sum(stretch.interest_cents for stretch in work(through_date=day)))
            paid.append((day, cents - counted_cents))
            counted_cents = cents
        return work(through_date=end)
