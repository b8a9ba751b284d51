"""Invoices and their lines."""

from collections.abc import Iterator

from django.db.models import Exists, F, OuterRef, Q

from billing.audit.queries.exports.scope import Scope
from billing.invoices.models import Invoice, InvoiceLine
from customers.platform.cells import dollars, email, mwh, name
from customers.platform.sheets.blocks import Row

INVOICE_COLUMNS = (
    *("number", "kind", "customer", "customer_name", "service_month", "run", "issue_date", "due_date", "total"),
    *("corrects", "cancels", "replaces", "cancelled_by", "estimated_hours", "issued_by", "issued_at", "note"),
    "billing",
)
LINE_COLUMNS = (
    *("invoice", "customer", "issue_date", "line", "service_month", "run", "kind", "resource", "tariff", "item"),
    *("direction", "settled", "description", "clause", "hours", "mwh", "amount", "penalty", "previously_billed"),
    "billing",
)


def invoice_rows(scope: Scope) -> Iterator[Row]:
    chosen = Q(issue_date__range=scope.dates)
    if not scope.by_issue_date:
        chosen = Q(month__range=(scope.first_month, scope.last_month)) | (Q(month=None) & chosen)
    invoices = scope.own(Invoice.objects.filter(chosen)).select_related("issued_by", "cancellation")
    invoices = invoices.prefetch_related("corrects", "cancels", "replaces").annotate(run_number=F("run__number"))
    for row in scope.walk(invoices.defer("energy_accounts"), 500, by="sequence"):
        related = row.corrects, row.cancels, row.replaces, getattr(row, "cancellation", None)
        due_date = row.due_date if row.is_invoiced else None
        yield (
            *(row.number, row.kind, row.customer_code, row.customer_name, row.month, row.run_number),
            *(row.issue_date, due_date, dollars(row.total_cents), *map(name, related), row.estimated_hours),
            *(email(row.issued_by), scope.local(row.issued_at), row.note, row.billing),
        )


def line_rows(scope: Scope) -> Iterator[Row]:
    """By service month, a line counts in its own month, even when it rode on a later month's invoice."""
    chosen = Q(invoice__issue_date__range=scope.dates)
    if not scope.by_issue_date:
        chosen = Q(month__range=(scope.first_month, scope.last_month)) | (Q(month=None) & chosen)
    lines = InvoiceLine.objects.filter(chosen)
    invoices = scope.own(Invoice.objects.filter(Exists(lines.filter(invoice=OuterRef("pk"))))).only("sequence")
    for batch in scope.batches(invoices, 100, by="sequence"):
        rows = lines.filter(invoice__in=batch).order_by("invoice__sequence", "position")
        for *text, kwh, cents, penalty_cents, previous_cents, billing in rows.values_list(
            *("invoice__number", "invoice__customer_code", "invoice__issue_date", "position", "month", "run__number"),
            *("kind", "resource_code", "tariff_code", "item", "direction", "settle", "description", "clause"),
            *("hour_count", "kwh", "amount_cents", "penalty_cents", "previous_cents", "invoice__billing"),
        ):
            yield (*text, mwh(kwh), dollars(cents), dollars(penalty_cents), dollars(previous_cents), billing)
