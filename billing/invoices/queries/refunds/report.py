"""The refund report: what an order moves, by customer and month."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import TypeVar

from django.db.models import Sum

from billing.invoices.models import Charge, InvoiceLine, RefundOrder
from billing.invoices.queries.effects.issues import IssuePlan
from billing.invoices.queries.interest import DifferenceInterest
from billing.invoices.queries.pending import held_customer_ids
from billing.invoices.queries.reckonings import run_totals
from billing.invoices.queries.refunds.stages import WITH_FIGURES, MonthStage, RefundStage
from billing.invoices.queries.variances import variance_cents
from billing.settlement.models import Run
from customers.models import Customer
from customers.platform.cells import dollars
from customers.platform.sheets import Sheet
from customers.values.months import Month
from tariffs.interest import MissingRate

K = TypeVar("K", bound=Hashable)
HEADINGS = (
    *("order", "customer", "customer_name", "service_month", "run"),
    *("before", "resettled", "difference", "interest", "total", "status", "document"),
)
STATUSES = {"billed": "Billed", "held": "Held", "riding": "On the next monthly invoice", "draft": "Not issued"}


@dataclass
class RefundAmounts:
    """Negative is owed to the customer. Interest is None where a rate is missing."""

    before_cents: int = 0
    resettled_cents: int = 0
    interest_cents: int | None = 0
    refunded_cents: int = 0  # the negative differences alone: a pool makes the net of them all zero

    @property
    def difference_cents(self) -> int:
        return self.resettled_cents - self.before_cents

    @property
    def charged_cents(self) -> int:
        return self.difference_cents - self.refunded_cents

    @property
    def total_cents(self) -> int | None:
        return None if self.interest_cents is None else self.difference_cents + self.interest_cents

    def add(self, other: "RefundAmounts") -> None:
        self.before_cents += other.before_cents
        self.resettled_cents += other.resettled_cents
        self.refunded_cents += other.refunded_cents
        if self.interest_cents is None or other.interest_cents is None:
            self.interest_cents = None
        else:
            self.interest_cents += other.interest_cents


@dataclass(kw_only=True)
class Refund(RefundAmounts):
    """One customer's month. Until it is billed, its interest is through today."""

    customer_id: int
    month: Month
    run: Run
    status: str = "draft"
    invoice_id: int | None = None
    invoice_number: str = ""

    @property
    def status_label(self) -> str:
        return STATUSES[self.status]


@dataclass
class RefundReport:
    refunds: list[Refund] = field(default_factory=list)  # only customers that move
    missing_quarters: set[str] = field(default_factory=set)

    @property
    def missing_label(self) -> str:
        return ", ".join(sorted(self.missing_quarters))

    @property
    def total(self) -> RefundAmounts:
        return self.sum_by(lambda _: None)[None]

    def sum_by(self, key: Callable[[Refund], K]) -> dict[K, RefundAmounts]:
        sums: dict[K, RefundAmounts] = defaultdict(RefundAmounts)
        for refund in self.refunds:
            sums[key(refund)].add(refund)
        return sums


def build_report(order: RefundOrder, stages: Iterable[MonthStage]) -> RefundReport:
    report, interest = RefundReport(), DifferenceInterest(order.provider, order.provider.local_date())
    for own in stages:
        if own.run is None or own.stage not in WITH_FIGURES:
            continue
        for refund, accruing in (_issued if own.stage == RefundStage.ISSUED else _drafted)(own.run):
            try:
                if accruing:
                    refund.interest_cents = interest.cents_on(refund.customer_id, refund.month, refund.difference_cents)
            except MissingRate as missing:
                refund.interest_cents = None
                report.missing_quarters.add(missing.quarter)
            report.refunds.append(refund)
    return report


def by_customer(report: RefundReport) -> list[tuple[Customer, list[Refund]]]:
    refunds = defaultdict(list)
    for refund in report.refunds:
        refunds[refund.customer_id].append(refund)
    return [(customer, refunds[customer.pk]) for customer in Customer.objects.all() if customer.pk in refunds]


def report_sheet(order: RefundOrder, report: RefundReport) -> Sheet:
    def amounts(own: Refund) -> list[int | None]:
        return [own.before_cents, own.resettled_cents, own.difference_cents, own.interest_cents, own.total_cents]

    rows = (
        (
            *(order.reference, customer.code, customer.name, own.month, own.run.number),
            *map(dollars, amounts(own)),
            *(own.status, own.invoice_number),
        )
        for customer, refunds in by_customer(report)
        for own in refunds
    )
    return Sheet("Refunds", HEADINGS, rows)


def _movers(run: Run) -> Iterator[Refund]:
    assert run.supersedes is not None
    before, after = run_totals(run.supersedes), run_totals(run)
    before.subtract(variance_cents(run.supersedes))
    for pk in {*before, *after}:
        if before[pk] != after[pk]:
            yield _refund(run, pk, before[pk], after[pk])


def _refund(run: Run, customer_id: int, before_cents: int, after_cents: int) -> Refund:
    refunded_cents = min(after_cents - before_cents, 0)
    return Refund(before_cents, after_cents, 0, refunded_cents, customer_id=customer_id, month=run.month, run=run)


def _drafted(run: Run) -> Iterator[tuple[Refund, bool]]:
    """Each with whether its interest is still accruing."""
    plan, unbilled = IssuePlan(run), _never_billed(run)
    for pk, cents in plan.approved_cents.items():
        yield _refund(run, pk, plan.totals[pk] - cents, plan.totals[pk]), plan.bears_interest and pk not in unbilled


def _issued(run: Run) -> Iterator[tuple[Refund, bool]]:
    columns = ("customer", "bears_interest", "billed__invoice", "billed__invoice__number")
    charges = {pk: rest for pk, *rest in run.charges.exclude(kind=Charge.Kind.VARIANCE).values_list(*columns)}
    lines = InvoiceLine.objects.filter(month=run.month, run=run, kind=InvoiceLine.Kind.INTEREST).order_by()
    billed_interest = dict(lines.values_list("invoice__customer").annotate(Sum("amount_cents")))
    held = held_customer_ids(run.month)
    unbilled = _never_billed(run)
    for refund in _movers(run):
        bearing, refund.invoice_id, number = charges[refund.customer_id]
        refund.invoice_number, refund.interest_cents = number or "", int(billed_interest.get(refund.customer_id, 0))
        refund.status = "billed" if number else "held" if refund.customer_id in held else "riding"
        yield refund, bearing and not number and refund.customer_id not in unbilled


def _never_billed(run: Run) -> set[int]:
    """A customer whose first invoice is still held has paid nothing, so no interest runs."""
    firsts = Charge.objects.filter(month=run.month, kind=Charge.Kind.MONTHLY, billed=None)
    return set(firsts.values_list("customer", flat=True))
