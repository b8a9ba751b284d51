"""Telling a payment that is entered twice from two payments that look alike."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from django.db.models import Q

from billing.invoices.models import Invoice
from billing.receivables.models import Application, ItemKind, Key, OpeningReceivable, Payment
from billing.receivables.queries.balances import first_invoice_ids
from customers.models import Customer
from customers.values.dates import show_day

# From the surest likeness to the least sure.
SAME_KEY, SAME_IN_ALL, SAME_REFERENCE, SAME_INVOICE, NOTHING_DIFFERS = RANKS = range(5)


class Marks(NamedTuple):
    """What can tell two payments of one customer, day and amount apart."""

    reference: str
    numbers: dict[Key, list[str]]  # the items that it names, each with its numbers, oldest first
    once_key: str = ""

    @property
    def own_reference(self) -> str:
        """An invoice's number that stands in for a reference is none."""
        stand_ins = {_plain(number) for own in self.numbers.values() for number in own}
        return "" if _plain(self.reference) in stand_ins else _plain(self.reference)


class Recorded(NamedTuple):
    payment: Payment
    marks: Marks

    def __str__(self) -> str:
        payment, numbers = self.payment, [own[-1] for own in self.marks.numbers.values()]
        parts = [str(payment)]
        if self.marks.own_reference:
            parts.append(f"reference {payment.reference}")
        if numbers:
            parts.append(f"for {', '.join(numbers[:3])}" + " and others" * (len(numbers) > 3))
        entered = f"imported from {payment.source_name}" if payment.source_sha256 else "entered"
        parts.append(f"{entered} on {show_day(payment.provider.local_date(payment.recorded_at))}")
        return ", ".join(parts) + " and since reversed" * payment.is_reversed


def rank_likeness(one: Marks, other: Marks) -> int | None:
    """None if their references differ or, where one has no reference, the invoices that they name do."""
    if one.once_key and one.once_key == other.once_key:
        return SAME_KEY
    share_invoice = bool(one.numbers.keys() & other.numbers.keys())
    if _plain(one.reference) == _plain(other.reference):
        if share_invoice or not (one.numbers or other.numbers):
            return SAME_IN_ALL
        if one.reference:
            return SAME_REFERENCE
    if one.own_reference and other.own_reference:
        return None
    if share_invoice:
        return SAME_INVOICE
    return None if one.numbers and other.numbers else NOTHING_DIFFERS


def likeness(payment: Payment) -> tuple[int, date, int]:
    return payment.customer_id, payment.entry_date, payment.amount_cents


def read_alike(new: Sequence[Payment]) -> dict[tuple[int, date, int], list[Recorded]]:
    """The recorded payments that have the `likeness` of any of these, oldest first, in a fixed number of queries."""
    days, wanted = [payment.entry_date for payment in new], set(map(likeness, new))
    near = Payment.objects.filter(reverses=None, entry_date__range=(min(days), max(days)))
    if len(new) == 1:
        near = near.filter(customer=new[0].customer_id)
    payments = [own for own in near.select_related("reversal", "provider").order_by("pk") if likeness(own) in wanted]
    named: dict[int, list[Key]] = defaultdict(list)
    numbers: dict[Key, list[str]] = {}
    if payments:
        sides = Q(debit_kind=ItemKind.PAYMENT, debit_id__in=near.values("pk"))
        sides |= Q(credit_kind=ItemKind.PAYMENT, credit_id__in=near.values("pk"))
        # One that was undone still says what the payer named.
        rows = Application.objects.filter(sides, undoes=None, is_directed=True)
        for row in rows:
            for side, other in ((row.debit, row.credit), (row.credit, row.debit)):
                if side.kind == ItemKind.PAYMENT and other.kind in (ItemKind.INVOICE, ItemKind.OPENING):
                    named[side.id].append(other)
        numbers = _read_numbers({key for payment in payments for key in named[payment.pk]})
    alike = defaultdict(list)
    for payment in payments:
        marks = Marks(payment.reference, {key: numbers[key] for key in named[payment.pk]}, payment.once_key)
        alike[likeness(payment)].append(Recorded(payment, marks))
    return defaultdict(list, alike)


def find_like_payment(
    customer: Customer,
    amount_cents: int,
    *,
    paid_date: date,
    reference: str,
    once_key: str = "",
    named: Key | None = None,
) -> Recorded | None:
    """One that this may repeat: the same day and amount, and neither reference nor invoice to tell them apart."""
    typed = Payment(customer=customer, amount_cents=amount_cents, entry_date=paid_date)
    marks = Marks(" ".join(reference.split()), _read_numbers({named}) if named else {}, once_key)
    standing = [own for own in read_alike([typed])[likeness(typed)] if not own.payment.is_reversed]
    ranked = [(rank, own) for own in standing if (rank := rank_likeness(marks, own.marks)) is not None]
    rank, like = min(ranked, key=lambda pair: pair[0], default=(None, None))
    return None if rank == SAME_KEY else like


def _read_numbers(keys: set[Key]) -> dict[Key, list[str]]:
    def ids(kind: str) -> list[int]:
        return [key.id for key in keys if key.kind == kind]

    numbers: dict[Key, list[str]] = {key: [] for key in keys}
    firsts = first_invoice_ids() if keys else {}
    reissues = [pk for pk, first_id in firsts.items() if Key("invoice", first_id) in keys]
    for pk, number in (
        Invoice.objects.filter(pk__in=[*ids("invoice"), *reissues]).order_by("pk").values_list("pk", "number")
    ):
        numbers[Key("invoice", firsts.get(pk, pk))].append(number)
    for pk, number in OpeningReceivable.objects.filter(pk__in=ids("opening")).values_list("pk", "reference"):
        numbers[Key("opening", pk)].append(number)
    return numbers


def _plain(reference: str) -> str:
    # A spreadsheet drops the zeros that begin a check number.
    return reference.casefold().lstrip("0")
