"""The documents that are receivables, and the key that each has on its account."""

from typing import Any

from django.db.models import QuerySet

from billing.invoices.models import Invoice
from billing.receivables.models import Key
from customers.models import Billing


def receivable_documents() -> QuerySet[Invoice]:
    return Invoice.objects.filter(billing=Billing.INVOICED)


def invoice_key(invoice: Invoice) -> Key:
    return Key("invoice", first_invoice_ids().get(invoice.pk, invoice.pk) if invoice.replaces_id else invoice.pk)


def first_invoice_ids() -> dict[int, int]:
    """For each replacement, the invoice that began its chain of reissues."""
    firsts: dict[int, int] = {}
    reissues: QuerySet[Any, Any] = Invoice.objects.filter(replaces__gt=0).order_by("pk").values_list("pk", "replaces")
    for pk, replaces_id in reissues:
        firsts[pk] = firsts.get(replaces_id, replaces_id)
    return firsts
