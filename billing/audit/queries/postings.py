"""Which accounts a document posts to, and which a run's lines post to before any document carries them."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import cache, partial
from typing import NamedTuple

from django.db.models import Sum
from django_scopes import get_scope

from billing.audit.queries.accounts import Account, Chart, Split
from billing.invoices.models import Invoice, InvoiceLine
from billing.invoices.queries.documents.items import Item
from billing.invoices.queries.treatments import month_billings
from billing.settlement.models.line_kinds import TREATMENTS
from customers.models import Billing

# By how the customer is billed, the purpose that takes a document's total, and an accrual's.
OWED: dict[str, str] = {Billing.INVOICED: "receivable", Billing.FED: "fed_clearing", Billing.INTERNAL: "internal"}
ACCRUED: dict[str, str] = {Billing.INVOICED: "unbilled", Billing.FED: "unbilled", Billing.INTERNAL: "internal"}
# The provider sells to a customer that is short, and buys from one that is long.
TRADES = {"short": "sold", "long": "bought"}
ENERGY_PURPOSES = ("energy", "cash_out")
INTERNAL_PURPOSES = {
    **dict.fromkeys(ENERGY_PURPOSES, "internal_energy"),
    "penalty": "internal_penalty",
    "pool": "internal_pool",
}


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
    return {
        row.pk: _post(chart, row.billing, OWED[row.billing], row.month, row.total_cents, lines[row.pk])
        for row in documents
    }


def unbilled_postings(chart: Chart, items: Mapping[int, Iterable[Item]]) -> dict[int, list[Posting]]:
    """By customer: the accrual of a run's lines, or of a difference that waits."""
    billings = cache(partial(month_billings, get_scope()["provider"]))
    postings: dict[int, list[Posting]] = {}
    for customer_id, own in items.items():
        by_month = defaultdict(list)
        for item in own:
            by_month[item.month].append(_Lines(*(getattr(item, name) for name in _Lines._fields)))
        postings[customer_id] = []
        for month, lines in by_month.items():
            billing, total_cents = billings(month)[customer_id], sum(line.amount_cents for line in lines)
            postings[customer_id] += _post(chart, billing, ACCRUED[billing], month, total_cents, lines)
    return postings


def _post(
    chart: Chart, billing: str, owed: str, month: str | None, total_cents: int, lines: Iterable[_Lines]
) -> list[Posting]:
    if billing == Billing.FED and not chart.posts_fed:
        return []  # the provider's billing system books the revenue with the receivable
    # The purpose is in the key, since purposes that share an account still have a row each.
    cents = Counter({(owed, chart.accounts[owed], month): total_cents})
    for line in lines:
        plain_cents = line.amount_cents - line.penalty_cents
        for purpose, credit_cents in ((TREATMENTS[line.kind].account, plain_cents), ("penalty", line.penalty_cents)):
            cents[*_choose(chart, billing, purpose, line), line.month] -= credit_cents
    return [Posting(account, service_month, debit) for (_, account, service_month), debit in cents.items() if debit]


def _choose(chart: Chart, billing: str, purpose: str, line: _Lines) -> tuple[str, Account]:
    """The energy's direction decides, and never the money's sign: a difference goes where the first amount went."""
    trade = TRADES.get(line.direction) if chart.split != Split.NONE and purpose in ENERGY_PURPOSES else None
    if billing == Billing.INTERNAL:
        purpose = f"internal_{trade}" if trade else INTERNAL_PURPOSES.get(purpose, "internal_other")
    elif trade:
        purpose = f"{purpose}_{trade}"
    return purpose, chart.tariff_accounts.get((line.tariff_id or 0, purpose)) or chart.accounts[purpose]
