"""How much of each issued month's pool is undistributed, and how much of that is allocated."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
from django.db.models import Q, Sum

from billing.invoices.models import Hold, Invoice, PoolAllocation, PoolShare
from billing.settlement.models import IssuedRun, Run
from customers.values.months import Month, MonthHours, stretches

NAMED_STRETCHES = 4


class PoolMonth(NamedTuple):
    month: Month
    undistributed_cents: int
    allocated_cents: int

    @property
    def left_cents(self) -> int:
        return self.undistributed_cents - self.allocated_cents


def list_pool_months() -> list[PoolMonth]:
    """Newest first. The pool of a month billed elsewhere is in the earlier books until the month is resettled."""
    allocated = dict(PoolAllocation.objects.order_by().values_list("month").annotate(Sum("amount_cents")))
    issues = IssuedRun.objects.filter(
        Q(run__pool__undistributed_cents__gt=0) | Q(month__in=allocated), superseded_by=None, billed_elsewhere=False
    )
    rows = issues.order_by("-month").values_list("month", "run__pool__undistributed_cents")
    return [PoolMonth(month, cents, int(allocated.get(month, 0))) for month, cents in rows]


def pool_run(month: str) -> Run | None:
    """The run whose pool can be allocated."""
    issue = IssuedRun.latest_of(month)
    return issue.run if issue and not issue.billed_elsewhere else None


def undistributed_by_hour(run: Run) -> Counter[int]:
    return +Counter(dict(enumerate(run.pool.hours["undistributed_cents"].tolist())))


def allocated_by_hour(allocations: Iterable[PoolAllocation]) -> Counter[int]:
    """Net of the reversals among them."""
    cents: Counter[int] = Counter()
    for allocation in allocations:
        cents.update(dict(allocation.hour_cents))
    return +cents


def left_by_hour(run: Run) -> Counter[int]:
    return undistributed_by_hour(run) - allocated_by_hour(PoolAllocation.objects.filter(month=run.month))


def name_hours(hour_cents: Mapping[int, int], hours: MonthHours) -> str:
    found = list(stretches(np.isin(np.arange(hours.count), list(hour_cents))))
    more = sum(map(len, found[NAMED_STRETCHES:]))
    return ", ".join(map(hours.name_span, found[:NAMED_STRETCHES])) + (f" and {more} more" if more else "")


def describe_allocation(allocation: PoolAllocation) -> str:
    hours = name_hours(dict(allocation.hour_cents), allocation.run.provider.hours(allocation.month))
    return f"{'Allocation reversed for' if allocation.reverses_id else 'Undistributed penalties of'} {hours}"


def share_documents(month: str) -> dict[str, Invoice]:
    """By the `once_key` of each share that is billed."""
    documents = Invoice.objects.filter(month=month, kind=Invoice.Kind.ALLOCATION, replaces=None)
    return {invoice.once_key: invoice for invoice in documents}


def held_shares() -> list[PoolShare]:
    months = Hold.active().filter(month__in=PoolAllocation.objects.values("month")).values_list("month", flat=True)
    return [share for month in sorted(set(months)) for share in unbilled_shares(month)]


def unbilled_shares(month: str) -> list[PoolShare]:
    """Between actions, only a held customer has any."""
    shares = list(PoolShare.objects.filter(allocation__month=month).prefetch_related("allocation__run__provider"))
    billed = share_documents(month) if shares else {}
    return [share for share in shares if share.once_key not in billed]
