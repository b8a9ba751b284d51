"""A period's figures by customer and tariff, with the totals of the documents that they must come to."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from django.db.models import Q, QuerySet, Sum, TextChoices

from billing.audit.queries.trade.figures import Figures, Lines
from billing.audit.queries.trade.periods import Period
from billing.invoices.models import Invoice, InvoiceLine
from billing.invoices.queries.reckonings import elsewhere_cents, pending_cents
from billing.invoices.queries.treatments import month_billings
from billing.settlement.models import IssuedRun, Line
from customers.models import Billing, Customer, Provider
from tariffs.models import Tariff

OUTSIDE = (Billing.INVOICED, Billing.FED)
INTERNAL = (Billing.INTERNAL,)

# How the customer was billed, the customer, and the tariff if there is one.
Key = tuple[str, int, int | None]


class Basis(TextChoices):
    ISSUE = "issue", "Date of issue"
    SERVICE = "service", "Service month"


class TradeRow(NamedTuple):
    customer: Customer
    tariff: Tariff | None
    billing: Billing
    figures: Figures


class TradeReport(NamedTuple):
    period: Period
    basis: Basis
    rows: list[TradeRow]
    document_cents: Counter[str]  # by how they were billed

    def rows_of(self, billings: Iterable[str]) -> list[TradeRow]:
        return [row for row in self.rows if row.billing in billings]

    def total_of(self, billings: Iterable[str]) -> Figures:
        return Figures.total(row.figures for row in self.rows_of(billings))

    def documents_of(self, billings: Iterable[str]) -> int:
        return sum(self.document_cents[billing] for billing in billings)


def build_report(provider: Provider, period: Period, basis: Basis) -> TradeReport:
    figures: dict[Key, Figures] = defaultdict(Figures)
    if basis == Basis.ISSUE:
        document_cents = _count_issued(figures, period)
    else:
        document_cents = _count_served(figures, provider, period)
    customers, tariffs = Customer.objects.only("code", "name").in_bulk(), Tariff.objects.in_bulk()
    rows = [
        TradeRow(customers[customer_id], tariffs.get(tariff_id), Billing(billing), own)
        for (billing, customer_id, tariff_id), own in figures.items()
        if own
    ]
    rows.sort(key=lambda row: (row.customer.name.casefold(), row.customer.code, *_place(row.tariff), row.billing))
    return TradeReport(period, basis, rows, document_cents)


def total_by_tariff(rows: Iterable[TradeRow]) -> list[tuple[Tariff | None, Figures]]:
    parts = defaultdict(list)
    for row in rows:
        parts[row.tariff].append(row.figures)
    return [(tariff, Figures.total(parts[tariff])) for tariff in sorted(parts, key=_place)]


def _count_issued(figures: dict[Key, Figures], period: Period) -> Counter[str]:
    """The lines of the documents that the period's journal posts."""
    _count_documents(figures, InvoiceLine.objects.filter(invoice__issue_date__range=period.dates))
    totals = Invoice.objects.filter(issue_date__range=period.dates).order_by().values_list("billing")
    return Counter({billing: int(cents) for billing, cents in totals.annotate(Sum("total_cents"))})


def _count_served(figures: dict[Key, Figures], provider: Provider, period: Period) -> Counter[str]:
    """Each month as last issued, so that the energy of months billed elsewhere and of held customers is in it."""
    for issue in IssuedRun.objects.filter(month__range=period.months, superseded_by=None):
        billings = month_billings(provider, issue.month)
        for (customer_id, tariff_id), lines in _add_up(Line.objects.filter(run=issue.run_id), "customer", "tariff"):
            figures[billings[customer_id], customer_id, tariff_id].count(lines)
        for customer_id, cents in elsewhere_cents(issue.month).items():
            figures[billings[customer_id], customer_id, None].elsewhere_cents += int(cents)
        for customer_id, cents in pending_cents(issue.month).items():
            figures[billings[customer_id], customer_id, None].waiting_cents += int(cents)
    monthless = Q(month=None, invoice__issue_date__range=period.dates)
    billed = InvoiceLine.objects.filter(Q(month__range=period.months) | monthless)
    _count_documents(figures, billed.exclude(kind__in=InvoiceLine.OF_THE_MONTH))
    totals = billed.order_by().values_list("invoice__billing")
    return Counter({billing: int(cents) for billing, cents in totals.annotate(Sum("amount_cents"))})


def _count_documents(figures: dict[Key, Figures], lines: QuerySet[InvoiceLine]) -> None:
    for key, alike in _add_up(lines, "invoice__billing", "invoice__customer", "tariff"):
        figures[key].count(alike)


def _add_up(lines: QuerySet[Any], *owner: str) -> Iterator[tuple[Any, Lines]]:
    sums = {f"all_{column}": Sum(column, default=0) for column in ("kwh", "amount_cents", "penalty_cents")}
    rows = lines.order_by().values_list(*owner, "kind", "direction", "settle")
    for *key, kind, direction, settle, kwh, cents, penalty_cents in rows.annotate(**sums):
        yield tuple(key), Lines(kind, direction, settle, int(kwh), int(cents), int(penalty_cents))


def _place(tariff: Tariff | None) -> tuple[bool, str]:
    return tariff is None, tariff.code if tariff else ""
