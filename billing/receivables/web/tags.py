"""Lets the pages of lower apps show what is paid and open, without importing this one."""

from typing import Any

from django import template
from django.urls import reverse
from django.utils.html import format_html

from billing.invoices.models import Invoice
from billing.receivables.actions.payments import key_of
from billing.receivables.models import Entry, ItemKind
from billing.receivables.queries.accruals import open_books
from billing.receivables.queries.balances import AccountItem, open_amounts, read_account
from billing.receivables.queries.history import list_unmet, matches_in
from billing.receivables.queries.in_use import why_no_receivable
from billing.receivables.queries.set_aside import SetAside, read_set_aside
from billing.receivables.web.guard import shows_receivables
from customers.models import Customer

register = template.Library()
register.filter(shows_receivables)


@register.filter
def has_receivables(customer: Customer) -> bool:
    return why_no_receivable(customer) is None


@register.filter
def item_link(item: AccountItem) -> str:
    if item.invoice_id:
        return format_html('<a href="{}">{}</a>', reverse("invoices:invoice", args=[item.invoice_id]), item)
    return format_html('<a href="{}">{}</a>', reverse("receivables:entry", args=item.key), item)


@register.filter
def with_open_cents(invoices: list[Invoice]) -> list[tuple[Invoice, int]]:
    amounts = open_amounts(invoices)
    return [(invoice, amounts[invoice.pk]) for invoice in invoices]


@register.inclusion_tag("receivables/paid_and_open.html", takes_context=True)
def paid_and_open(context: template.Context, record: Invoice | Entry) -> dict[str, Any]:
    """What has been set against a document or an entry, and what can be done next."""
    if isinstance(record, Invoice) and (record.cancels_id or record.is_cancelled or not record.total_cents):
        return {}
    actor = context["request"].actor
    today, key = actor.provider.local_date(), key_of(record) if isinstance(record, Invoice) else record.key
    account = read_account(record.customer_id)
    if not (item := account.items.get(key)):
        return {}
    [book] = open_books([account])
    return {
        "actor": actor,
        "item": item,
        "applied_cents": abs(item.applied_cents),
        "open_cents": abs(item.open_cents),
        "days_late": (today - item.due_date).days if item.open_cents > 0 else 0,
        "aside": read_set_aside(today).get(key, SetAside()).within(item),
        "accrual": book.accrue(key, today) if item.bears_interest else None,
        "matches": matches_in(account, key),
        "unmet": [] if key.kind == ItemKind.WRITE_OFF else list_unmet(account, key),
        "is_spare": key in account.spare_credits(),
    }
