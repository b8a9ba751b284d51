"""Which accounts a document posts to, and which a run's lines post to before any document carries them."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

from django.db.models import Sum

from billing.audit.queries.accounts import Account, Chart
from billing.invoices.models import Invoice, InvoiceLine
from billing.invoices.queries.documents.items import Item, read_run_items
from billing.settlement.models import Run
from billing.settlement.models.line_kinds import TREATMENTS


class Posting(NamedTuple):
    """One row of a journal entry. It is never for nothing."""

    account: Account
    service_month: str | None
    debit_cents: int  # a credit is negative


class _Lines(NamedTuple):
    """Lines that post alike, added up."""

    month: str | None
    kind: str
    tariff_id: int | None
    direction: str
    amount_cents: int
    penalty_cents: int


def document_postings(chart: Chart, documents: Sequence[Invoice]) -> dict[int, list[Posting]]:
    """By document: its total, then its lines. They balance unless the document has been tampered with."""
    lines: dict[int, list[_Lines]] = defaultdict(list)
    alike = ("month", "kind", "tariff", "direction")
    sums = InvoiceLine.objects.filter(invoice__in=documents).order_by(*alike).values_list("invoice", *alike)
    for pk, *summed in sums.annotate(Sum("amount_cents"), Sum("penalty_cents")):
        lines[pk].append(_Lines(*summed))
    return {row.pk: _post(chart, "receivable", {row.month: row.total_cents}, lines[row.pk]) for row in documents}


def run_postings(chart: Chart, run: Run, customer_ids: Collection[int]) -> dict[int, list[Posting]]:
    """By customer: the accrual of all its lines in the run."""
    items = read_run_items(run, customer_ids)
    return unbilled_postings(chart, {pk: items[pk] for pk in customer_ids})


def unbilled_postings(chart: Chart, items: Mapping[int, Iterable[Item]]) -> dict[int, list[Posting]]:
    """By customer: the accrual of any lines, such as a difference that waits, against the unbilled account."""
    postings = {}
    for customer_id, own in items.items():
        lines = [_Lines(*(getattr(item, name) for name in _Lines._fields)) for item in own]
        totals: Counter[str | None] = Counter()
        for line in lines:
            totals[line.month] += line.amount_cents
        postings[customer_id] = _post(chart, "unbilled", totals, lines)
    return postings


def _post(chart: Chart, owed: str, totals: Mapping[str | None, int], lines: Iterable[_Lines]) -> list[Posting]:
    cents = Counter({(owed, month): total for month, total in totals.items()})
    for line in lines:
        cents[TREATMENTS[line.kind].account, line.month] -= line.amount_cents - line.penalty_cents
        cents["penalty", line.month] -= line.penalty_cents
    return [Posting(chart.accounts[purpose], month, debit) for (purpose, month), debit in cents.items() if debit]
