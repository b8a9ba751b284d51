"""The late interest on an item, worked out afresh from its due date, less what has been charged for it."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from django.db.models import Exists, OuterRef

from billing.invoices.models import Invoice
from billing.receivables.models import Application, InterestCharge, ItemKind, Key, OpeningReceivable
from billing.receivables.queries.balances import AccountItem, find_items, overdue_items
from customers.values.dates import show_day
from tariffs.interest import MissingRate, Stretch, accrue_interest
from tariffs.models import InterestRate

INTEREST_BEARING: dict[str, Any] = {"invoice": Invoice, "opening": OpeningReceivable}


@dataclass
class Accrual:
    item: AccountItem
    due_date: date  # interest runs from the day after
    through_date: date
    paid_date: date | None  # when the last of the item was paid
    charged: list[AccountItem]  # the interest documents already issued for it
    stretches: list[Stretch] = field(default_factory=list)
    fault: str = ""  # why nothing can be charged
    missing_quarter: str = ""

    @property
    def accrued_cents(self) -> int:
        return sum(stretch.interest_cents for stretch in self.stretches)

    @property
    def due_cents(self) -> int:
        """Negative when too much was charged, such as before a back-dated payment was recorded."""
        return 0 if self.fault else self.accrued_cents - sum(document.amount_cents for document in self.charged)


def work_out_interest(keys: Collection[Key], through_date: date) -> dict[Key, Accrual]:
    """For those of the keys that can bear interest, in a fixed number of queries."""
    book = _Book(keys)
    return {key: book.accrue(key, through_date) for key in keys if key in book.items and book.items[key].bears_interest}


def list_accruals(today: date, *, paid_since: date) -> list[Accrual]:
    """What is overdue, was paid late since a date, or was charged wrongly, if there is something to do about it."""
    keys = {item.key for item in overdue_items(today)} | {row.item for row in InterestCharge.objects.all()}
    for kind, model in INTEREST_BEARING.items():
        paid = Application.objects.filter(debit_kind=kind, applied_date__gte=paid_since)
        late = paid.filter(Exists(model.objects.filter(pk=OuterRef("debit_id"), due_date__lt=OuterRef("applied_date"))))
        keys |= {Key(kind, pk) for pk in late.values_list("debit_id", flat=True)}
    accruals = [own for own in work_out_interest(keys, today).values() if own.due_cents or own.missing_quarter]
    return sorted(accruals, key=lambda own: (-abs(own.due_cents), own.item.key))


class _Book:
    def __init__(self, keys: Collection[Key]) -> None:
        self.rates = InterestRate.by_quarter()
        self.charges: dict[Key, dict[Key, date]] = defaultdict(dict)
        self.charged_on: dict[Key, Key] = {}
        for row in InterestCharge.objects.all():
            document = Key("invoice", row.invoice_id)
            self.charges[row.item][document], self.charged_on[document] = row.through_date, row.item
        related = {self.charged_on[key] for key in keys if key in self.charged_on}
        self.items = find_items({*keys, *related, *(document for key in keys for document in self.charges[key])})
        self.mistaken = {own.key for own in OpeningReceivable.objects.filter(reversal__isnull=False)}
        self.applied: dict[Key, list[Application]] = defaultdict(list)
        for application in Application.in_force().filter(debit_id__in={key.id for key in self.items}):
            self.applied[application.debit].append(application)

    def paid_date(self, key: Key) -> date | None:
        return None if self.items[key].open_cents else max(row.applied_date for row in self.applied[key])

    def accrue(self, key: Key, through_date: date) -> Accrual:
        item, charges, paid_date = self.items[key], self.charges[key], self.paid_date(key)
        end = min(through_date, paid_date or date.max)
        accrual = Accrual(item, item.due_date, end, paid_date, [self.items[document] for document in charges])
        if key in self.mistaken:
            return accrual  # it was never owed
        if paid_date and any(row.credit_kind == ItemKind.WRITE_OFF for row in self.applied[key]):
            accrual.fault = f"{item} has been written off, so it bears no more interest."
            return accrual
        if charges and end != paid_date and end < (last := list(charges.values())[-1]):
            accrual.fault = f"Interest on {item} has already been charged through {show_day(last)}."
            return accrual
        if source := self.charged_on.get(key):
            # Until its source is paid, this interest compounds in the source's own working.
            accrual.due_date = max(item.due_date, self.paid_date(source) or end)
        # An interest credit corrects a charge from the start; it pays nothing.
        payments = [
            (date.min if row.credit in self.charges.get(source or key, ()) else row.applied_date, row.amount_cents)
            for debit in (key, *charges)
            for row in self.applied[debit]
            if row.credit not in charges
        ]
        try:
            accrual.stretches = accrue_interest(
                item.amount_cents, due_date=accrual.due_date, through_date=end, rates=self.rates, payments=payments
            )
        except MissingRate as missing:
            accrual.fault, accrual.missing_quarter = missing.message, missing.quarter
        return accrual
