"""The refund report: what an order moves, by customer and month."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import TypeVar

from billing.invoices.models import RefundOrder
from billing.invoices.queries.effects.issues import IssuePlan
from billing.invoices.queries.interest import DifferenceInterest
from billing.invoices.queries.pending import Pending, list_pending
from billing.invoices.queries.reckonings import run_totals
from billing.invoices.queries.refunds.carrying import Carrier, Part, list_parts, read_carriers
from billing.invoices.queries.refunds.stages import WITH_FIGURES, MonthStage, RefundStage
from billing.invoices.queries.treatments import name_documents
from billing.invoices.queries.variances import variance_cents
from billing.settlement.models import Run
from customers.models import Customer
from customers.platform.cells import dollars
from customers.platform.sheets.blocks import Sheet
from customers.values.months import Month
from tariffs.interest import MissingRate

K = TypeVar("K", bound=Hashable)
HEADINGS = (
    *("order", "customer", "customer_name", "service_month", "run"),
    *("before", "resettled", "difference", "interest", "total", "status", "document"),
    *("same_month_other", "same_month_other_interest", "other_months", "document_total", "first_document"),
)
STATUSES = {"billed": "Billed", "held": "Held", "riding": "On the next monthly {}", "draft": "Not issued"}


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
    carrier: Carrier | None = None
    parts: list[Part] = field(default_factory=list)  # what else is on its document, or waits to go with it
    rides_on: str = "invoice"

    @property
    def invoice_id(self) -> int | None:
        return self.carrier.id if self.carrier else None

    @property
    def invoice_number(self) -> str:
        return self.carrier.number if self.carrier else ""

    @property
    def with_parts_cents(self) -> int | None:
        return _sum([self.total_cents, *(part.total_cents for part in self.parts)])

    @property
    def status_label(self) -> str:
        return STATUSES[self.status].format(self.rides_on)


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
        for refund, source in (_issued if own.stage == RefundStage.ISSUED else _drafted)(own.run):
            by_run: Counter[int] | None
            try:
                by_run = source.interest if isinstance(source, Carrier) else _accrue(source, interest)
            except MissingRate as missing:
                by_run = None
                report.missing_quarters.add(missing.quarter)
            bears = any(charge.bears_interest for charge in source.charges if charge.run_id == own.run.pk)
            refund.interest_cents = (None if bears else 0) if by_run is None else by_run[own.run.pk]
            refund.parts = list_parts(own.run, source.charges, by_run)
            report.refunds.append(refund)
    return report


def by_customer(report: RefundReport) -> list[tuple[Customer, list[Refund]]]:
    refunds = defaultdict(list)
    for refund in report.refunds:
        refunds[refund.customer_id].append(refund)
    return [(customer, refunds[customer.pk]) for customer in Customer.objects.all() if customer.pk in refunds]


def report_sheet(order: RefundOrder, report: RefundReport) -> Sheet:
    def reconciling(own: Refund) -> list[int | None]:
        same = [part for part in own.parts if part.month == own.month]
        carried = [_sum(part.amount_cents for part in same), _sum(part.interest_cents for part in same)]
        if own.carrier is None:
            return [*carried, None, None]
        return [*carried, _sum(part.total_cents for part in own.parts if part not in same), own.carrier.total_cents]

    def amounts(own: Refund) -> list[int | None]:
        return [own.before_cents, own.resettled_cents, own.difference_cents, own.interest_cents, own.total_cents]

    rows = (
        (
            *(order.reference, customer.code, customer.name, own.month, own.run.number),
            *map(dollars, amounts(own)),
            *(own.status, own.invoice_number),
            *map(dollars, reconciling(own)),
            own.carrier.first_number if own.carrier else "",
        )
        for customer, refunds in by_customer(report)
        for own in refunds
    )
    return Sheet("Refunds", HEADINGS, rows)


def _accrue(pending: Pending, interest: DifferenceInterest) -> Counter[int]:
    """By run, as a document issued today would have it."""
    by_run: Counter[int] = Counter()
    for item in interest.items_of(pending):
        by_run[item.run_id or 0] += item.amount_cents
    return by_run


def _sum(amounts: Iterable[int | None]) -> int | None:
    each = list(amounts)
    return None if None in each else sum(filter(None, each))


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


def _drafted(run: Run) -> Iterator[tuple[Refund, Pending | Carrier]]:
    """Each with all that waits to be billed with it."""
    plan = IssuePlan(run)
    charges = {charge.customer_id: charge for charge in plan.charges}
    for pk, cents in plan.approved_cents.items():
        earlier = plan.waiting[pk].charges if pk in plan.waiting else []
        pending = Pending(pk, run.month, False, [*earlier, charges[pk]])
        yield _refund(run, pk, plan.totals[pk] - cents, plan.totals[pk]), pending


def _issued(run: Run) -> Iterator[tuple[Refund, Pending | Carrier]]:
    """Each with its document, or else all that waits to be billed with it."""
    # In this order, a charge that is billed meanwhile is in both, and never in neither.
    waiting = {own.customer_id: own for own in list_pending(month=run.month)}
    carriers = read_carriers(run)
    for refund in _movers(run):
        if carrier := carriers.get(refund.customer_id):
            refund.status, refund.carrier = "billed", carrier
            yield refund, carrier
        else:
            pending = waiting[refund.customer_id]
            refund.status = "held" if pending.held else "riding"
            refund.rides_on = name_documents([pending.billing])
            yield refund, pending
