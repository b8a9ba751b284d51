"""What the log records of issued documents, so that `verify` can tell if one has changed."""

import hashlib
from collections.abc import Iterable

from billing.invoices.models import Invoice
from billing.invoices.queries.documents.remainders import digest_remainders
from customers.platform.activity import canonical_json

NUMBER_DIGITS = 6
# What the log seals of each document. Stored digests depend on this list and its order.
SEALED = (
    *("sequence", "number", "kind", "customer_id", "month", "run_id", "total_cents", "issue_date", "due_date", "note"),
    *("provider_name", "provider_address", "remittance", "customer_code", "customer_name", "customer_address"),
    "energy_accounts",
)


def digest_invoices(invoices: Iterable[Invoice]) -> str:
    """A statement's seal ends with its billing, so a change to or from invoiced breaks a seal too."""
    sealed = [
        [getattr(invoice, name) for name in (SEALED if invoice.is_invoiced else (*SEALED, "billing"))]
        for invoice in invoices
    ]
    return hashlib.sha256(canonical_json(sealed).encode()).hexdigest()


def describe_issued(invoices: list[Invoice]) -> dict[str, object]:
    """For a log entry's `after`, so that the hash chain covers numbers, dates, parties, totals and what was paid."""
    return {
        "count": len(invoices),
        "first_number": invoices[0].number if invoices else None,
        "last_number": invoices[-1].number if invoices else None,
        "total_cents": sum(invoice.total_cents for invoice in invoices),
        "invoices_digest": digest_invoices(invoices),
        "remainders_digest": digest_remainders(invoices),
    }
