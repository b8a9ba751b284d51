"""What has settled each of some documents, and what of the rest is disputed."""

from collections import Counter, defaultdict
from collections.abc import Collection
from datetime import date

from billing.invoices.models import Invoice
from billing.invoices.queries.documents.remainders import Part, Remainder
from billing.receivables.models import Application, ItemKind
from billing.receivables.queries.balances import AccountItem, account_items
from billing.receivables.queries.set_aside import SetAside, read_set_aside

MOST_NAMED = 3  # documents; more would crowd the head of a PDF


def work_out_remainders(invoices: Collection[Invoice], day: date) -> dict[int, Remainder]:
    """By invoice id. A cancelled document is left out."""
    wanted = {invoice.pk for invoice in invoices}
    customer_ids = {invoice.customer_id for invoice in invoices}
    as_of = max(day, *(invoice.issue_date for invoice in invoices))
    items = {item.key: item for item in account_items(customer_ids, as_of=as_of, only_open=False)}
    matches = defaultdict(list)
    for row in Application.in_force().filter(customer__in=customer_ids, applied_date__lte=as_of):
        matches[row.debit].append((items[row.credit], row.amount_cents))
        matches[row.credit].append((items[row.debit], row.amount_cents))
    set_aside, remainders = read_set_aside(as_of), {}
    for item in items.values():
        if item.invoice_id in wanted:
            aside = set_aside.get(item.key, SetAside()).within(item)
            remainders[item.invoice_id] = Remainder(
                *(day, item.due_date, item.open_cents, _list_parts(item, matches[item.key])),
                disputed_cents=aside.disputed_cents - aside.escrow_cents,
                escrow_cents=aside.escrow_cents,
            )
    return remainders


def _list_parts(item: AccountItem, matches: list[tuple[AccountItem, int]]) -> list[Part]:
    is_credit = item.amount_cents < 0
    documents = {other.key for other, _ in matches if other.key.kind in (ItemKind.INVOICE, ItemKind.OPENING)}
    parts: Counter[str] = Counter()
    for other, cents in matches:
        if other.key.kind == ItemKind.PAYMENT:
            words = "Paid to you" if is_credit else "Paid"
        elif other.key.kind == ItemKind.WRITE_OFF:
            words = "Set against what was written off" if is_credit else "Written off"
        else:
            name = other.reference if len(documents) <= MOST_NAMED else f"{len(documents):,} documents"
            words = f"Set against {name}" if is_credit else f"Credit from {name}"
        parts[words] += cents if is_credit else -cents
    return [Part(*part) for part in parts.items()]
