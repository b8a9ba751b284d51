"""What customers owe, in all and item by item, in a fixed number of queries. Positive is owed by the customer."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from typing import Any

from django.db.models import BigIntegerField, Case, F, OuterRef, QuerySet, Subquery, Sum, When
from django.db.models.functions import Coalesce

from billing.invoices.models import Invoice
from billing.receivables.models import Application, Entry, ItemKind, Key, OpeningReceivable, Payment, WriteOff
from customers.models import Customer
from customers.values.dates import show_day

ENTRY_MODELS: dict[str, type[Entry]] = {model.item_kind: model for model in (OpeningReceivable, Payment, WriteOff)}
DOCUMENT_FIELDS = ("provider", "customer", "kind", "number", "total_cents", "issue_date", "due_date", "replaces")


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


def customer_balance(customer: Customer, *, as_of: date | None = None) -> int:
    """Its documents and opening receivables, less its write-offs and payments."""
    return customer_balances([customer.pk], as_of=as_of)[customer.pk]


def customer_balances(customer_ids: Collection[int] | None = None, *, as_of: date | None = None) -> Counter[int]:
    balances: Counter[int] = Counter()
    sources: list[tuple[Any, str, str, int]] = [(Invoice, "total_cents", "issue_date", 1)]
    sources += [(model, "amount_cents", "entry_date", model.sign) for model in ENTRY_MODELS.values()]
    for model, amount, dated, sign in sources:
        rows = _narrow(model.objects.all(), customer_ids, dated, as_of)
        for customer_id, cents in rows.values_list("customer").annotate(Sum(amount)):
            balances[customer_id] += sign * int(cents)
    return balances


def open_amounts(invoices: Iterable[Invoice]) -> dict[int, int]:
    """What is left to pay, or to be paid if negative, by invoice id. Nothing is left of a cancelled document."""
    amounts = {invoice.pk: 0 for invoice in invoices}
    firsts = first_invoice_ids()
    documents = Invoice.objects.filter(pk__in={firsts.get(pk, pk) for pk in amounts})
    for item in _document_items(documents, None, only_open=True):
        if item.invoice_id in amounts:
            amounts[item.invoice_id] = item.open_cents
    return amounts


def account_items(
    customer_ids: Collection[int] | None = None, *, as_of: date | None = None, only_open: bool = True
) -> list[AccountItem]:
    """By due date. A customer's open amounts add up to its balance."""
    items = list(_document_items(_narrow(Invoice.objects.all(), customer_ids, "issue_date", as_of), as_of, only_open))
    for model in ENTRY_MODELS.values():
        items += _entry_items(_narrow(model.objects.all(), customer_ids, "entry_date", as_of), as_of, only_open)
    return sorted(items, key=lambda item: (item.due_date, item.item_date, item.key))


def find_items(keys: Collection[Key]) -> dict[Key, AccountItem]:
    """Open or not. A key that names nothing is left out."""

    def ids(kind: str) -> list[int]:
        return [key.id for key in keys if key.kind == kind]

    items = list(_document_items(Invoice.objects.filter(pk__in=ids("invoice")), None, only_open=False))
    for kind, model in ENTRY_MODELS.items():
        items += _entry_items(model.objects.filter(pk__in=ids(kind)), None, only_open=False)
    return {item.key: item for item in items}


def overdue_items(today: date) -> list[AccountItem]:
    """The documents and opening receivables that are past their due date and not fully paid."""
    items = [
        *_document_items(Invoice.objects.filter(total_cents__gt=0, due_date__lt=today), None, only_open=True),
        *_entry_items(OpeningReceivable.objects.filter(amount_cents__gt=0), None, only_open=True),
    ]
    return [item for item in items if item.due_date < today]


def entry_item(entry: Entry, open_cents: int) -> AccountItem:
    due_date = getattr(entry, "due_date", entry.entry_date)
    return AccountItem(
        *(entry.key, entry.customer_id, entry.title, entry.reference),
        *(entry.entry_date, due_date, entry.balance_cents, open_cents),
    )


def invoice_key(invoice: Invoice) -> Key:
    return Key("invoice", first_invoice_ids().get(invoice.pk, invoice.pk) if invoice.replaces_id else invoice.pk)


def first_invoice_ids() -> dict[int, int]:
    """For each replacement, the invoice that began its chain of reissues."""
    firsts: dict[int, int] = {}
    reissues: QuerySet[Any, Any] = Invoice.objects.filter(replaces__gt=0).order_by("pk").values_list("pk", "replaces")
    for pk, replaces_id in reissues:
        firsts[pk] = firsts.get(replaces_id, replaces_id)
    return firsts


def _document_items(documents: QuerySet[Invoice], as_of: date | None, only_open: bool) -> Iterator[AccountItem]:
    reissues = _narrow(Invoice.objects.filter(replaces__gt=0), None, "issue_date", as_of).only(*DOCUMENT_FIELDS)
    replacements = {invoice.replaces_id: invoice for invoice in reissues}
    firsts = documents.filter(replaces=None, cancels=None).order_by().only(*DOCUMENT_FIELDS)
    for first in _with_open(firsts, ItemKind.INVOICE, F("total_cents"), as_of, only_open):
        last = first
        while last.pk in replacements:
            last = replacements[last.pk]
        yield AccountItem(
            *(Key("invoice", first.pk), first.customer_id, last.title, last.number),
            *(first.issue_date, last.due_date, first.total_cents, int(first.open_cents)),
            invoice_id=last.pk,
            is_interest=first.kind == Invoice.Kind.LATE_INTEREST,
        )


def _entry_items(rows: QuerySet[Any], as_of: date | None, only_open: bool) -> list[AccountItem]:
    rows = _with_open(rows, rows.model.item_kind, F("amount_cents") * rows.model.sign, as_of, only_open)
    return [entry_item(row, int(row.open_cents)) for row in rows]


def _narrow(rows: QuerySet[Any], customer_ids: Collection[int] | None, dated: str, as_of: date | None) -> QuerySet[Any]:
    if customer_ids is not None:
        rows = rows.filter(customer__in=customer_ids)
    return (rows.filter(**{f"{dated}__lte": as_of}) if as_of else rows).order_by()


def _with_open(rows: QuerySet[Any], kind: str, amount: Any, as_of: date | None, only_open: bool) -> QuerySet[Any]:
    def applied(side: str) -> Coalesce:
        own = Application.objects.filter(**{f"{side}_kind": kind, f"{side}_id": OuterRef("pk")})
        sums = _narrow(own, None, "applied_date", as_of).values(f"{side}_id").annotate(cents=Sum("amount_cents"))
        return Coalesce(Subquery(sums.values("cents")), 0, output_field=BigIntegerField())

    left = Case(
        When(signed__gt=0, then=amount - applied("debit")),
        default=amount + applied("credit"),
        output_field=BigIntegerField(),
    )
    rows = rows.alias(signed=amount).annotate(open_cents=left)
    return rows.exclude(open_cents=0) if only_open else rows
