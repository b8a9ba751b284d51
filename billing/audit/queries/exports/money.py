"""Payments and disputes."""

from collections.abc import Iterator

from django.db.models import Sum

from billing.audit.queries.exports.scope import Scope
from billing.disputes.models import Dispute
from billing.receivables.models import Key
from billing.receivables.queries.balances import ENTRY_MODELS
from customers.platform.cells import dollars, email, name
from customers.platform.sheets.blocks import Row

PAYMENT_COLUMNS = (
    *("id", "kind", "description", "customer", "date", "amount", "balance_change", "reference", "reverses"),
    *("note", "source_file", "recorded_by", "recorded_at"),
)
DISPUTE_COLUMNS = (
    *("number", "customer", "invoice", "service_month", "opened_date", "opened_by", "amount", "reason", "status"),
    *("owner", "deadline_date", "in_escrow", "upheld", "outcome_reason", "decided_date", "decided_by", "credited_by"),
    *("credited", "billing"),
)


def payment_rows(scope: Scope) -> Iterator[Row]:
    """All that moves a balance besides documents: opening receivables, payments, write-offs and reversals."""
    for kind, model in scope.each(list(ENTRY_MODELS.items())):
        entries = scope.own(model.objects.filter(entry_date__range=scope.dates))
        for row in scope.walk(entries.select_related("customer", "recorded_by")):
            reverses = Key(kind, row.reverses_id) if row.reverses_id else None
            yield (
                *(str(row.key), kind, row.title, row.customer.code, row.entry_date),
                *(dollars(row.amount_cents), dollars(row.balance_cents), row.reference, name(reverses)),
                *(row.note, row.source_name, email(row.recorded_by), scope.local(row.recorded_at)),
            )


def dispute_rows(scope: Scope) -> Iterator[Row]:
    disputes = scope.own(Dispute.objects.filter(opened_date__range=scope.dates))
    disputes = disputes.annotate(held_cents=Sum("escrow_entries__amount_cents", default=0))
    related = ("customer", "invoice", "opened_by", "owner", "decided_by", "credited_by")
    for row in scope.walk(disputes.prefetch_related(*related), 500, by="number"):
        yield (
            *(row.number, row.customer.code, row.invoice.number, row.month, row.opened_date, email(row.opened_by)),
            *(dollars(row.amount_cents), row.reason, row.status, email(row.owner), row.deadline_date),
            *(dollars(row.held_cents), dollars(row.upheld_cents), row.outcome_reason, row.decided_date),
            *(email(row.decided_by), name(row.credited_by), dollars(row.credited_cents), row.invoice.billing),
        )
