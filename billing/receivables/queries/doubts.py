"""What is allowed but unlikely in a payment or a rate. A form asks about it, and a file's preview warns of it."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from datetime import timedelta

from django.db.models import Q

from billing.invoices.models import BilledCharge, Invoice, InvoiceLine
from billing.receivables.models import ItemKind, Key, Payment
from billing.receivables.queries.balances import AccountItem, account_items
from customers.errors import Remark
from customers.values.dates import show_day
from customers.values.units import LIMIT_PERCENT_PLACES, show_money
from customers.values.wording import list_names
from tariffs.interest import show_rate
from tariffs.models import InterestRate

LONGEST_PREPAYMENT = timedelta(days=31)
PERCENT_PPM = 10**LIMIT_PERCENT_PLACES
LOWEST_LIKELY_PPM, HIGHEST_LIKELY_PPM, HIGHEST_PPM = PERCENT_PPM, 20 * PERCENT_PPM, 100 * PERCENT_PPM


def doubt_payments(payments: Sequence[tuple[Payment, Key | None]]) -> list[list[Remark]]:
    """For each unsaved payment, with the item that it names. Those of one customer count together."""
    items: dict[int, list[AccountItem]] = defaultdict(list)
    balances: Counter[int] = Counter()
    for item in account_items({payment.customer_id for payment, _ in payments}, only_open=False) if payments else ():
        balances[item.customer_id] += item.open_cents
        if item.key.kind in (ItemKind.INVOICE, ItemKind.OPENING):
            items[item.customer_id].append(item)
    for payment, _ in payments:
        balances[payment.customer_id] -= max(payment.amount_cents, 0)
    credits = Counter({item.key: -item.open_cents for own in items.values() for item in own if item.open_cents < 0})
    doubts = []
    for payment, named in payments:
        doubts.append(list(_doubt_date(payment, named, items[payment.customer_id])))
        if payment.amount_cents < 0:
            # Beside a debt, a credit is open only if staff have chosen to keep it for paying out.
            if named is None or credits[named] < -payment.amount_cents:
                doubts[-1] += _doubt_paying_out(payment, balances[payment.customer_id])
            else:
                credits[named] += payment.amount_cents
            balances[payment.customer_id] -= payment.amount_cents
    return doubts


def _doubt_date(payment: Payment, named: Key | None, items: list[AccountItem]) -> Iterator[Remark]:
    """Against the item that it names, or else the oldest that it could pay, or else the customer's first."""
    payable = [item for item in items if item.open_cents * payment.amount_cents > 0]
    for among, words in (
        ([item for item in items if item.key == named], ""),
        (payable, ", the oldest that is open"),
        (items, ", the customer's first document"),
    ):
        if item := min(among, key=lambda item: item.item_date, default=None):
            if (early := item.item_date - payment.entry_date) > LONGEST_PREPAYMENT:
                paid, issued = show_day(payment.entry_date), show_day(item.item_date)
                yield Remark("paid_date", f"{paid} is {early.days:,} days before {item} of {issued}{words}.")
            return


def _doubt_paying_out(payment: Payment, balance_cents: int) -> Iterator[Remark]:
    if (after_cents := balance_cents - payment.amount_cents) > 0:
        owed = f"only {show_money(-balance_cents)}" if balance_cents < 0 else "nothing"
        yield Remark(
            "amount_cents",
            f"{payment.customer.name} is owed {owed} on balance. "
            f"Once it is paid {show_money(-payment.amount_cents)}, it will owe {show_money(after_cents)}.",
        )


def doubt_rate(quarter: str, rate_ppm: int) -> list[Remark]:
    """Nothing for a rate that is unchanged, or that saving will refuse."""
    stored_ppm = InterestRate.by_quarter().get(quarter)
    if rate_ppm == stored_ppm or not (0 <= rate_ppm <= HIGHEST_PPM and re.fullmatch(r"[0-9]{4}-Q[1-4]", quarter)):
        return []
    doubts, rate = [], show_rate(rate_ppm)
    if not rate_ppm:
        doubts.append(f"At {rate}, no interest accrues in {quarter}.")
    elif rate_ppm < LOWEST_LIKELY_PPM:
        meant = show_rate(100 * rate_ppm)
        doubts.append(f"This is {rate} a year, which is very low. For {meant}, enter {meant.removesuffix('%')}.")
    elif rate_ppm > HIGHEST_LIKELY_PPM:
        doubts.append(f"This is {rate} a year, which is very high.")
    if stored_ppm is not None:
        for kind, numbers in _charged_in(quarter).items():
            follows = (
                "The difference will be listed under Late interest, to be charged or credited."
                if kind == InvoiceLine.Kind.LATE_INTEREST
                else "Interest on a resettlement is not worked out again: correct it with an adjustment."
            )
            change = f"This changes {quarter} from {show_rate(stored_ppm)} to {rate}"
            doubts.append(f"{change}, and interest for it is already on {list_names(numbers, 5)}. {follows}")
    return [Remark("rate_ppm", doubt) for doubt in doubts]


def _charged_in(quarter: str) -> dict[str, list[str]]:
    """By kind of line, the documents in force with interest for days of a quarter. Such a line begins with its day."""
    last_month = 3 * int(quarter[-1])
    days = Q()
    for month in range(last_month - 2, last_month + 1):
        days |= Q(description__startswith=f"{quarter[:4]}-{month:02}-")
    customers = BilledCharge.objects.filter(charge__bears_interest=True).values("invoice__customer")
    documents = Invoice.objects.filter(
        Q(kind=Invoice.Kind.LATE_INTEREST) | Q(customer__in=customers, issue_date__year__gte=int(quarter[:4])),
        cancels=None,
        cancellation=None,
    )
    kinds = (InvoiceLine.Kind.LATE_INTEREST, InvoiceLine.Kind.INTEREST)
    lines = InvoiceLine.objects.filter(days, invoice__in=documents, kind__in=kinds)
    numbers = defaultdict(list)
    for kind, number, _ in lines.order_by("invoice_id").values_list("kind", "invoice__number", "invoice_id").distinct():
        numbers[kind].append(number)
    return numbers
