"""What else goes with an order's difference on its document, so that the report adds up to that document."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from django.db.models import Sum

from billing.invoices.models import Charge, Invoice, InvoiceLine
from billing.settlement.models import Run
from customers.values.months import Month


class Part(NamedTuple):
    """Charges of one month that are not the row's own. The interest is None if a rate is missing."""

    month: Month
    label: str
    amount_cents: int
    interest_cents: int | None

    @property
    def total_cents(self) -> int | None:
        return None if self.interest_cents is None else self.amount_cents + self.interest_cents


@dataclass
class Carrier:
    """A document as it now stands, which is its last replacement if it was reissued."""

    id: int
    number: str
    first_number: str
    total_cents: int
    charges: list[Charge] = field(default_factory=list)
    interest: Counter[int] = field(default_factory=Counter)  # by run


def read_carriers(run: Run) -> dict[int, Carrier]:
    """By customer, the document that carried its charge from this run, in a fixed number of queries."""
    billed = run.charges.exclude(kind=Charge.Kind.VARIANCE).values("billed__invoice")
    reissues = Invoice.objects.filter(replaces__gt=0).values_list("replaces", "pk", "number")
    replacements = {replaces_id: (pk, number) for replaces_id, pk, number in reissues}
    carriers = {}
    documents = Invoice.objects.filter(pk__in=billed)
    for customer_id, pk, number, cents in documents.values_list("customer", "pk", "number", "total_cents"):
        carrier = carriers[customer_id] = Carrier(pk, number, number, cents)
        while carrier.id in replacements:
            carrier.id, carrier.number = replacements[carrier.id]
    for charge in Charge.objects.filter(billed__invoice__in=billed):
        if charge.customer_id in carriers:  # unless it was billed between these two readings
            carriers[charge.customer_id].charges.append(charge)
    lines = InvoiceLine.objects.filter(invoice__in=billed, kind=InvoiceLine.Kind.INTEREST).order_by()
    for customer_id, run_id, cents in lines.values_list("invoice__customer", "run").annotate(Sum("amount_cents")):
        if customer_id in carriers:
            carriers[customer_id].interest[run_id] += int(cents)
    return carriers


def list_parts(run: Run, charges: Iterable[Charge], interest: Mapping[int, int] | None) -> list[Part]:
    """All of these charges but the run's own, its month first. `interest` is by run, or None if a rate is missing."""
    groups: dict[tuple[Month, str], list[Charge]] = defaultdict(list)
    for charge in sorted(charges, key=lambda charge: (charge.month != run.month, charge.month)):
        if label := _name(charge, run):
            groups[charge.month, label].append(charge)
    parts = []
    for (month, label), own in groups.items():
        bearing = {charge.run_id for charge in own if charge.bears_interest}
        cents = None if interest is None and bearing else sum((interest or {}).get(pk, 0) for pk in bearing)
        parts.append(Part(month, label, sum(charge.amount_cents for charge in own), cents))
    return [part for part in parts if part.amount_cents or part.interest_cents]


def _name(charge: Charge, run: Run) -> str:
    """Blank for the run's own difference, which takes in any variance from an amount billed elsewhere."""
    month, is_variance = charge.month.label, charge.kind == Charge.Kind.VARIANCE
    if charge.run_id == (run.supersedes_id if is_variance else run.pk):
        return ""
    if charge.month != run.month:
        return f"The bill for {month}" if charge.kind == Charge.Kind.MONTHLY else f"The difference for {month}"
    if charge.kind == Charge.Kind.MONTHLY:
        return f"The first bill for {month}, which was held"
    return f"{'An earlier' if charge.run_id < run.pk else 'A later'} difference for {month}"
