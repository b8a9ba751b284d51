"""The effect of late interest and of a write-off, and what new documents do to write-offs."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date

from billing.invoices.models import Invoice
from billing.invoices.queries.effects.beneath import find_out_of_date
from billing.invoices.queries.effects.effect import Bill, Effect, GivenUp
from billing.receivables.models import Key, WriteOffRequest
from billing.receivables.queries.accruals import Accrual, open_books
from billing.receivables.queries.balances import Account, AccountItem
from billing.receivables.queries.matching.facts import Face, Fact, Mark
from billing.receivables.queries.matching.reading import family_of, read_facts
from billing.receivables.queries.matching.write_backs import plan_write_backs
from billing.receivables.queries.write_offs import read_written_off
from customers.models import Customer
from customers.values.dates import show_day
from customers.values.units import show_money

UNSAVED_ID = 2**63  # after every stored one


def late_interest_effect(accrual: Accrual, today: date) -> Effect:
    item = accrual.item
    about = f"On {item}, through {show_day(accrual.through_date)}"
    bill = Bill(item.customer_id, Invoice.Kind.LATE_INTEREST, None, accrual.due_cents, about=about)
    beneath = find_out_of_date(_months_of([item]), so=f"the amount of {item} may be wrong")
    also = list(_describe_write_backs([(bill, ("interest", item.key))], today))
    return Effect([bill], out_of_date=beneath, also=also)


def waiver_effect(accrual: Accrual) -> Effect:
    about = "" if accrual.paid_date else "It is still open, and will bear no interest however late it is paid."
    return Effect(given_up=[GivenUp(accrual.item.customer_id, str(accrual.item), 0, _uncharged_cents(accrual), about)])


def pay_out_effect(account: Account, credit: Key, pay_out: bool, today: date) -> Effect:
    """Of keeping a credit to be paid out, or of letting it settle invoices again."""
    mark = Mark(credit, max(today, account.items[credit].item_date), pay_out, account.spare_credits().get(credit, 0))
    after = Account(replace(account.facts, marks=[*account.facts.marks, mark]))
    left = show_money(-after.items[credit].open_cents)
    also = [
        f"From today, {left} is kept to be paid out." if pay_out else f"From today it settles invoices, leaving {left}."
    ]
    for key, item in after.items.items():
        if item.amount_cents > 0 and item.open_cents != (was := account.items[key].open_cents):
            amounts = f"{show_money(item.open_cents)} open instead of {show_money(was)}"
            also.append(f"{item}, due on {show_day(item.due_date)}, will have {amounts}.")
    return Effect(also=also)


class WriteOffPlan:
    """What a write-off would be set against, and the interest that each of those would then have borne."""

    def __init__(self, request: WriteOffRequest, day: date) -> None:
        key = Key("write_off", UNSAVED_ID)
        write_off = Fact(key, -request.amount_cents, [Face(day, "", "", day)], named=request.item)
        self.account = Account(read_facts([request.customer_id])[request.customer_id].adding(write_off), day)
        self.debts: Counter[Key] = Counter()
        for match in self.account.ledger.matches[key]:
            self.debts[match.debit.key] += match.cents
        [book] = open_books([self.account])
        self.accruals = {debt: book.accrue(debt, day) for debt in book.among(self.debts)}

    @property
    def bears_interest(self) -> bool:
        return any(own.can_be_given_up for own in self.accruals.values())

    def effect(self) -> Effect:
        items, also = [self.account.items[key] for key in self.debts], []
        for accrual in self.accruals.values():
            if accrual.can_be_given_up:
                cents = _uncharged_cents(accrual)
                interest = "Late interest" if cents is None else f"{show_money(cents)} of late interest"
                also.append(f"{interest} on {accrual.item} can still be charged, unless it is given up too.")
        return Effect(
            given_up=[GivenUp(item.customer_id, str(item), self.debts[item.key], 0) for item in items],
            out_of_date=find_out_of_date(_months_of(items), so="this debt may be wrong"),
            also=also,
        )


def write_backs_by(bills: Sequence[Bill], today: date) -> Iterator[str]:
    credits = [bill for bill in bills if bill.is_sent and bill.is_invoiced and bill.total_cents < 0]
    return _describe_write_backs([(bill, family_of(bill.kind, bill.month)) for bill in credits], today)


def _describe_write_backs(bills: list[tuple[Bill, object]], today: date) -> Iterator[str]:
    """Each bill comes with its family."""
    if not bills or not (accounts := read_written_off({bill.customer_id for bill, _ in bills})):
        return
    for customer in Customer.objects.filter(pk__in=list(accounts)):
        new = [
            Fact(Key("invoice", UNSAVED_ID + place), bill.total_cents, [Face(today, "", "", today)], family)
            for place, (bill, family) in enumerate(bills)
            if bill.customer_id == customer.pk
        ]
        before = accounts[customer.pk]
        if cents := sum(own.cents for own in plan_write_backs(before.adding(*new), before=before)):
            yield f"{show_money(cents)} that was written off for {customer} is reversed first, out of its credit."


def _uncharged_cents(accrual: Accrual) -> int | None:
    return None if accrual.missing_quarter else max(accrual.due_cents, 0)


def _months_of(items: Iterable[AccountItem]) -> list[str | None]:
    return list(Invoice.objects.filter(pk__in=[item.invoice_id or 0 for item in items]).values_list("month", flat=True))
