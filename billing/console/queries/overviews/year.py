"""The last twelve settled months, each as it was last issued or else as it is drafted."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from django.db.models import Sum

from billing.invoices.queries.treatments import Treatments
from billing.settlement.models import Draft, IssuedRun, PoolResult, Run, ServiceResult
from customers.models import Billing, Customer, Resource
from customers.values.months import Month

MONTHS = 12


class Settled(NamedTuple):
    month: Month
    run: Run | None = None  # None: the month has no figures
    is_draft: bool = False
    billed_elsewhere: bool = False


class Own(NamedTuple):
    """A customer's or a resource's month. None is a month that did not settle it."""

    settled: Settled
    amount_cents: int | None = None
    penalty_cents: int | None = None
    customer_id: int | None = None


@dataclass
class MonthFigures:
    """`billed_cents` and `penalties_cents` are by customer. An internal customer has penalties, but is not billed."""

    settled: Settled
    billed_cents: Counter[int] = field(default_factory=Counter)
    penalties_cents: Counter[int] = field(default_factory=Counter)
    internal_cents: int = 0
    pool: PoolResult | None = None

    @property
    def net_cents(self) -> int | None:
        return self.billed_cents.total() if self.settled.run else None

    @property
    def penalty_cents(self) -> int | None:
        return self.penalties_cents.total() if self.settled.run else None

    @property
    def credited_cents(self) -> int | None:
        return -self.pool.credit_cents if self.pool else None

    @property
    def undistributed_cents(self) -> int | None:
        return self.pool.undistributed_cents if self.pool else None


def list_settled_months() -> list[Month]:
    """Newest first."""
    return sorted(set(Run.settled().order_by().values_list("month", flat=True).distinct()), reverse=True)


def read_year(last_month: Month | None = None) -> list[Settled]:
    """Oldest first, ending by default with the last that is settled. Empty if none is."""
    if (last_month := last_month or Run.settled().values_list("month", flat=True).first()) is None:
        return []
    months = last_month.plus(1 - MONTHS).through(last_month)
    drafts = Run.newest_by_month(Run.settled().filter(month__in=months).defer("warnings"))
    found = {month: Settled(month, run, is_draft=True) for month, run in drafts.items()}
    for issue in IssuedRun.objects.filter(month__in=months).select_related("run").defer("run__warnings"):
        found[issue.month] = Settled(issue.month, issue.run, billed_elsewhere=issue.billed_elsewhere)
    return [found.get(month, Settled(month)) for month in months]


def read_customer_year(customer: Customer) -> list[Own]:
    year = read_year()
    drafts = Draft.objects.filter(run__in=_runs(year), customer=customer)
    sums: dict[Any, Any] = {
        run: rest for run, *rest in drafts.values_list("run", "total_cents", "penalty_cents", "customer")
    }
    return [Own(each, *sums.get(each.run and each.run.pk, ())) for each in year]


def read_resource_year(resource: Resource) -> list[Own]:
    """Its hourly amounts. A month in which it was sold is given to the later holder's page."""
    year = read_year()
    results = ServiceResult.objects.filter(run__in=_runs(year), resource=resource)
    holders = dict(results.order_by("start").values_list("run", "customer"))
    totals = results.order_by().values_list("run").annotate(Sum("amount_cents"), Sum("penalty_cents"))
    sums: dict[Any, Any] = {run: (int(amount), int(penalty), holders[run]) for run, amount, penalty in totals}
    return [Own(each, *sums.get(each.run and each.run.pk, ())) for each in year]


def read_figures(last_month: Month) -> list[MonthFigures]:
    year = [MonthFigures(each) for each in read_year(last_month)]
    by_run = {each.settled.run.pk: each for each in year if each.settled.run}
    treatments = Treatments([each.settled.month for each in by_run.values()])
    drafts = Draft.objects.filter(run__in=by_run).values_list("run", "customer", "total_cents", "penalty_cents")
    for run_id, customer_id, total_cents, penalty_cents in drafts:
        figures = by_run[run_id]
        figures.penalties_cents[customer_id] = penalty_cents
        if treatments.of(customer_id, figures.settled.month) == Billing.INTERNAL:
            figures.internal_cents += total_cents
        else:
            figures.billed_cents[customer_id] = total_cents
    for pool in PoolResult.objects.filter(run__in=by_run).defer("hours"):
        if any(tariff.definition.pool for tariff in pool.run.manifest.tariffs.values()):
            by_run[pool.run_id].pool = pool
    return year


def _runs(year: list[Settled]) -> list[Run]:
    return [each.run for each in year if each.run]
