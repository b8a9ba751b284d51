"""What customers owe, in all and item by item, in a fixed number of queries. Positive is owed by the customer."""

from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

from django.db.models import Max, Min, Q, QuerySet, Sum

from billing.invoices.models import Invoice
from billing.receivables.models import ENTRY_MODELS as ENTRY_MODELS
from billing.receivables.models import Application, ItemKind, Key, PayOutMark, WriteOff
from billing.receivables.queries.matching.documents import first_invoice_ids as first_invoice_ids
from billing.receivables.queries.matching.documents import invoice_key as invoice_key
from billing.receivables.queries.matching.documents import receivable_documents
from billing.receivables.queries.matching.facts import Fact, Facts
from billing.receivables.queries.matching.ledger import BY_ITSELF, How, Ledger
from billing.receivables.queries.matching.reading import read_facts
from billing.receivables.queries.matching.rules import match_account
from customers.models import Customer
from customers.values.dates import show_day

DOCUMENT_FIELDS = (
    *("provider", "customer", "kind", "billing", "number"),
    *("total_cents", "issue_date", "due_date", "replaces"),
)


@dataclass
class AccountItem:
    """A document or entry, and what is left of it. A reissued invoice shows as its replacement."""

    key: Key
    customer_id: int
    title: str
    reference: str
    item_date: date
    due_date: date
    amount_cents: int
    open_cents: int
    invoice_id: int | None = None
    is_interest: bool = False
    pay_out: bool = False  # a credit that is kept to be paid out

    def __str__(self) -> str:
        if self.invoice_id:
            return self.reference
        return f"{self.title} {self.reference or f'on {show_day(self.item_date)}'}"

    @property
    def bears_interest(self) -> bool:
        return self.amount_cents > 0 and self.key.kind in (ItemKind.INVOICE, ItemKind.OPENING)

    @property
    def applied_cents(self) -> int:
        return self.amount_cents - self.open_cents


class Account:
    """One customer's items on a day, and what settles them."""

    def __init__(self, facts: Facts, as_of: date | None = None) -> None:
        self.facts, self.as_of = facts, as_of or date.max

    @cached_property
    def ledger(self) -> Ledger:
        return match_account(self.facts, self.as_of)

    @cached_property
    def items(self) -> dict[Key, AccountItem]:
        """Open or not, reversed or not."""
        open_cents = Counter(
            {
                key: self.ledger.left_cents[key] * (1 if own.amount_cents > 0 else -1)
                for key, own in self.ledger.open.items()
            }
        )
        # These cancel out, unless release 0.1.0 left a write-off larger than its debt.
        for sign, changes in [(-1, self.ledger.lapses), (1, self.facts.written_back)]:
            for key, day, cents in changes:
                open_cents[key] += sign * cents * (day <= self.as_of)
        facts = [own for own in (*self.facts.items, *self.facts.reversals) if own.day <= self.as_of]
        return {own.key: self._item(own, open_cents[own.key]) for own in sorted(facts, key=lambda own: own.place)}

    def _item(self, fact: Fact, open_cents: int) -> AccountItem:
        face = [own for own in fact.faces if own.from_date <= self.as_of][-1]
        return AccountItem(
            *(fact.key, self.facts.customer_id, face.title, face.reference),
            *(fact.day, face.due_date, fact.amount_cents, open_cents),
            invoice_id=face.invoice_id,
            is_interest=fact.is_interest,
            pay_out=fact.key in self.ledger.paying_out,
        )

    def movable_cents(self, key: Key, *also: How) -> int:
        """What is open of an item, and what has been settled with nobody's having chosen it."""
        held = self.ledger.held(key, (*BY_ITSELF, *also))
        return self.ledger.left_cents.get(key, 0) + sum(own.cents for own in held)

    def spare_credits(self) -> dict[Key, int]:
        """What could be paid out of each credit and overpayment: what is open, and what went to the oldest item."""
        spare = {
            key: self.ledger.left_cents.get(key, 0)
            + sum(own.cents for own in self.ledger.matches[key] if own.is_spare_credit)
            for key, item in self.items.items()
            if item.amount_cents < 0
        }
        return {key: cents for key, cents in spare.items() if cents}


def read_accounts(customer_ids: Collection[int] | None = None, *, as_of: date | None = None) -> list[Account]:
    return [Account(facts, as_of) for facts in read_facts(customer_ids).values()]


