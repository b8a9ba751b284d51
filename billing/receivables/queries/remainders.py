"""What has settled each of some documents, and what of the rest is disputed."""

from collections import Counter
from collections.abc import Collection
from datetime import date

from billing.invoices.models import Invoice
from billing.invoices.queries.documents.remainders import Part, Remainder
from billing.receivables.models import ItemKind
from billing.receivables.queries.balances import AccountItem, read_accounts
from billing.receivables.queries.history import matches_in
from billing.receivables.queries.set_aside import SetAside, read_set_aside

MOST_NAMED = 3  # documents; more would crowd the head of a PDF


def work_out_remainders(invoices: Collection[Invoice], day: date) -> dict[int, Remainder]:
    """By invoice id. A cancelled document is left out."""
    wanted = {invoice.pk for invoice in invoices}
    customer_ids = {invoice.customer_id for invoice in invoices}
    as_of = max(day, *(invoice.issue_date for invoice in invoices))
    items = [(item, own) for own in read_accounts(customer_ids, as_of=as_of) for item in own.items.values()]
    set_aside, remainders = read_set_aside(as_of), {}
    for item, account in items:
        if item.invoice_id in wanted:
            aside = set_aside.get(item.key, SetAside()).within(item)
            matches = [(own.other, own.cents) for own in matches_in(account, item.key)]
            remainders[item.invoice_id] = Remainder(
                *(day, item.due_date, item.open_cents, _list_parts(item, matches)),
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
            words = "Written off"
        else:
            name = other.reference if len(documents) <= MOST_NAMED else f"{len(documents):,} documents"
            words = f"Set against {name}" if is_credit else f"Credit from {name}"
        parts[words] += cents if is_credit else -cents
    return [Part(*part) for part in parts.items()]
