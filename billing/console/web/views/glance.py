"""A month among the twelve that end with it, for a manager."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from django.http import HttpResponse

from billing.console.queries.overviews.year import list_settled_months, read_figures
from billing.console.web.charts import draw_months
from customers.access.actors import ProviderRequest
from customers.models import Customer
from customers.values.months import Month
from customers.web.paging import read_choice
from customers.web.staff import READ, staff_page, staff_view

DRIVERS = 6
MEASURES = {"Net billed": "net_cents", "Penalties": "penalty_cents"}
POOL_MEASURES = {"Credited from the pool": "credited_cents", "Undistributed": "undistributed_cents"}


class Driver(NamedTuple):
    customer: Customer | None  # None stands for all the others
    cents: int
    left_percent: int
    percent: int


@staff_view(methods=READ)
def glance(request: ProviderRequest) -> HttpResponse:
    if not (months := list_settled_months()):
        return staff_page(request, "console/glance.html", "At a glance")
    month = Month(read_choice(request.GET, "month", months))
    year = read_figures(month)
    *_, before, now = year
    whole_year = read_choice(request.GET, "show", ("month", "year")) == "year"
    summed = year if whole_year else [now]
    has_pool = any(each.pool for each in year)

    def chart(*names: str) -> object:
        series = {name: [getattr(each, (MEASURES | POOL_MEASURES)[name]) for each in year] for name in names}
        return draw_months([each.settled for each in year], series, [f"?month={each.settled.month}" for each in year])

    stats = [
        (name, cents, None if cents is None or was is None else cents - was)
        for name, key in (MEASURES | POOL_MEASURES if has_pool else MEASURES).items()
        for cents, was in [(getattr(now, key), getattr(before, key))]
    ]
    return staff_page(
        request,
        "console/glance.html",
        f"{month.label} at a glance",
        month=month,
        months=months,
        now=now,
        before=before,
        stats=stats,
        settled=[each for each in reversed(year) if each.settled.run],
        has_pool=has_pool,
        whole_year=whole_year,
        net_chart=chart("Net billed"),
        penalty_chart=chart("Penalties", "Credited from the pool") if has_pool else chart("Penalties"),
        billed=_rank(each.billed_cents for each in summed),
        penalised=_rank(each.penalties_cents for each in summed),
    )


def _rank(months: Iterable[Counter[int]]) -> list[Driver]:
    """The largest either way, and then the rest as one, so that the rows add up to the total."""
    sums: Counter[int] = Counter()
    for by_customer in months:
        sums.update(by_customer)
    ranked = sorted((pk for pk in sums if sums[pk]), key=lambda pk: (-abs(sums[pk]), pk))
    named = Customer.objects.in_bulk(ranked[:DRIVERS])
    rows: list[tuple[Customer | None, int]] = [(named[pk], sums[pk]) for pk in ranked[:DRIVERS]]
    if rest := ranked[DRIVERS:]:
        rows.append((None, sum(sums[pk] for pk in rest)))
    low, high = min([0, *(cents for _, cents in rows)]), max([1, *(cents for _, cents in rows)])
    return [
        Driver(customer, cents, 99 * (min(cents, 0) - low) // (high - low), max(99 * abs(cents) // (high - low), 1))
        for customer, cents in rows
    ]