def read_account(customer_id: int, *, as_of: date | None = None) -> Account:
    return Account(read_facts([customer_id])[customer_id], as_of)


def find_accounts(keys: Collection[Key]) -> list[Account]:
    """Those that these items are on."""
    customer_ids: set[int] = set()
    models: dict[str, Any] = {"invoice": Invoice, **ENTRY_MODELS}
    for kind, model in models.items():
        rows = model.objects.filter(pk__in=[key.id for key in keys if key.kind == kind])
        customer_ids.update(rows.values_list("customer", flat=True))
    return read_accounts(customer_ids) if customer_ids else []


def customer_balance(customer: Customer, *, as_of: date | None = None) -> int:
    """Its documents and opening receivables, less its write-offs and payments."""
    return customer_balances([customer.pk], as_of=as_of)[customer.pk]


def customer_balances(customer_ids: Collection[int] | None = None, *, as_of: date | None = None) -> Counter[int]:
    balances: Counter[int] = Counter()
    sources: list[tuple[Any, str, str, int]] = [(receivable_documents(), "total_cents", "issue_date", 1)]
    sources += [(model.objects.all(), "amount_cents", "entry_date", model.sign) for model in ENTRY_MODELS.values()]
    for every, amount, dated, sign in sources:
        rows = _narrow(every, customer_ids, dated, as_of)
        for customer_id, cents in rows.values_list("customer").annotate(Sum(amount)):
            balances[customer_id] += sign * int(cents)
    return balances


def open_amounts(invoices: Iterable[Invoice]) -> dict[int, int]:
    """What is left to pay, or to be paid if negative, by invoice id. Nothing is left of a cancelled document."""
    customer_ids = {invoice.pk: invoice.customer_id for invoice in invoices}
    items = account_items(set(customer_ids.values())) if customer_ids else []
    open_cents = {item.invoice_id: item.open_cents for item in items}
    return {pk: open_cents.get(pk, 0) for pk in customer_ids}


def account_items(
    customer_ids: Collection[int] | None = None, *, as_of: date | None = None, only_open: bool = True
) -> list[AccountItem]:
    """By due date. A customer's open amounts add up to its balance."""
    items = [item for account in read_accounts(customer_ids, as_of=as_of) for item in account.items.values()]
    wanted = [item for item in items if item.open_cents or not only_open]
    return sorted(wanted, key=lambda item: (item.due_date, item.item_date))


def find_items(keys: Collection[Key]) -> dict[Key, AccountItem]:
    """Open or not. A key that names nothing is left out."""
    wanted = set(keys)
    return {key: item for account in find_accounts(keys) for key, item in account.items.items() if key in wanted}


def overdue_items(today: date) -> list[AccountItem]:
    """The documents and opening receivables that are past their due date and not fully paid."""
    return [item for item in account_items(_may_be_overdue(today)) if item.bears_interest and item.due_date < today]


def _may_be_overdue(today: date) -> set[int]:
    """Sums clear most customers without working through their years: those who owe nothing, or owed nothing before
    invoices that are not yet due, with nothing dated since."""
    coming = Q(total_cents__gt=0, due_date__gte=today, replaces=None, cancels=None)
    dated: list[tuple[QuerySet[Any], str]] = [(receivable_documents().exclude(coming), "issue_date")]
    dated += [(model.objects.all(), "entry_date") for model in ENTRY_MODELS.values()]
    last_dates: dict[int, date] = {}
    for rows, column in [*dated, (Application.objects.all(), "applied_date")]:
        for pk, day in rows.order_by().values_list("customer").annotate(Max(column)):
            last_dates[pk] = max(day, last_dates.get(pk, day))
    balances = customer_balances()
    sums = receivable_documents().filter(coming).order_by().values_list("customer")
    for pk, cents, first_date in sums.annotate(Sum("total_cents"), Min("issue_date")):
        if last_dates.get(pk, date.min) < first_date:
            balances[pk] -= int(cents)
    # Only these can have a credit open beside a debt.
    unusual = {pk for model in (PayOutMark, WriteOff) for pk in model.objects.values_list("customer", flat=True)}
    return unusual | {pk for pk, cents in balances.items() if cents > 0}


def _narrow(rows: QuerySet[Any], customer_ids: Collection[int] | None, dated: str, as_of: date | None) -> QuerySet[Any]:
    if customer_ids is not None:
        rows = rows.filter(customer__in=customer_ids)
    return (rows.filter(**{f"{dated}__lte": as_of}) if as_of else rows).order_by()
